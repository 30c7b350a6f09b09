"""An operator sees each request as a log line, and all of them as metrics."""
