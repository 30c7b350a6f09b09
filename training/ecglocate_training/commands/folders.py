"""Finds a dataset or a bundle from its name or its path."""

from pathlib import Path


def folder_named(name_or_path: str, parent: str) -> Path:
    """Return the folder as given if it exists or is a path, and else the one of that name in `parent`."""
    given = Path(name_or_path)
    return given if given.is_dir() or len(given.parts) > 1 else Path(parent) / given
