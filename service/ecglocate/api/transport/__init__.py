"""This package opens the socket, and runs the application on it."""
