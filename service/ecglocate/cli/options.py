"""A settings class as command-line options, with environment variables behind them."""

import argparse
import os
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from ecglocate.errors import InputError
from ecglocate.jobs.settings import variable_of

Settings = TypeVar("Settings", bound=BaseModel)


def _option_of(field: str) -> str:
    return "--" + field.replace("_", "-")


def add_options(parser: argparse.ArgumentParser, schema: type[BaseModel]) -> None:
    parser.epilog = "Each option is also an environment variable: --redis-url is ECGLOCATE_REDIS_URL."
    for name, field in schema.model_fields.items():
        if field.annotation is bool:
            parser.add_argument(_option_of(name), action="store_true", default=None, help=field.description)
        else:
            default = f" (default: {field.default})" if isinstance(field.default, int | float | str) else ""
            metavar = name.rsplit("_", 1)[-1].upper()
            parser.add_argument(_option_of(name), metavar=metavar, help=f"{field.description}{default}")


def read_options(arguments: argparse.Namespace, schema: type[Settings]) -> Settings:
    """An option wins over its variable. An empty variable is an unset one, as compose files need."""
    values = {}
    for name in schema.model_fields:
        given = getattr(arguments, name)
        if given is not None:
            values[name] = given
        elif inherited := os.environ.get(variable_of(name)):
            values[name] = inherited
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0])
        got = f"got {values[name]!r}; " if schema.model_fields[name].repr else ""
        reason = problem["msg"].removeprefix("Value error, ")
        raise InputError(
            "invalid_setting", f"{_option_of(name)} ({variable_of(name)}): {got}{reason}"
        ) from None
