"""Reads the table that gives each run's file and parameters."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.files.named_rows import Column, NamedRows, read_named_rows
from ecglocate.ecg.files.text import number
from ecglocate.stored.card import Parameter
from ecglocate.stored.dataset import SPLITS

_FILE_COLUMNS = ("file", "filename", "file name", "file_name", "path", "ecg", "record", "run", "name", "id")
_CENTIMETRES_IN = {"m": 100.0, "cm": 1.0, "mm": 0.1, "um": 1e-4, "µm": 1e-4, "μm": 1e-4}
# These names mean lengths throughout the product.
_LENGTHS = ("x", "y", "z", "radius")
_UNIT_SUFFIX = re.compile(r"(.+?)(?:_| in | ?/ ?| )(um|µm|μm|mm|cm|m|ms|deg|rad)")
_NAME = re.compile(r"[^\W\d][\w.-]{0,39}")
# The fit starts from a grid over the domain, which is too coarse in more dimensions.
MOST_PARAMETERS = 6


@dataclass(frozen=True)
class Run:
    """A run is one row of the table of parameters. `split` is None where the table leaves that open."""

    line: int
    file: str
    split: str | None


@dataclass(frozen=True)
class ParameterTable:
    """Holds `values` as (runs, parameters), with lengths in cm. `notes` say which columns were left out."""

    path: Path
    runs: list[Run]
    parameters: list[Parameter]
    values: Floats
    notes: list[str]


def _with_units(table: NamedRows, indices: list[int]) -> list[Column]:
    """Finds each unit in its heading's brackets, in a row of units below it, or at the end of its name."""
    columns = [table.columns[index] for index in indices]
    line, cells = next(iter(table.rows.items()))
    below = [cells[index].strip("()[] ") for index in indices]
    if any(below) and all(number(cell) is None or cell == "1" for cell in below) and set(below) != {"1"}:
        del table.rows[line]
        return [Column(one.name, one.unit or unit or None) for one, unit in zip(columns, below, strict=True)]
    suffixed = [None if one.unit else _UNIT_SUFFIX.fullmatch(one.name) for one in columns]
    return [
        Column(found[1], found[2]) if found and not found[1].endswith("per") else one
        for one, found in zip(columns, suffixed, strict=True)
    ]


def _parameter(table: NamedRows, column: Column, values: Floats) -> tuple[Parameter, Floats]:
    name = column.name.lower() if column.name.lower() in _LENGTHS else "_".join(column.name.split())
    unit = column.unit or "1"
    # Of any other parameter, M and mM are concentrations.
    unit = unit.lower() if name in _LENGTHS else unit
    if not _NAME.fullmatch(name) or not unit.isprintable() or len(unit) > 20:
        raise table.error(
            f"the column {column.name[:60]!r}: expected a short name of letters and digits, and a short unit"
        )
    if name in _LENGTHS and unit not in _CENTIMETRES_IN:
        raise table.error(
            f"the column {name} is a length, and needs a unit of m, cm, mm or um, as in '{name} (mm)'"
        )
    if unit in _CENTIMETRES_IN:
        values, unit = values * _CENTIMETRES_IN[unit], "cm"
    return Parameter(name=name, unit=unit, lower=values.min(), upper=values.max()), values


def _run(table: NamedRows, line: int, file: int, split: int | None) -> Run:
    cells = table.rows[line]
    named = (None if split is None else cells[split].lower()) or None
    if split is not None and named not in SPLITS:
        raise table.error(
            f"line {line}: got the split {cells[split][:40]!r}, expected one of {', '.join(SPLITS)}"
        )
    if not cells[file]:
        raise table.error(f"line {line} names no file")
    return Run(line, cells[file], named)


def read_parameter_table(path: Path) -> ParameterTable:
    """Reads a column `file`, perhaps one `split`, and one for each parameter, such as `x (mm)`."""
    table = read_named_rows(
        path,
        "invalid_parameters",
        lambda names: len(names) > 1 and bool(set(names) & set(_FILE_COLUMNS)),
        "a column `file`, and one for each parameter with its unit, as in: file,x (mm),y (mm)",
    )
    if len(table.rows) < 2:
        raise table.error(f"got {len(table.rows)} rows, expected one for each run")
    names = [column.name.lower() for column in table.columns]
    file = next(names.index(name) for name in _FILE_COLUMNS if name in names)
    split = names.index("split") if "split" in names else None
    indices = [index for index, name in enumerate(names) if name not in (*_FILE_COLUMNS, "split")]
    texts = [index for index in indices if all(number(cells[index]) is None for cells in table.rows.values())]
    texts = [index for index in texts if not table.columns[index].unit and names[index] not in _LENGTHS]
    indices = [index for index in indices if index not in texts]
    columns = _with_units(table, indices)
    numbers = np.array([[table.number(line, index) for index in indices] for line in table.rows])
    found = [_parameter(table, column, values) for column, values in zip(columns, numbers.T, strict=True)]
    notes = [
        f"{one.name} is the same in all runs, and is left out." for one, _ in found if one.lower == one.upper
    ]
    notes += [f"{table.columns[index].name[:40]!r} holds no number, and is left out." for index in texts]
    # The place comes first, as it does in every model of ours.
    order = {name: rank for rank, name in enumerate(_LENGTHS)}
    found = sorted(
        (pair for pair in found if pair[0].lower < pair[0].upper),
        key=lambda pair: order.get(pair[0].name, len(order)),
    )
    parameters = [parameter for parameter, _ in found]
    listed = [parameter.name for parameter in parameters]
    if len(set(listed)) < len(listed) or len(listed) > MOST_PARAMETERS:
        raise table.error(f"got the parameters {listed[:20]}, expected at most {MOST_PARAMETERS}, each once")
    if not any(parameter.unit == "cm" for parameter in parameters):
        raise table.error(
            f"none of the parameters that vary, {listed}, is a length. Errors and radii are those of a "
            "place, "
            "so give at least one of its coordinates with its unit, as in 'x (mm)'"
        )
    runs = [_run(table, line, file, split) for line in table.rows]
    return ParameterTable(path, runs, parameters, np.column_stack([values for _, values in found]), notes)
