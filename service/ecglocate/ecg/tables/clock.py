"""Reads times of day, with or without a date, as seconds.

Only the steps between samples matter, so the date is ignored, and with it the doubt whether 01/02 is in
January. Where the clock wraps around, as at midnight, the times are unwrapped.
"""

import re

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.files.units import seconds_in

DATE = (
    r"(?:\d{1,4}(?P<mark>[-/.])(?:\d\d?|[^\W\d_]{3,9})(?P=mark)\d{1,4}\.?"
    r"|\d{4}[年년] ?\d\d?[月월] ?\d\d?[日일]"
    r"|\d\d? [^\W\d_]{3,9}\.? \d{4}|[^\W\d_]{3,9}\.? \d\d?,? \d{4})"
)
_MORNING, _AFTERNOON = r"a\.? ?m\.?|上午|午前|오전", r"p\.? ?m\.?|下午|午後|오후"
_HALF = rf"(?:{_MORNING}|{_AFTERNOON})"
# A date may come first or, as PhysioNet writes it, last. Some recorders put a colon before the milliseconds.
MOMENT = (
    rf"\[?(?:(?:{DATE}|\d+ days?|\d{{8}})(?:T|_|,?\s{{1,2}}))?(?:{_HALF} ?)?"
    r"(?P<clock>\d{1,4}:\d\d?(?::\d\d?)?)(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d{1,12}))?"
    rf"(?:\s?{_HALF})?(?: ?(?:Z|UTC|GMT|[A-Z]{{2,3}}T|[-+]\d\d:\d\d)|[-+]\d{{4}}|\+\d\d)?"
    r"(?: \d\d?/\d\d?/\d{4})?\]?"
)
_MOMENT = re.compile(MOMENT, re.IGNORECASE)
_DATE = re.compile(DATE)
_HALVES = re.compile(rf"({_MORNING})|({_AFTERNOON})", re.IGNORECASE)
# HL7's and DICOM's form, which has more digits than a float.
_COMPACT = re.compile(
    r"(?:19|20)\d\d[01]\d[0-3]\d[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d[.,]\d{1,9})(?:Z|[-+]\d{4})?"
)
# A time with a fraction of a second is unmistakable, whatever weekday, date, zone or marks come with it.
_AMID = r"(?:[^,;|\t]|, ){0,32}?"
_LOOSE = re.compile(
    rf"(?:{_AMID}[^\d,;|\t:])?([0-2]?\d)[:.h時时-]([0-5]\d)[:.m分-]([0-5]\d[.,]\d{{1,9}})(?:[^\d,;|\t.]{_AMID})?"
)
# As MATLAB writes a timetable: `0.004 sec`.
_DURATION = re.compile(r"(\d{1,12}(?:[.,]\d{1,12})?) ?([^\W\d_]{1,12})")
# A spreadsheet shows only minutes and seconds; a clock may have 12 hours or 24.
_PERIODS_S = (3600.0, 43_200.0, 86_400.0)


def is_date(cell: str) -> bool:
    """Return whether a cell is a date without a time."""
    return _DATE.fullmatch(cell) is not None and not re.fullmatch(r"\d{1,3}\.\d{3}\.\d{3}", cell)


def parse_seconds(cell: str) -> float | None:
    """Parse a time of day or a duration as seconds. Return None if the cell is neither."""
    if ":" in cell and (match := _MOMENT.fullmatch(cell)):
        parts = [*map(float, match["clock"].split(":"))]
        parts[-1] += float(f"0.{match['fraction'] or 0}")
    elif len(cell) >= len("9:41:58.0") and (match := _COMPACT.fullmatch(cell) or _LOOSE.fullmatch(cell)):
        parts = [float(part.replace(",", ".")) for part in match.groups()]
    else:
        duration = _DURATION.fullmatch(cell) if cell[-1:].isalpha() else None
        unit_s = duration and seconds_in(duration[2])
        return float(duration[1].replace(",", ".")) * unit_s if duration and unit_s else None
    seconds = 0.0
    for part in parts:
        seconds = 60 * seconds + part
    if half := _HALVES.search(cell):
        seconds = seconds % 43_200 + (43_200 if half[2] else 0)
    return seconds


def unwrap(seconds: Floats) -> Floats:
    """Unwrap times where the clock starts again, after 1, 12 or 24 hours."""
    known = np.flatnonzero(np.isfinite(seconds))
    steps = np.diff(seconds[known])
    added = np.zeros(len(seconds))
    for period in _PERIODS_S:
        added[known[1:][(steps + period >= 0) & (steps + period < 60)]] = period
    return seconds + np.cumsum(added)
