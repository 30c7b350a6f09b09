"""What a table's header and title lines say."""

import re
from dataclasses import dataclass

from ecglocate.ecg.text import number
from ecglocate.ecg.units import voltage_unit

SECONDS_IN = (
    dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1.0)
    | dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1e-3)
    | dict.fromkeys(("us", "µs", "μs", "usec", "microseconds"), 1e-6)
)

_FULL_WIDTH = str.maketrans("（）［］", "()[]")
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{](?:in )?([^()\[\]{}]*)[)\]}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,.-]+)([^\s_/,.-]+)")
_TIME = re.compile(
    r"t|(?:elapsed|relative|rel|sample)?[\s_]*(?:time|times|timestamps?|zeit|temps|tiempo|tempo|tijd|tid|czas)"
    r"|elapsed|date[\s_/]*time|sample interval",
    re.IGNORECASE,
)
_INDEX = re.compile(r"#|n|nr\.?|no\.?|idx|index|row|unnamed: 0|samples?[\s_]*(?:#|no\.?|number|index)?", re.I)
# Columns about the patient or the record, which are never returned, and markers.
_NO_SIGNAL = re.compile(
    r"(?:^|[^a-z])(?:patient\w*|subject\w*|record\w*|study\w*|case|p?id|mrn|name|date|dob|birth\w*|age|sex"
    r"|gender|label|annotations?|markers?|events?|comments?|notes?)(?:$|[^a-z])",
    re.IGNORECASE,
)
# What spreadsheets and libraries call columns that have no name.
_AUTOMATIC = re.compile(r"(?:v|x|var|col|column|field)?[\s_]?(\d{1,3})", re.IGNORECASE)

_VALUE = r"(?P<value>\d{1,9}(?:[.,]\d{1,12}(?![\d.,]*[.,]\d))?)"
_GAP = r"""[\s:=,;"'|]{0,12}"""
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[\s_-]?(?:rate|freq\w{0,6})|abtast(?:rate|frequenz)|\bfs|\bsrate)"
    rf"[\s_]?[(\[]?(?P<before>k?hz|1/s)?[)\]]?{_GAP}{_VALUE}{_GAP}(?P<after>k?hz|ms)?",
    re.IGNORECASE,
)
_SAMPLED_AT = re.compile(rf"(?:sampled at|^[#\s]*rate){_GAP}{_VALUE}\s?(?P<after>k?hz)", re.IGNORECASE)
_UNIT = re.compile(rf"\b(?:units?|einheit|(?:values|amplitudes?|data) in){_GAP}(?P<unit>\w{{1,12}})", re.I)
_COUNT = r"(?:digits?|counts?|adu|adc(?: units?)?|lsb|bits?|units?)"
_PER = r"\s?(?:/|per)\s?"
_GAIN = re.compile(rf"{_COUNT}{_PER}(?P<unit>\w{{1,12}})", re.IGNORECASE)
_STEP = re.compile(rf"(?P<unit>[^\W\d]{{1,12}}){_PER}{_COUNT}", re.IGNORECASE)
_MAX_LINE = 400


@dataclass
class Settings:
    """A value in the table times `scale` is in `unit`."""

    sample_rate_hz: float | None = None
    unit: str | None = None
    scale: float = 1.0


def is_unit(text: str) -> bool:
    bare = text.strip("()[] ").lower()
    return bool(voltage_unit(bare)) or bare in SECONDS_IN


def split_label(label: str) -> tuple[str | None, str | None]:
    """`II (µV)`, `II_uV` and `II in µV` are each the name `II` and a unit."""
    label = label.strip()[:200].translate(_FULL_WIDTH)
    match = _BRACKETED.fullmatch(label)
    if match and match[2].lower() not in ("einthoven", "goldberger", "wilson"):
        return match[1] or None, match[2].strip() or None
    match = _SUFFIXED.fullmatch(label)
    # "Lead V" is a lead, not one in volts.
    if match and is_unit(match[2]) and match[1].lower() != "lead":
        return match[1], match[2]
    return label or None, None


def time_unit_s(label: str) -> float | None:
    name, unit = split_label(label)
    return SECONDS_IN.get((unit or name or "").lower().removeprefix("time"))


def is_time_label(label: str) -> bool:
    return time_unit_s(label) is not None or _TIME.fullmatch(split_label(label)[0] or "") is not None


def is_signal_label(label: str) -> bool:
    name = split_label(label)[0] or ""
    return not (is_time_label(label) or _INDEX.fullmatch(name) or _NO_SIGNAL.search(name))


def are_automatic(labels: list[str]) -> bool:
    """Whether they only count the columns. R's V1 to V12 would otherwise pass for chest leads."""
    matches = [_AUTOMATIC.fullmatch(label) for label in labels]
    numbers = [int(match[1]) for match in matches if match]
    counting = len(numbers) == len(labels) and numbers in (
        list(range(len(labels))),
        list(range(1, len(labels) + 1)),
    )
    return counting and len(labels) > (6 if "".join(labels[:1]).upper() == "V1" else 1)


def settings_in(lines: list[str]) -> Settings:
    """The rate, unit and gain that title lines state."""
    settings, has_gain = Settings(), False
    for line in (line[:_MAX_LINE] for line in lines):
        if rate := _RATE.search(line) or _SAMPLED_AT.search(line):
            suffix = (rate["after"] or rate.groupdict().get("before") or "").lower()
            # "1,000 Hz" has a thousands separator: no ECG is sampled once a second.
            grouped = suffix != "khz" and re.fullmatch(r"[1-9]\d?[.,]\d{3}", rate["value"])
            value = (number(rate["value"]) or 0) * (1000 if suffix == "khz" or grouped else 1)
            settings.sample_rate_hz = value if value and suffix != "ms" else None
            line = line[: rate.start()] + line[rate.end() :]
        for pattern, power in ((_GAIN, -1), (_STEP, 1)):
            ratio = pattern.search(line)
            if ratio and voltage_unit(ratio["unit"]) and (factor := _factor(line, ratio)):
                settings.unit, settings.scale, has_gain = ratio["unit"], factor**power, True
        if not has_gain and (unit := _UNIT.search(line)) and voltage_unit(unit["unit"]):
            settings.unit = unit["unit"]
    return settings


def _factor(line: str, ratio: re.Match[str]) -> float | None:
    """The number just before the ratio of units, or just after it."""
    match = re.search(rf"{_VALUE}{_GAP}$", line[: ratio.start()]) or re.match(
        rf"[)\]]?{_GAP}{_VALUE}", line[ratio.end() :]
    )
    return number(match["value"]) if match else None
