"""Reads and writes the versioned JSON files of datasets and bundles."""

import json
import os
from pathlib import Path

from pydantic import BaseModel, ValidationError

from ecglocate.errors import StoredFormatError


def first_problem(error: ValidationError) -> str:
    """Word a validation error's first problem as `field: message`."""
    problem = error.errors()[0]
    field = ".".join(str(part) for part in problem["loc"])
    message = problem["msg"].removeprefix("Value error, ")
    return f"{field}: {message}" if field else message


def check_format_version(path: Path, found: object, newest: int, kind: str) -> None:
    """Raise a StoredFormatError if a file's format version is absent, or newer than we can read."""
    if not isinstance(found, int) or found < 1:
        raise StoredFormatError(f"damaged_{kind}", f"{path} has no format_version: it is no {kind} of ours")
    if found > newest:
        raise StoredFormatError(
            f"newer_{kind}",
            f"{path} has {kind} format {found}, and this release reads up to {newest}: upgrade ecglocate",
        )


def read_versioned[Document: BaseModel](
    path: Path, schema: type[Document], newest: int, kind: str
) -> Document:
    """Read a JSON file into `schema`. `kind`, such as "dataset", names it in errors.

    The version is checked first, so that a newer file is not called damaged.
    """
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise StoredFormatError(f"missing_{kind}", f"{path.parent} holds no {kind}: no {path.name}") from None
    except (ValueError, RecursionError) as error:
        raise StoredFormatError(f"damaged_{kind}", f"{path} is damaged: {error}") from error
    check_format_version(
        path, content.get("format_version") if isinstance(content, dict) else None, newest, kind
    )
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        raise StoredFormatError(f"damaged_{kind}", f"{path} is damaged: {first_problem(error)}") from error


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a crash leaves the old content or the new, never part of either."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def write_document(path: Path, document: BaseModel) -> None:
    """Write a pydantic model as JSON, atomically."""
    write_atomically(path, document.model_dump_json(indent=1).encode() + b"\n")
