"""Reads a column's label: its name, its unit, and whether the column is a signal at all."""

import re

from ecglocate.ecg.files import words
from ecglocate.ecg.files.units import seconds_in, voltage_unit
from ecglocate.ecg.leads import holds_lead, is_standard

_FULL_WIDTH = str.maketrans("（）［］【】，／", "()[][],/")
_BRACKETED = re.compile(r"(.*?)[\s_,]*[(\[{](?:(?:in|en|em|в) )?([^()\[\]{}]*)[)\]}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+(?:in|en|em|в)\s+|[\s_/,.-]+)((?:[mMuUµ] )?[^\s_/,.-]+)\.?")
_LETTER = "a-z\u0370-\u04ff"
_TIME = re.compile(
    rf"t|sample interval|.*(?<![{_LETTER}]){words.TIME}(?![{_LETTER}]).*|(?:sample|rel|date)time"
)
_INDEX = re.compile(rf"unnamed: 0|{words.INDEX}(?:[\s_.]*(?:{words.INDEX}|number|num|id))?\.?")
# Columns about the patient or the record, which are never returned, and markers.
_NO_SIGNAL = re.compile(
    r"(?:^|[^a-z])(?:patient\w*|subject\w*|record\w*|study\w*|case|p?id|mrn|name|date|dob|birth\w*|age|sex"
    r"|gender|label|annotations?|markers?|events?|comments?|notes?)(?:$|[^a-z])",
    re.IGNORECASE,
)
_RECORD = re.compile(rf"(?!e[ck]g$){words.RECORD}(?:[\s_.-]*(?:id|no|nr|number|name|idx|index|#))?")
_LEAD_COLUMN = re.compile(
    rf"(?:{words.LEAD}|{words.CHANNEL})(?:[\s_.-]*(?:name|label|id|no|nr|number|index))?"
)
# What spreadsheets and libraries call columns that have no name.
_AUTOMATIC = re.compile(r"(?:v|x|var|col|column|field)?[\s_]?(\d{1,3})", re.IGNORECASE)


def is_unit(text: str) -> bool:
    """Return whether the text is a unit of voltage or time, with or without brackets."""
    bare = text.strip("()[] ")
    return bool(voltage_unit(bare) or seconds_in(bare))


def split_label(label: str) -> tuple[str | None, str | None]:
    """Split a label into its name and unit, either of which may be None.

    `II (µV)`, `II_uV` and `II in µV` all give the name `II`.
    """
    label = label.strip()[:200].translate(_FULL_WIDTH)
    if is_standard(label):
        return label, None
    # pandas numbers a label that it meets again.
    if (again := re.fullmatch(r"(.+)\.[1-9]", label)) and is_lead_label(again[1]):
        label = again[1]
    if match := _BRACKETED.fullmatch(label):
        return match[1] or None, match[2].strip() or None
    match = _SUFFIXED.fullmatch(label)
    # "Lead V" is a lead, not one in volts.
    if match and is_unit(match[2]) and match[1].lower() != "lead":
        return match[1], match[2]
    return label or None, None


def is_lead_label(label: str) -> bool:
    """Return whether a label contains a standard lead's name.

    Whether the column really is that lead is decided later, from the other labels.
    """
    return len(label) < 100 and holds_lead(label)


def is_lead_column_label(label: str) -> bool:
    """Return whether a label, such as `lead` or `channel name`, heads a column of lead names."""
    return _LEAD_COLUMN.fullmatch(words.fold(label[:80])) is not None


def time_unit_s(label: str) -> float | None:
    """Return the unit of time that a label states, in seconds, or None."""
    name, unit = split_label(label)
    if unit:
        return seconds_in(unit)
    # As in `timeMs`, or just `seconds`. A single other letter is more likely a channel's name.
    bare = re.sub(rf"^{words.TIME}(?=.)", "", words.fold(name or ""))
    return seconds_in(bare) if len(bare) > 1 or (name or "").lower() == "s" or not bare.isascii() else None


def is_time_label(label: str) -> bool:
    """Return whether a label heads a column of times."""
    name, unit = split_label(label)
    if is_standard(name or "") or voltage_unit(unit or ""):
        return False
    return time_unit_s(label) is not None or _TIME.fullmatch(words.fold(name or "")) is not None


def is_index_label(label: str) -> bool:
    """Return whether a label heads a column of row or sample numbers."""
    return _INDEX.fullmatch(words.fold(split_label(label)[0] or "")) is not None


def is_record_label(label: str) -> bool:
    """Return whether a label heads a column that says which ECG a row belongs to."""
    return _RECORD.fullmatch(words.fold(label[:80])) is not None


def is_summary_label(label: str) -> bool:
    """Return whether a label names a statistic, such as a sum or a mean."""
    return re.fullmatch(rf"{words.SUMMARY}\.?:?", words.fold(label[:80])) is not None


def is_signal_label(label: str) -> bool:
    """Return whether a label may head a signal, and not times, counts, patient data or markers."""
    name = split_label(label)[0] or ""
    is_other = (
        is_time_label(label) or is_index_label(label) or is_record_label(label) or is_summary_label(name)
    )
    return not (is_other or _NO_SIGNAL.search(name))


def are_automatic(labels: list[str]) -> bool:
    """Return whether the labels only number the columns, as R's V1 to V12 do.

    Those would otherwise pass for chest leads.
    """
    matches = [_AUTOMATIC.fullmatch(label) for label in labels]
    numbers = [int(match[1]) for match in matches if match]
    counting = len(numbers) == len(labels) and numbers in (
        list(range(len(labels))),
        list(range(1, len(labels) + 1)),
    )
    return counting and len(labels) > (6 if "".join(labels[:1]).upper() == "V1" else 1)
