"""Reads the API's own JSON: an ECG, or a request or an answer that holds one under `ecg`."""

import re
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ecglocate.ecg.errors import damaged, within
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import decode
from ecglocate.ecg.files.units import checked_unit
from ecglocate.ecg.limits import MAX_CHANNELS, MAX_REFERENCES, MAX_SAMPLES, check_shape, check_unpacked
from ecglocate.ecg.recording import PacedRecording, Recording, build_recording, sample_array
from ecglocate.errors import InputError

NAME = "JSON"

# Parsed, JSON takes up to 40 times its own size, so it may be less compressed than other formats.
_MAX_GROWTH = 40

_Lead = Annotated[list[float | None], Field(fail_fast=True)]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True)


class _Ecg(_Strict):
    sample_rate_hz: float | None = None
    unit: str | None = None
    leads: list[str] | None = Field(None, max_length=MAX_CHANNELS)
    samples: list[_Lead] = Field(default=[], fail_fast=True)


class _WholeEcg(_Strict):
    sample_rate_hz: float
    unit: str
    leads: list[str] = Field(max_length=MAX_CHANNELS)
    samples: list[_Lead] = Field(fail_fast=True)

    def recording(self, field: str) -> Recording:
        with within(field):
            return build_recording(self.sample_rate_hz, self.unit, self.leads, self.samples)


class _Reference(_Strict):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    ecg: _WholeEcg
    position_cm: tuple[float, float, float]
    onset_ms: float | None = None


class _Options(_Strict):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    calibrated: bool | None = None
    onset_ms: float | None = None
    baseline: _WholeEcg | None = None
    references: Annotated[list[_Reference], Field(max_length=MAX_REFERENCES, fail_fast=True)] | None = None


class _Body(_Ecg):
    ecg: _Ecg | None = None
    model: str | None = None
    options: _Options | None = None


def recognise(content: bytes, text: str) -> bool:
    """Recognise the start of a JSON object, or of a list of lists or objects."""
    return re.match(r'\{\s*["}]|\[\s*[\[{]', text) is not None


def read(source: Source) -> Contents:
    """Read the ECG, with the model, options, baseline and references if the file is a request."""
    check_unpacked(source.file.size, source.file.given_bytes, _MAX_GROWTH)
    text = decode(source.content)
    if text.count(",") > MAX_SAMPLES:
        check_shape(1, text.count(","))
    try:
        body = _Body.model_validate_json(text)
    except ValidationError as error:
        problem = error.errors(include_input=False)[0]
        if problem["type"] == "json_invalid":
            raise damaged(NAME, f"it is cut off or malformed ({problem['msg']})") from None
        place = ".".join(map(str, problem["loc"]))[:80] or "the file"
        raise InputError("invalid_json", f"{place}: {problem['msg']}") from None
    ecg, options = body.ecg or body, body.options or _Options()
    if not ecg.samples:
        raise InputError("no_samples", "the JSON file holds no ECG: expected `samples`, one list a lead")
    rows = sample_array(ecg.samples)
    if ecg.leads is not None and len(ecg.leads) != len(rows):
        raise InputError(
            "lead_count_mismatch", f"leads: the file has {len(ecg.leads)} names for {len(rows)} lists"
        )
    unit = None if ecg.unit is None else checked_unit(ecg.unit)
    channels = [
        Channel(row, ecg.leads[index] if ecg.leads else None, unit, ecg.sample_rate_hz)
        for index, row in enumerate(rows)
    ]
    return Contents(
        channels,
        model=body.model,
        calibrated=options.calibrated,
        onset_ms=options.onset_ms,
        baseline=options.baseline.recording("baseline") if options.baseline else None,
        references=[
            PacedRecording(one.ecg.recording(f"references[{index}]"), one.position_cm, one.onset_ms)
            for index, one in enumerate(options.references or [])
        ],
    )
