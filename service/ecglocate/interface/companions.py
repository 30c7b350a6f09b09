"""Reads the baseline and the references that a Python caller passes to `invert`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NotRequired, TypedDict

from ecglocate.ecg.completion import Fields
from ecglocate.ecg.errors import MissingFieldsError, within
from ecglocate.ecg.recording import PacedRecording, Recording
from ecglocate.ecg.study import Companions, companions_at
from ecglocate.errors import InputError
from ecglocate.interface.sources import AnyPath, Source, is_self_describing, opened, paths_in
from ecglocate.results import Notice


class PacedBeat(TypedDict):
    """This beat was paced at a known place, in the user's own frame."""

    ecg: Source
    position_cm: Sequence[float]
    onset_ms: NotRequired[float | None]


def _read(source: Source, given: Fields, what: str) -> tuple[Recording, list[Notice]]:
    with within(what):
        if is_self_describing(source):
            study = opened(source, Fields())
        elif not paths_in(source):
            study = opened(source, replace(given, variable=None, record=None))
        else:
            try:
                study = opened(source, Fields())
            except MissingFieldsError:
                study = opened(source, replace(given, record=None))
    return study.recording, [
        Notice(code=one.code, message=f"{what}: {one.message}") for one in study.warnings
    ]


def _reference(one: PacedBeat, given: Fields, what: str) -> tuple[PacedRecording, list[Notice]]:
    if not isinstance(one, Mapping) or set(one) - {"onset_ms"} != {"ecg", "position_cm"}:
        raise InputError(
            "invalid_references", f"{what}: expected a dict of ecg, position_cm and perhaps onset_ms"
        )
    try:
        position_cm = [float(value) for value in one["position_cm"]]
    except TypeError, ValueError:
        raise InputError("invalid_position", f"{what}: position_cm: expected x, y and z") from None
    recording, warnings = _read(one["ecg"], given, what)
    return PacedRecording(recording, position_cm, one.get("onset_ms")), warnings


def read_companions(
    ecg: Source, baseline: Source | None, references: Sequence[PacedBeat] | AnyPath | None, given: Fields
) -> Companions:
    """Read the baseline and the references. The `given` fields supply only what those do not state."""
    if isinstance(references, str | os.PathLike):
        found = companions_at(Path(references), [], given, paths_in(ecg))
    else:
        read = [_reference(one, given, f"references[{index}]") for index, one in enumerate(references or [])]
        found = Companions([one for one, _ in read], warnings=[one for _, some in read for one in some])
    if baseline is None:
        return found
    if paths := paths_in(baseline):
        return found.joined(companions_at(None, paths, given))
    recording, warnings = _read(baseline, given, "baseline")
    return found.joined(Companions(baseline=recording, warnings=warnings))
