"""Implements the commands that need torch, such as `ecglocate train` and `ecglocate evaluate`.

Each has a `configure` that adds its arguments and a `run` that returns its exit status.
"""
