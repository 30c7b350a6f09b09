"""Reads the sample rate, the unit and the gain from the title lines above or under a table.

Where possible a setting is recognised by its unit, which is the same in every language: `200/mV` is a gain,
and `4.88 uV/LSB` a step, the size of one ADC count. Words decide the rest, such as which frequency is the
sample rate.
"""

import re
from dataclasses import dataclass
from itertools import pairwise

from ecglocate.ecg.files import words
from ecglocate.ecg.files.text import number
from ecglocate.ecg.files.units import MILLIVOLTS_IN, seconds_in, voltage_unit

_MAX_LINE, _MAX_LINES = 400, 300
# No filter of an ECG is set this high, but for those of EP labs, whose titles call them filters.
_LEAST_UNNAMED_RATE_HZ = 200
# After a word like `frequency` alone, all that is ruled out is the mains.
_LEAST_RATE_HZ = 100
# A larger voltage beside a word like `scale` is a range or a calibration pulse.
_MAX_STEP_MV = 0.05
# A gain and a step that say the same, such as 200/mV and 4.88 µV, differ by less than this factor.
_ROUNDING = 1.05

_LETTER = "a-z\u0370-\u04ff"
_N = (
    r"(?<![\d.])(?P<value>\d{1,2} \d{3}(?= ?hz)|(?<!\w)\.\d{1,12}"
    r"|\d{1,9}(?:[.,]\d{1,12}(?![\d.,]*[.,]\d))?(?:e[-+]?\d\d?)?)"
)
_GAP = r"""[\s:=,;"'|)\]]{0,12}"""
_V = (
    rf"(?<![{_LETTER}])(?P<unit>{'|'.join(map(re.escape, sorted(words.VOLTAGES, key=len, reverse=True)))})"
    rf"(?=per|[^{_LETTER}\d]|$)"
)
_PER = r"\s?(?:/|per|pro|par|por|al|на)\s?"
# Any word but those of the paper's scale.
_COUNT = rf"(?!(?:[mc]m|мм|div|s|sec|hz)\b)(?<![{_LETTER}])(?:a/?dc? (?:units?|counts?)|[^\W\d]{{1,12}})"
_KNOWN_COUNT = rf"{words.COUNT}\.?"
_HZ = (
    rf"(?P<hertz>k?hz|k?hertz|к?гц|赫兹?|ヘルツ|sps|(?:[^\W\d]{{1,14}}\.?|1)?{_PER}(?:s|se[ckg]\w*|с|сек|秒))"
    rf"(?![{_LETTER}])"
)
_SAMPLING = re.compile(
    rf"{words.SAMPLING}|\b(?:fs|sr|sf|srate|sfreq|dt)\b|^\W*(?:rate|interval|time step)\W*$"
)

# Patterns of gains (power -1) and steps (power 1): the value to that power is the size of one count.
_RATIOS = [
    (re.compile(pattern), power)
    for pattern, power in (
        (rf"{_N}{_GAP}\(?(?:{_COUNT}\.?|1)?{_PER}(?:1 ?)?{_V}", -1),
        (rf"{_N}{_GAP}\(?{_V}{_PER}{_COUNT}", 1),
        (rf"(?:{_COUNT}|1|[(\[]){_PER}{_V}{_GAP}{_N}", -1),
        (rf"{_V}{_PER}{_COUNT}{_GAP}{_N}", 1),
        (rf"(?<![\d.,])1 ?{_V} ?= ?{_N}(?![\d.,]| ?(?:[mc]m|мм))", -1),
        (rf"{_N} ?{_KNOWN_COUNT} ?= ?1 ?{_V}", -1),
        (rf"(?<![\d.,])1 ?{_COUNT} ?[=:] ?{_N} ?{_V}", 1),
        (rf"{_N} ?{_V} ?\^?[-−]1\b", -1),
        (rf"(?<![\d.,])1/{_N} ?{_V}", -1),
        (rf"\bdivid\D*{_N}\D*?{_V}", -1),
        (rf"\bmultipl\D*{_N}\D*?{_V}", 1),
    )
]
_STEP_KEY = rf"(?:{words.STEP}|{words.GAIN}|(?<![{_LETTER}]){words.UNIT})"
_STEPS = [
    re.compile(rf"{_STEP_KEY}.*?{_N}{_GAP}\(?{_V}(?! ?/)"),
    re.compile(rf"{_STEP_KEY}[^\d/]*?{_V}{_GAP}{_N}"),
]
_BARE = [
    (re.compile(rf"{key}[^\d]{{0,20}}?[:=,;\t]{_GAP}{_N}{_GAP}$"), power)
    for key, power in ((words.GAIN, -1), (words.STEP, 1))
]
_ZERO = re.compile(
    rf"(?:baseline|zero(?: level)?|offset|nullpunkt|nulllinie){_GAP}(?P<value>-?\d{{1,9}}){_GAP}"
    rf"(?:{_KNOWN_COUNT})?$"
)


@dataclass
class Settings:
    """A table's title lines state these settings.

    `unit` is that of the values, `step_mv` the size of one ADC count, and `zero` the count at 0 mV. If the
    titles give several steps, `steps_mv` replaces `step_mv`: it has one for each lead if they stand in one
    row, and is empty if they just conflict. `bare_step` is a count's size in `unit`, from a gain that has no
    unit of its own.
    """

    sample_rate_hz: float | None = None
    # No word said so, but it is the only frequency that can be the rate.
    is_rate_assumed: bool = False
    unit: str | None = None
    step_mv: float | None = None
    steps_mv: list[float] | None = None
    bare_step: float | None = None
    zero: float = 0.0


def settings_in(titles: list[str]) -> Settings:
    """Parse the sample rate, unit, gain and zero level from title lines."""
    titles = [line[:_MAX_LINE] for line in titles[:_MAX_LINES] + titles[_MAX_LINES:][-20:]]
    titles += [pair for above, under in pairwise(titles) for pair in _paired(above, under)]
    lines = [re.sub("(?<=[a-z])Per(?=[A-Z]|[muµ]V)", " per ", line) for line in titles]
    lines = [words.fold(line).replace("_", " ").rstrip(",;\t ") for line in lines]
    settings = Settings(unit=_unit(titles, lines))
    named: list[float] = []
    unnamed: list[float] = []
    for line in lines:
        for rate_hz, is_named in _rates(line):
            (named if is_named else unnamed).append(rate_hz)
        for pattern, power in _BARE:
            if (match := pattern.search(line)) and (value := number(match["value"])):
                settings.bare_step = settings.bare_step or value**power
        if zero := _ZERO.search(line):
            settings.zero = float(zero["value"])
    steps_mv = [step for line in lines if (step := _step_mv(line))]
    if row := next(filter(None, map(_row_of_steps, lines)), None):
        settings.steps_mv = row
    elif steps_mv and max(steps_mv) > _ROUNDING * min(steps_mv):
        settings.steps_mv = []
    elif steps_mv:
        settings.step_mv = steps_mv[0]
    if named or len(set(unnamed)) == 1:
        settings.sample_rate_hz, settings.is_rate_assumed = (named or unnamed)[0], not named
    return settings


def _paired(above: str, under: str) -> list[str]:
    """Turn a line of names over a line of values into `name: value` lines."""
    for mark in ";\t,":
        keys, values = above.rstrip(mark).split(mark), under.rstrip(mark).split(mark)
        if len(keys) == len(values) > 1 and not re.search(r"\d", above) and re.search(r"\d", under):
            return [f"{key}: {value}" for key, value in zip(keys, values, strict=True)]
    return []


def _value(match: re.Match[str], *, may_be_grouped: bool) -> float:
    """Parse a matched number.

    `1,000 Hz` has a thousands separator: no ECG is sampled once a second, or at one count per mV.
    """
    text = match["value"].replace(" ", "")
    return (number(text) or 0) * (1000 if may_be_grouped and re.fullmatch(r"[1-9]\d?[.,]\d{3}", text) else 1)


def _rates(line: str) -> list[tuple[float, bool]]:
    """List the frequencies that may be the sample rate, each with whether the line calls it that."""
    found, start = [], 0
    for match in re.finditer(_N, line):
        key, rest = line[start : match.start()], line[match.end() :]
        # Without the unit of the setting before this one.
        key, start = re.sub(rf"^{_GAP}{_HZ}", "", key) if start else key, match.end()
        hertz = re.match(rf"{_GAP}[(\[]?{_HZ}", rest) or re.search(rf"(?<![{_LETTER}]){_HZ}{_GAP}$", key)
        time_unit = re.match(rf"{_GAP}(\w+)", rest) or re.search(rf"(\w+){_GAP}$", key)
        is_kilo = hertz is not None and hertz["hertz"][0] in "kк"
        rate_hz = _value(match, may_be_grouped=not is_kilo) * (1000 if is_kilo else 1)
        sampling = _SAMPLING.search(key)
        is_filter = re.search(words.FILTER, key[sampling.end() if sampling else 0 :]) is not None
        if not rate_hz or is_filter:
            continue
        interval_s = _value(match, may_be_grouped=False) * ((time_unit and seconds_in(time_unit[1])) or 0)
        is_named = sampling and (hertz or re.search(rf"{words.RATE}|\b(?:fs|sr|sf)\b", key))
        is_in_samples = hertz and (re.search(words.SAMPLING, hertz[0]) or hertz["hertz"] == "sps")
        least_hz = _LEAST_RATE_HZ if re.fullmatch(rf"\W*{words.RATE}\w*\W*", key) else _LEAST_UNNAMED_RATE_HZ
        if sampling and not hertz and interval_s:
            found += [(round(1 / interval_s, 6), True)] if interval_s <= 0.02 else []
        elif is_named or is_in_samples:
            found.append((rate_hz, True))
        elif hertz and rate_hz >= least_hz and not re.search(words.FILTER, line):
            found += [] if re.search(r"[-–~]\s*$", key) else [(rate_hz, False)]
    return found


def _step_mv(line: str) -> float | None:
    for pattern, power in [*_RATIOS, *((pattern, 1) for pattern in _STEPS)]:
        for match in pattern.finditer(line):
            unit = voltage_unit(match["unit"]) or "V"
            if value := _value(match, may_be_grouped=power < 0 and unit == "mV"):
                step_mv = float(value**power * MILLIVOLTS_IN[unit])
                if 0 < step_mv <= _MAX_STEP_MV:
                    return step_mv
    return None


def _row_of_steps(line: str) -> list[float]:
    """Parse a step for each lead, as in `gain (1/mV);200;200;400`. Return none unless they differ."""
    mark = next((mark for mark in ";\t," if line.count(mark) > 2), None)
    key, *cells = line.split(mark) if mark else [line]
    steps_mv = [_step_mv(f"{key}: {cell}") for cell in cells if number(cell)]
    return [step for step in steps_mv if step] if all(steps_mv) and len(set(steps_mv)) > 1 else []


def _unit(titles: list[str], lines: list[str]) -> str | None:
    """Find the unit of voltage that belongs to no number, preferring one after a word like `unit`."""
    keyed, loose = set(), set()
    for title, line in zip(titles, lines, strict=True):
        matches = list(re.finditer(_V, line))
        # In Russian, the symbol for volts is also the word "in".
        for match in [one for one in matches if len(one["unit"]) > 1] or matches:
            before, after = line[: match.start()], line[match.end() :]
            if re.search(rf"(?:\d[\s,;\"]{{0,3}}\(?|{_PER})$", before) and not re.search(
                rf"{words.UNIT}\W*$", before
            ):
                continue
            if re.match(rf"{_PER}|[)\]]?\s*[:=,;\t]\s*[-+±]?\d", after):
                continue
            if re.search(rf"(?:{words.UNIT}|{words.VALUE})\w{{0,2}}\b[^\d]{{0,24}}$", before):
                keyed.add(voltage_unit(match["unit"]))
            elif len(match["unit"]) > 1 and match["unit"].upper() not in title:
                loose.add(voltage_unit(match["unit"]))
    found = keyed or loose
    return found.pop() if len(found) == 1 else None
