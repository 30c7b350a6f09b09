"""Closing in on an origin with beats that were paced at known places in the same heart."""
