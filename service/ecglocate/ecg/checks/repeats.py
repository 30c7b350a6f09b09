"""Merges a lead that a file holds twice, as among the twelve and again as the rhythm strip."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.files.source import listed
from ecglocate.ecg.leads import CHEST_LEADS, STANDARD_LEADS
from ecglocate.ecg.signals import Signal, patched, probe_signals
from ecglocate.errors import InputError
from ecglocate.results import Notice

# Two copies of a lead differ by rounding or a filter: by less than this share of its spread.
_AGREEMENT = 0.15


def without_repeats(
    names: Sequence[str], signals: Sequence[Signal], warnings: list[Notice]
) -> dict[str, Signal]:
    """Return one signal for each name, by merging the copies of a standard lead that agree.

    Other repeated labels, such as `ECG`, are numbered. Copies that differ are an error, unless a full set of
    leads came first: then the first copy is kept, and a notice is added to `warnings`.
    """
    rows: dict[str, Signal] = {}
    seen: Counter[str] = Counter()
    differing = []
    for name, signal in zip(names, signals, strict=True):
        seen[name] += 1
        if seen[name] == 1:
            rows[name] = signal
        elif name not in STANDARD_LEADS:
            rows[f"{name} #{seen[name]}"] = signal
        elif joined := _joined(rows[name], signal):
            rows[name] = joined
        elif {"I", "II", *CHEST_LEADS} <= set(rows):
            # After a full set it is a rhythm strip from another moment, and no other lead under a wrong name.
            differing.append(name)
        else:
            raise InputError(
                "duplicate_leads",
                f"leads: got {name!r} twice with different samples, expected distinct leads",
            )
    if differing:
        message = f"The file has {listed(differing)} again, with other samples; the first was used."
        warnings.append(Notice(code="repeated_lead", message=message))
    return rows


def _joined(first: Signal, second: Signal) -> Signal | None:
    """Return the fuller copy with its gaps filled from the other, or None if they differ."""
    one, other = probe_signals([first, second])
    # A printout's blanks may be zeros.
    shows, other_shows = (np.isfinite(values) & (values != 0) for values in (one, other))
    if not _agree(one[shows & other_shows], other[shows & other_shows]):
        return None
    return patched(second, first) if other_shows.sum() > 1.1 * shows.sum() else patched(first, second)


def _agree(one: Floats, other: Floats) -> bool:
    with np.errstate(all="ignore"):
        return len(one) < 2 or bool(np.std(one - other) <= _AGREEMENT * np.std(one))
