"""What an operator sees of the requests: a log line for each, and metrics."""
