"""Formats that may hold anything: tables, arrays and JSON."""
