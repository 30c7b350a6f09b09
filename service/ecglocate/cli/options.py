"""Commands share these options: those about files and models, and a settings class with its variables."""

import argparse
import math
import os
from pathlib import Path

from pydantic import BaseModel, ValidationError

from ecglocate.ecg.completion import Fields
from ecglocate.errors import InputError
from ecglocate.jobs.settings import environment_variable


def finite(text: str) -> float:
    """Parses a number that is neither infinite nor NaN."""
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def add_models_dir(parser: argparse.ArgumentParser) -> None:
    """Adds `--models-dir`."""
    parser.add_argument(
        "--models-dir",
        type=Path,
        metavar="DIR",
        default=os.environ.get("ECGLOCATE_MODELS_DIR") or None,
        help=f"bundles to use instead of the shipped ones; shipped{os.pathsep}DIR for both",
    )


def add_fields(parser: argparse.ArgumentParser) -> None:
    """Adds the options that supply what a file does not say."""
    parser.register("type", "number", finite)
    add = parser.add_argument_group("what a file does not say").add_argument
    add("--sample-rate-hz", type="number", metavar="HZ", help="samples a second")
    add("--unit", help="V, mV or uV")
    add("--leads", metavar="I,II,...", help="the channels' names, in the file's order")
    add("--variable", metavar="NAME", help="the array that holds the ECG, in a MATLAB, NumPy or HDF5 file")
    add("--gain", type="number", metavar="COUNTS", help="counts per mV, where the file holds raw counts")
    add("--record", type=int, metavar="N", help="which of a file's several ECGs, from 0")


def read_fields(arguments: argparse.Namespace) -> Fields:
    """Gathers the options that `add_fields` added."""
    return Fields(**{name: getattr(arguments, name) for name in Fields.__dataclass_fields__})


def _option_name(field: str) -> str:
    return "--" + field.replace("_", "-")


def add_options(parser: argparse.ArgumentParser, schema: type[BaseModel]) -> None:
    """Adds an option for each field of a settings class."""
    parser.epilog = "Each option is also an environment variable: --redis-url is ECGLOCATE_REDIS_URL."
    for name, field in schema.model_fields.items():
        if field.annotation is bool:
            parser.add_argument(_option_name(name), action="store_true", default=None, help=field.description)
        else:
            default = f" (default: {field.default})" if isinstance(field.default, int | float | str) else ""
            metavar = name.rsplit("_", 1)[-1].upper()
            parser.add_argument(_option_name(name), metavar=metavar, help=f"{field.description}{default}")


def read_options[Settings: BaseModel](arguments: argparse.Namespace, schema: type[Settings]) -> Settings:
    """Reads the settings. An option wins over its variable; an empty one is unset, as compose files need."""
    values = {}
    for name in schema.model_fields:
        given = getattr(arguments, name)
        if given is not None:
            values[name] = given
        elif inherited := os.environ.get(environment_variable(name)):
            values[name] = inherited
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0])
        got = f"got {values[name]!r}; " if schema.model_fields[name].repr else ""
        reason = problem["msg"].removeprefix("Value error, ")
        raise InputError(
            "invalid_setting", f"{_option_name(name)} ({environment_variable(name)}): {got}{reason}"
        ) from None
