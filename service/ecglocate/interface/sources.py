"""Reads what a Python caller may give as an ECG: one or more paths, an array, or an ECG that was read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecglocate.arrays import Floats
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.files.source import Channel, Contents
from ecglocate.ecg.files.units import MILLIVOLTS_IN, checked_unit
from ecglocate.ecg.formats.paths import gather
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.reading import finish_recording
from ecglocate.ecg.recording import Recording, build_recording, checked_recording
from ecglocate.ecg.study import Companions, Study, read_study
from ecglocate.errors import InputError
from ecglocate.interface.ecg import Ecg, as_study
from ecglocate.results import Ecg as JsonEcg
from ecglocate.results import Notice

type AnyPath = str | os.PathLike[str]
type Source = Ecg | AnyPath | Sequence[AnyPath] | ArrayLike | JsonEcg | Mapping[str, Any]


def _alone(recording: Recording, warnings: Sequence[Notice] = ()) -> Study:
    return Study(recording, list(warnings), Companions(), None, None, None)


def is_self_describing(source: Source) -> bool:
    """Return whether a source carries its own sample rate, unit and lead names."""
    return isinstance(source, Ecg | JsonEcg | Mapping)


def paths_in(source: object) -> list[Path]:
    """Return a source's paths, or an empty list unless it is a path or a list of only paths."""
    parts = source if isinstance(source, list | tuple) else [source]
    paths = [Path(part) for part in parts if isinstance(part, str | os.PathLike)]
    return paths if len(paths) == len(parts) else []


def _refuse_fields(given: Fields, names: Sequence[str], what: str) -> None:
    if needless := [name for name in names if getattr(given, name) is not None]:
        raise InputError("invalid_option", f"{', '.join(needless)}: does not apply to {what}")


def _as_lead_rows(source: object, lead_count: int) -> Floats:
    """Copy an array into (leads, samples), whether it has the leads in rows or in columns."""
    try:
        array = np.ma.asarray(source)
        if array.dtype.kind not in "iufO":
            raise TypeError(array.dtype)
        check_shape(1, array.size)
        values = np.array(np.ma.filled(array.astype(np.float64), np.nan), ndmin=2)
    except TypeError, ValueError:
        raise InputError(
            "invalid_samples",
            f"ecg: got a {type(source).__name__}, expected a path or an array of real numbers",
        ) from None
    if values.ndim != 2 or lead_count not in values.shape:
        raise InputError(
            "lead_count_mismatch", f"leads: got {lead_count} names, and an array of shape {values.shape}"
        )
    return np.ascontiguousarray(values if len(values) == lead_count else values.T)


def _from_array(source: object, given: Fields) -> Study:
    _refuse_fields(given, ["variable", "record"], "an array")
    stated = {
        "sample_rate_hz": given.sample_rate_hz,
        "unit": given.unit or given.gain,
        "leads": given.lead_names,
    }
    if missing := [name for name, value in stated.items() if value is None]:
        raise InputError("missing_fields", f"an array does not say, so please give: {', '.join(missing)}")
    leads = given.lead_names or []
    rows = _as_lead_rows(source, len(leads))
    if given.gain is not None:
        return _alone(*finish_recording(Contents([Channel(row) for row in rows]), given))
    with np.errstate(over="ignore"):
        samples_mv = rows * MILLIVOLTS_IN[checked_unit(given.unit or "")]
    return _alone(checked_recording(given.sample_rate_hz or 0.0, leads, samples_mv))


def opened(source: Source, given: Fields, *, with_references: bool = False) -> Study:
    """Read any source: a file as `/invert/file` reads it, and an array as `/invert` reads its JSON."""
    if is_self_describing(source):
        _refuse_fields(given, [one.name for one in fields(Fields)], "an ECG that has been read already")
    if isinstance(source, Ecg):
        return as_study(source)
    if isinstance(source, JsonEcg | Mapping):
        body = dict(source)
        if missing := [name for name in JsonEcg.model_fields if name not in body]:
            raise InputError("missing_fields", f"ecg: the mapping lacks {', '.join(missing)}")
        if isinstance(body["samples"], np.ndarray):
            return _from_array(
                body["samples"], Fields(body["sample_rate_hz"], body["unit"], list(body["leads"]))
            )
        return _alone(build_recording(*(body[name] for name in JsonEcg.model_fields)))
    if paths := paths_in(source):
        files = [file for one in gather(paths) for file in one.read()]
        return read_study(files, given, with_references=with_references)
    return _from_array(source, given)


def lead_names(leads: Sequence[str] | str | None) -> list[str] | str | None:
    """Turn any collection of lead names, such as a table's columns, into a list."""
    return leads if leads is None or isinstance(leads, str) else [str(name) for name in leads]
