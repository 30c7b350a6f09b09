"""Completes a file's contents with the caller's fields, into a recording.

Each step works on lazy signals, and judges them by probes, so a long recording is never loaded here.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg import limits
from ecglocate.ecg.checks.repeats import without_repeats
from ecglocate.ecg.errors import MissingFieldsError
from ecglocate.ecg.files.source import Channel, Contents, listed
from ecglocate.ecg.files.units import MILLIVOLTS_IN, OFFERED_UNITS, checked_unit, voltage_unit
from ecglocate.ecg.leads import INVERTED_AVR, LIMB_WEIGHTS, STANDARD_LEADS, limb_weights, standard_names
from ecglocate.ecg.recording import Recording, check_amplitude, check_names, checked_rate
from ecglocate.ecg.signals import LazyRows, Signal, as_signal, mixed, probe_signals, resampled
from ecglocate.errors import InputError
from ecglocate.results import Notice

# More records than this are not listed as choices.
_MAX_CHOICES = 50
# A lead at a rate this many times off the others' is a trend or a marker under a lead's name.
_MAX_RATE_RATIO = 8


@dataclass(frozen=True)
class Fields:
    """The fields are what the caller says of a file, such as its rate and unit.

    None leaves it to the file.
    """

    sample_rate_hz: float | None = None
    unit: str | None = None
    leads: Sequence[str] | str | None = None
    variable: str | None = None
    # Counts per mV.
    gain: float | None = None
    record: int | None = None

    @property
    def lead_names(self) -> list[str] | None:
        """Return the given leads as a list, whether they came as one or between commas."""
        if not self.leads:
            return None
        return self.leads.split(",") if isinstance(self.leads, str) else list(self.leads)


def complete(contents: Contents, fields: Fields) -> tuple[Recording, list[Notice]]:
    """Build a recording in mV from a file's contents, with the warnings.

    The caller's fields supply what the file does not say. One that contradicts the file wins, with a warning.
    If anything is still unknown, a MissingFieldsError names it.
    """
    warnings = list(contents.warnings)
    unit = checked_unit(fields.unit) if fields.unit else None
    if fields.gain is not None and not 1e-6 <= fields.gain <= 1e12:
        raise InputError(
            "invalid_gain", f"gain: got {fields.gain:g}, expected a positive number of counts per mV"
        )
    channels = _with_names(contents.channels, [channel.name or "" for channel in contents.channels])
    if (leads := fields.lead_names) and not contents.variables:
        channels = _named(channels, leads, warnings)
    channels = _ecg_channels(channels, warnings, keep_unitless=bool(unit or fields.gain))
    _ask_for_missing(channels, contents, fields)
    rate_hz = checked_rate(_rate_hz(channels[0].sample_rate_hz, fields.sample_rate_hz, warnings))
    _check_lengths(channels)
    if fields.gain is None:
        scales = [MILLIVOLTS_IN[name] for name in _units(channels, unit, warnings)]
    else:
        scales = _scales_by_gain(channels, fields.gain, unit, warnings)
    names, signals = [], []
    for channel, scale in zip(channels, scales, strict=True):
        is_inverted = channel.name == INVERTED_AVR
        names.append("aVR" if is_inverted else channel.name or "")
        signals.append(mixed((-scale if is_inverted else scale, as_signal(channel.values))))
    return _recording(rate_hz, without_repeats(names, signals, warnings)), warnings


def _with_names(channels: list[Channel], names: Sequence[str]) -> list[Channel]:
    pairs = zip(channels, standard_names(names), strict=True)
    return [replace(channel, name=name or None) for channel, name in pairs]


def _filled(channels: list[Channel]) -> list[bool]:
    probes = probe_signals([as_signal(channel.values) for channel in channels])
    return [not np.isnan(probe).all() for probe in probes]


def _named(channels: list[Channel], leads: Sequence[str], warnings: list[Notice]) -> list[Channel]:
    """Give the channels the caller's names, which may leave out those that are empty or are no voltage."""
    is_filled = _filled(channels) if len(channels) != len(leads) else [True] * len(leads)
    filled = [channel for channel, has_samples in zip(channels, is_filled, strict=True) if has_samples]
    readings = [channels, filled, [channel for channel in filled if voltage_unit(channel.unit or "")]]
    if not any(is_filled[len(leads) :]):
        readings.append(channels[: len(leads)])
    chosen = next((reading for reading in readings if len(reading) == len(leads)), None)
    if chosen is None:
        raise InputError(
            "lead_count_mismatch", f"leads: got {len(leads)} names, but the file has {len(channels)} channels"
        )
    if not all(name.strip() for name in leads):
        raise InputError("invalid_lead_name", "leads: got an empty name, expected one for each channel")
    named = _with_names(chosen, leads)
    if changed := sum(old.name not in (None, new.name) for old, new in zip(chosen, named, strict=True)):
        message = f"The file names {changed} of its channels otherwise; the given leads were used."
        warnings.append(Notice(code="leads_overridden", message=message))
    return named


def _ecg_channels(channels: list[Channel], warnings: list[Notice], *, keep_unitless: bool) -> list[Channel]:
    """Keep the ECG's channels, all at one rate, and drop pressures, markers and the like."""
    if len({channel.name is None for channel in channels}) > 1:
        pairs = zip(channels, _filled(channels), strict=True)
        channels = [channel for channel, has_samples in pairs if channel.name or has_samples]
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
    kept = _at_rate(kept, max(rates, key=lambda rate: (rates[rate] if leads else 0, rate or 0)), warnings)
    if len(kept) < len(channels):
        message = (
            f"{len(channels) - len(kept)} of the file's {len(channels)} channels were left out: "
            "they have no name, no unit of voltage, or another sample rate than the ECG."
        )
        warnings.append(Notice(code="channels_skipped", message=message))
    return kept


def _at_rate(channels: list[Channel], rate_hz: float | None, warnings: list[Notice]) -> list[Channel]:
    """Keep the channels at this rate, and interpolate a standard lead that is there only at another."""
    alike = [channel for channel in channels if channel.sample_rate_hz == rate_hz]
    names, others = {channel.name for channel in alike}, []
    for channel in channels:
        ratio = rate_hz / channel.sample_rate_hz if rate_hz and channel.sample_rate_hz else 0
        if (
            channel.is_standard
            and channel.name not in names
            and 1 / _MAX_RATE_RATIO <= ratio <= _MAX_RATE_RATIO
        ):
            values = resampled(as_signal(channel.values), ratio, len(alike[0].values))
            others.append(replace(channel, values=values, sample_rate_hz=rate_hz))
    if others:
        message = (
            f"{listed([one.name for one in others])} had another sample rate, and came to {rate_hz:g} Hz."
        )
        warnings.append(Notice(code="leads_resampled", message=message))
    return alike + others


def _ask_for_missing(channels: list[Channel], contents: Contents, fields: Fields) -> None:
    has_units = all(voltage_unit(channel.unit or "") for channel in channels)
    lacking = {
        "sample_rate_hz": fields.sample_rate_hz is None and channels[0].sample_rate_hz is None,
        "unit": not (fields.unit or fields.gain or has_units),
        "leads": not fields.leads and not all(channel.name for channel in channels),
        "variable": bool(contents.variables),
        "record": fields.record is None and contents.record_count > 1 and not contents.variables,
    }
    if wanted := [field for field, lacks in lacking.items() if lacks]:
        choices = {"unit": list(OFFERED_UNITS), "variable": contents.variables}
        if contents.record_count <= _MAX_CHOICES:
            choices["record"] = [str(number) for number in range(contents.record_count)]
        raise MissingFieldsError(
            wanted,
            {field: choices[field] for field in wanted if field in choices},
            None if contents.variables else len(channels),
            contents.record_count,
        )


def _rate_hz(stated_hz: float | None, given_hz: float | None, warnings: list[Notice]) -> float:
    if given_hz is None:
        return stated_hz or 0.0
    if stated_hz is not None and not math.isclose(stated_hz, checked_rate(given_hz), rel_tol=1e-4):
        message = f"The file says {stated_hz:g} Hz; the given sample_rate_hz, {given_hz:g}, was used."
        warnings.append(Notice(code="sample_rate_overridden", message=message))
    warnings[:] = [notice for notice in warnings if notice.code != "sample_rate_assumed"]
    return given_hz


def _check_lengths(channels: list[Channel]) -> None:
    lengths = sorted({len(channel.values) for channel in channels})
    if len(lengths) > 1:
        raise InputError(
            "ragged_samples",
            f"the file's leads have {lengths[0]} to {lengths[-1]} samples, expected one length; "
            "is it cut off?",
        )
    limits.check_shape(len(channels), 0)
    if lengths[0] < 2:
        raise InputError("no_samples", "samples: expected at least one lead of at least two samples")


def _units(channels: list[Channel], given: str | None, warnings: list[Notice]) -> list[str]:
    stated = [voltage_unit(channel.unit or "") for channel in channels]
    if given is None or None in stated:
        return [unit or given or "" for unit in stated]
    if others := sorted({str(unit) for unit in stated} - {given}):
        message = f"The file says {' and '.join(others)}; the given unit, {given}, was used."
        warnings.append(Notice(code="unit_overridden", message=message))
    return [given] * len(channels)


def _scales_by_gain(
    channels: list[Channel], gain: float, unit: str | None, warnings: list[Notice]
) -> list[float]:
    """Return each channel's scale under the caller's gain, which applies to the counts as stored."""
    warnings[:] = [notice for notice in warnings if notice.code != "uncalibrated_signal"]
    steps_mv = [
        channel.step * MILLIVOLTS_IN[stated]
        for channel in channels
        if (stated := voltage_unit(channel.unit or ""))
    ]
    if unit not in (None, "mV") or not all(math.isclose(step * gain, 1, rel_tol=1e-3) for step in steps_mv):
        whose = "The file has a scale of its own" if unit in (None, "mV") else "A unit was given too"
        message = f"{whose}; the given gain, {gain:g} counts per mV, was used."
        warnings.append(Notice(code="gain_overridden", message=message))
    return [1 / gain / (channel.step or 1) for channel in channels]


def _with_limb_leads(rows: dict[str, Signal]) -> dict[str, Signal]:
    """Derive the absent limb leads from two that carry a signal, and put a full set first, in order."""
    absent = [name for name in LIMB_WEIGHTS if name not in rows]
    present = [name for name in LIMB_WEIGHTS if name in rows]
    if absent and len(present) >= 2:
        probes = zip(present, probe_signals([rows[name] for name in present]), strict=True)
        sources = [name for name, probe in probes if np.fmax.reduce(probe) > np.fmin.reduce(probe)][:2]
        if len(sources) == 2:
            for name, weights in zip(absent, limb_weights(absent, sources).tolist(), strict=True):
                rows = rows | {name: mixed((weights[0], rows[sources[0]]), (weights[1], rows[sources[1]]))}
    return {name: rows[name] for name in STANDARD_LEADS} | rows if set(STANDARD_LEADS) <= set(rows) else rows


def _recording(rate_hz: float, rows: dict[str, Signal]) -> Recording:
    check_names(list(rows))
    rows = _with_limb_leads(rows)
    lazy = LazyRows(list(rows.values()), check_amplitude)
    samples_mv = np.asarray(lazy) if lazy.size <= limits.LOADED_SAMPLES else cast(Floats, lazy)
    seen = samples_mv if isinstance(samples_mv, np.ndarray) else probe_signals(list(rows.values()))
    # The probes of a long recording with long pauses may all miss its samples.
    if all(np.isnan(row).all() for row in seen) and np.isnan(lazy[:, :1000]).all():
        raise InputError("no_samples", "the file holds only gaps")
    return Recording(rate_hz, tuple(rows), samples_mv)
