"""Reads, merges and checks settings in TOML, such as scenarios and training recipes."""

import tomllib
from collections.abc import Container
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ecglocate.errors import InputError
from ecglocate.stored.documents import first_problem

Count = Annotated[int, Field(ge=1)]


class Table(BaseModel):
    """All settings are immutable, with no unknown keys, and no NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def checked(cls, tables: dict[str, Any], code: str, source: str) -> Self:
        """Validate parsed TOML, or raise an InputError with this `code` that names `source` and the field."""
        try:
            return cls.model_validate(tables)
        except ValidationError as error:
            raise InputError(code, f"{source}: {first_problem(error)}") from error


def read_toml(path: Path, code: str) -> dict[str, Any]:
    """Parse a TOML file in UTF-8 or UTF-16, or raise an InputError with this `code`."""
    content = path.read_bytes()
    # Windows editors mark their encoding.
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads(content.decode(encoding))
    except (ValueError, RecursionError) as error:
        raise InputError(code, f"{path} is not TOML in UTF-8: {error}") from error


def merged(base: dict[str, Any], changes: dict[str, Any], replaced: Container[str] = ()) -> dict[str, Any]:
    """Apply `changes` to `base`. Tables merge key by key, one level deep, unless named in `replaced`."""
    result = dict(base)
    for key, value in changes.items():
        mergeable = isinstance(value, dict) and isinstance(base.get(key), dict) and key not in replaced
        result[key] = base[key] | value if mergeable else value
    return result
