"""Selects the leads and samples of a recording that can be fitted.

The recording's leads are matched to the model's by name. A flat lead is dropped, and clipped samples become
gaps, each with a warning. A recording that is too slow, too short or too long, or that keeps too few
independent leads, is refused.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.leads import LIMB_WEIGHTS, standard_name
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError, LimitError
from ecglocate.results import Notice
from ecglocate.stored.card import Description

# A resting strip of 10 s, with a margin. The search for the onset takes time in step with this.
MAX_DURATION_MS = 12_000.0
# The slowest rate in common use, and the slowest at which accuracy was measured.
MIN_SAMPLE_RATE_HZ = 100.0
# Of the model's duration. With less, too many sites look alike.
MIN_DURATION_SHARE = 0.25
# In a lead: a few more than the unknowns of site, timing, gain and baseline.
_MIN_SAMPLES = 10
# A lead that spans less than this share of the median lead's span is flat: 0.1 µV beside 1 mV.
_FLAT_SHARE = 1e-4
# A rail is left by more than this many of the recorder's smallest steps within 2 ms. Rounding gives 1 or 2.
_RAIL_DROP_DIGITS = 2.5
# That drop times the samples on the rail must pass both: so many steps, and such a share of the lead's span.
# Set by hand, between round peaks in coarse digits and clipped ones.
_RAIL_AREA_DIGITS, _RAIL_AREA_SHARE = 60.0, 0.03


@dataclass(frozen=True)
class Selection:
    """A selection holds the usable leads, in the card's order and spelling.

    `rows` are their indices among the card's.
    """

    recording: Recording
    rows: list[int]
    warnings: list[Notice]

    def without(self, names: list[str]) -> Self:
        """Return the selection without the named leads."""
        kept = [index for index, name in enumerate(self.recording.leads) if name not in names]
        recording = replace(
            self.recording,
            leads=tuple(self.recording.leads[index] for index in kept),
            samples_mv=self.recording.samples_mv[kept],
        )
        return replace(self, recording=recording, rows=[self.rows[index] for index in kept])


def independent_count(leads: tuple[str, ...]) -> int:
    """Count the independent signals among the leads, where the limb leads hold two at most."""
    limbs = sum(name in LIMB_WEIGHTS for name in leads)
    return len(leads) - max(limbs - 2, 0)


def _clipped(lead: Floats, sample_rate_hz: float) -> Booleans:
    """Mark the samples on an amplifier's rail: an extreme value that is held, and left abruptly."""
    railed = np.zeros(len(lead), dtype=bool)
    known = lead[~np.isnan(lead)]
    reach = max(2, round(sample_rate_hz / 500))
    for rail in (known.min(), known.max()):
        on_rail = lead == rail
        # A noiseless baseline is a held extreme too, but a recording starts or ends on it.
        if not (on_rail[2:] & on_rail[1:-1] & on_rail[:-2]).any() or rail in (known[0], known[-1]):
            continue
        # A round peak in coarse digits is held as well, but is met gently from one side at least.
        digit = np.quantile(np.diff(np.unique(known)), 0.3)
        drops, held = np.pad(np.nan_to_num(np.abs(lead - rail)), reach), np.flatnonzero(on_rail)
        drop = min(drops[held].max(), drops[held + 2 * reach].max())
        least_area = max(_RAIL_AREA_DIGITS * digit, _RAIL_AREA_SHARE * np.ptp(known))
        if drop > _RAIL_DROP_DIGITS * digit and drop * len(held) > least_area:
            railed |= on_rail
    return railed


def check_extent(card: Description, recording: Recording) -> None:
    """Refuse a recording that is sampled too slowly, or is too short or too long to search."""
    if recording.sample_rate_hz < MIN_SAMPLE_RATE_HZ:
        raise InputError(
            "invalid_sample_rate",
            f"sample_rate_hz: got {recording.sample_rate_hz:g}, a fit needs at least {MIN_SAMPLE_RATE_HZ:g}",
        )
    least_ms = max(
        MIN_DURATION_SHARE * card.duration_ms, (_MIN_SAMPLES - 1) * 1000 / recording.sample_rate_hz
    )
    if recording.duration_ms < least_ms:
        raise InputError(
            "recording_too_short",
            f"samples: got {recording.duration_ms:g} ms, and {card.name} needs at least {least_ms:g} ms",
        )
    if recording.duration_ms > MAX_DURATION_MS:
        raise LimitError(
            "recording_too_long",
            f"samples: got {recording.duration_ms:g} ms to search for one beat, expected at most "
            f"{MAX_DURATION_MS:g} ms; cut the recording, or give onset_ms",
        )


def _find_leads(card: Description, leads: tuple[str, ...]) -> dict[int, int]:
    """Map each of the card's leads to its row in the recording, preferring a name in the same case."""
    folded = {name.casefold(): row for row, name in enumerate(leads)}
    exact = {name: row for row, name in enumerate(leads)}
    found = {
        index: exact.get(name, folded.get(standard_name(name).casefold()))
        for index, name in enumerate(card.leads)
    }
    return {index: row for index, row in found.items() if row is not None}


def check_leads(card: Description, leads: tuple[str, ...]) -> None:
    """Refuse lead names that include too few of the model's independent leads."""
    if independent_count(tuple(card.leads[index] for index in _find_leads(card, leads))) < card.minimum_leads:
        raise InputError(
            "wrong_leads",
            f"leads: got {list(leads[:20])}, expected at least {card.minimum_leads} independent "
            f"ones of {card.name}'s {card.leads}",
        )


def select(card: Description, recording: Recording, *, calibrated: bool) -> Selection:
    """Pick the model's leads from a recording, without flat ones, and with clipped samples as gaps.

    With `calibrated`, the recording is first cut to the model's duration.
    """
    if calibrated:
        recording = recording.between(recording.start_ms, recording.start_ms + card.duration_ms)
    check_leads(card, recording.leads)
    found = _find_leads(card, recording.leads)
    names = tuple(card.leads[index] for index in found)
    check_extent(card, recording)
    samples = recording.samples_mv[list(found.values())]
    spans = np.nan_to_num(np.fmax.reduce(samples, axis=1) - np.fmin.reduce(samples, axis=1))
    gapped, flat = np.isnan(samples).any(axis=1), spans <= max(_FLAT_SHARE * float(np.median(spans)), 1e-12)
    clipped = np.zeros(len(samples), dtype=bool)
    for row in np.flatnonzero(~flat):
        railed = _clipped(samples[row], recording.sample_rate_hz)
        samples[row, railed], clipped[row] = np.nan, railed.any()
    empty = flat | ((~np.isnan(samples)).sum(axis=1) < _MIN_SAMPLES)

    def named(flags: Booleans) -> list[str]:
        return [name for name, flag in zip(names, flags, strict=True) if flag]

    # Any two limb leads give the other four, so those are not missed.
    implied = LIMB_WEIGHTS if sum(name in LIMB_WEIGHTS for name in named(~empty)) >= 2 else {}
    missing = [name for name in card.leads if name not in names and name not in implied]
    findings = [
        ("missing_leads", "absent, and left out of the fit", missing),
        ("flat_leads", "flat or empty, and left out of the fit", named(empty)),
        ("clipped_leads", "clipped; those samples are left out", named(clipped & ~empty)),
        ("gapped_leads", "gaps, which are left out", named(gapped & ~empty)),
    ]
    warnings = [
        Notice(code=code, message=f"{', '.join(leads)}: {text}.") for code, text, leads in findings if leads
    ]
    whole = Selection(replace(recording, leads=names, samples_mv=samples), list(found), warnings)
    selection = whole.without(named(empty))
    if independent_count(selection.recording.leads) < card.minimum_leads:
        raise InputError(
            "too_few_leads",
            f"samples: {', '.join(named(empty))} are flat or empty during this beat, and {card.name} needs "
            f"at least {card.minimum_leads} independent leads with a signal; two limb leads give the others",
        )
    return selection


def check_recording(card: Description, recording: Recording, *, calibrated: bool) -> None:
    """Raises the InputError that `invert` would, at a small part of its cost."""
    select(card, recording, calibrated=calibrated)
