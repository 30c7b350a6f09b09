"""The page is a client like any other. It is static ES modules that call only the public routes."""
