"""From a file's contents and the caller's fields to a recording."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecglocate.ecg.errors import MissingFieldsError
from ecglocate.ecg.leads import STANDARD_LEADS, derive_limb_leads, standard_name, standard_names
from ecglocate.ecg.recording import Recording, checked_rate, checked_recording
from ecglocate.ecg.source import Channel, Contents, stacked
from ecglocate.ecg.units import MILLIVOLTS_IN, OFFERED_UNITS, checked_unit, voltage_unit
from ecglocate.errors import InputError
from ecglocate.results import Notice


def complete(
    contents: Contents, sample_rate_hz: float | None, unit: str | None, leads: Sequence[str] | None
) -> tuple[Recording, list[Notice]]:
    """The caller's fields fill gaps. One that contradicts the file wins, with a warning."""
    warnings = list(contents.warnings)
    unit = None if unit is None else checked_unit(unit)
    channels = contents.channels
    if leads is not None and not contents.variables:
        channels = _named(channels, leads, warnings)
    channels = _ecg_channels(channels, warnings, keep_unitless=unit is not None)
    _ask_for_missing(channels, contents.variables, sample_rate_hz, unit, leads)
    rate_hz = _rate_hz(channels[0].sample_rate_hz, sample_rate_hz, warnings)
    samples_mv = stacked(channels)
    with np.errstate(over="ignore", invalid="ignore"):
        samples_mv *= np.array([MILLIVOLTS_IN[name] for name in _units(channels, unit, warnings)])[:, None]
    recording = checked_recording(rate_hz, _distinct_names(channels), samples_mv)
    if np.isnan(recording.samples_mv).all():
        raise InputError("no_samples", "the file holds only gaps")
    return _with_limb_leads(recording), warnings


def _is_empty(channel: Channel) -> bool:
    return bool(np.isnan(channel.values).all())


def _named(channels: list[Channel], leads: Sequence[str], warnings: list[Notice]) -> list[Channel]:
    """The names may leave out the channels that are empty, or that are no voltage."""
    filled = [channel for channel in channels if not _is_empty(channel)]
    readings = [channels, filled, [channel for channel in filled if voltage_unit(channel.unit or "")]]
    if all(_is_empty(channel) for channel in channels[len(leads) :]):
        readings.append(channels[: len(leads)])
    chosen = next((reading for reading in readings if len(reading) == len(leads)), None)
    if chosen is None:
        raise InputError(
            "lead_count_mismatch", f"leads: got {len(leads)} names, but the file has {len(channels)} channels"
        )
    if not all(name.strip() for name in leads):
        raise InputError("invalid_lead_name", "leads: got an empty name, expected one for each channel")
    pairs = list(zip(chosen, leads, strict=True))
    changed = sum(
        bool(channel.name) and standard_name(channel.name or "") != standard_name(name)
        for channel, name in pairs
    )
    if changed:
        message = f"The file names {changed} of its channels otherwise; the given leads were used."
        warnings.append(Notice(code="leads_overridden", message=message))
    return [replace(channel, name=name) for channel, name in pairs]


def _ecg_channels(channels: list[Channel], warnings: list[Notice], *, keep_unitless: bool) -> list[Channel]:
    """Without pressures, markers and the like, and without what runs at another rate than the leads."""
    if any(channel.name for channel in channels):
        channels = [channel for channel in channels if channel.name or not _is_empty(channel)]
    if not channels:
        raise InputError("no_samples", "the file holds no signal")
    # A rate that is no number says nothing, and is asked for.
    channels = [
        channel if math.isfinite(channel.sample_rate_hz or 0) else replace(channel, sample_rate_hz=None)
        for channel in channels
    ]
    leads = [channel for channel in channels if channel.is_standard]
    voltages = [channel for channel in channels if voltage_unit(channel.unit or "")]
    kept = [
        channel
        for channel in channels
        if channel.is_standard
        or voltage_unit(channel.unit or "")
        or (not channel.unit and (keep_unitless or not (leads and voltages)))
    ] or channels
    if leads:
        kept = [channel for channel in kept if channel.name]
    rates = Counter(channel.sample_rate_hz for channel in leads or kept)
    rate_hz = max(rates, key=lambda rate: (rates[rate] if leads else 0, rate or 0))
    kept = [channel for channel in kept if channel.sample_rate_hz == rate_hz]
    if len(kept) < len(channels):
        message = (
            f"{len(channels) - len(kept)} of the file's {len(channels)} channels were left out: "
            "they have no name, no unit of voltage, or another sample rate than the ECG."
        )
        warnings.append(Notice(code="channels_skipped", message=message))
    return kept


def _ask_for_missing(
    channels: list[Channel],
    variables: list[str],
    sample_rate_hz: float | None,
    unit: str | None,
    leads: Sequence[str] | None,
) -> None:
    lacking = {
        "sample_rate_hz": sample_rate_hz is None and channels[0].sample_rate_hz is None,
        "unit": unit is None and not all(voltage_unit(channel.unit or "") for channel in channels),
        "leads": leads is None and not all(channel.name for channel in channels),
        "variable": bool(variables),
    }
    if fields := [field for field, lacks in lacking.items() if lacks]:
        choices = {"unit": list(OFFERED_UNITS), "variable": variables}
        raise MissingFieldsError(
            fields,
            {field: choices[field] for field in fields if field in choices},
            None if variables else len(channels),
        )


def _rate_hz(stated_hz: float | None, given_hz: float | None, warnings: list[Notice]) -> float:
    if given_hz is None:
        return stated_hz or 0.0
    if stated_hz is not None and not math.isclose(stated_hz, checked_rate(given_hz), rel_tol=1e-4):
        message = f"The file says {stated_hz:g} Hz; the given sample_rate_hz, {given_hz:g}, was used."
        warnings.append(Notice(code="sample_rate_overridden", message=message))
    return given_hz


def _units(channels: list[Channel], given: str | None, warnings: list[Notice]) -> list[str]:
    stated = [voltage_unit(channel.unit or "") for channel in channels]
    if given is None or None in stated:
        return [unit or given or "" for unit in stated]
    if others := sorted({str(unit) for unit in stated} - {given}):
        message = f"The file says {' and '.join(others)}; the given unit, {given}, was used."
        warnings.append(Notice(code="unit_overridden", message=message))
    return [given] * len(channels)


def _distinct_names(channels: list[Channel]) -> list[str]:
    """Recorders repeat labels such as `ECG`. A standard lead twice stays twice, and is refused."""
    seen: Counter[str] = Counter()
    names = []
    for name in standard_names([channel.name or "" for channel in channels]):
        seen[name] += 1
        names.append(name if seen[name] == 1 or name in STANDARD_LEADS else f"{name} #{seen[name]}")
    return names


def _with_limb_leads(recording: Recording) -> Recording:
    """A full set comes first and in the usual order, whatever the file's."""
    rows = dict(zip(recording.leads, recording.samples_mv, strict=True))
    rows |= derive_limb_leads(recording.leads, recording.samples_mv)
    leads = tuple(dict.fromkeys([*STANDARD_LEADS, *rows]) if set(STANDARD_LEADS) <= set(rows) else rows)
    if leads == recording.leads:
        return recording
    return replace(recording, leads=leads, samples_mv=np.array([rows[name] for name in leads]))
