"""Gives every format's reader the same view of a file, wherever its bytes are.

A `File` may be in memory, on disk or inside an archive, and is read only as far as needed, within the limits
of size. A reader gets it in a `Source` and returns `Contents`. The other modules decode what many formats
share: text encodings, XML, units, and the words for leads and settings.
"""
