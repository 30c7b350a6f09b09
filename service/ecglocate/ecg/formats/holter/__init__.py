"""Reads the formats of long recordings: WFDB, EDF and ISHNE.

A day of ECG need not fit in memory. So each reader parses only the header, and returns lazy `Signal`s that
decode a stretch of the file when it is asked for.
"""
