"""The socket, and the HTTP server that runs the application on it."""
