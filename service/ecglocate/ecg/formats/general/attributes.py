"""Reads an ECG's rate, unit, gain and leads from the small arrays of a MATLAB, NumPy or HDF5 file."""

import math
import re
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ecglocate.ecg.files.source import Channel
from ecglocate.ecg.files.units import voltage_unit
from ecglocate.ecg.leads import is_standard, standard_names
from ecglocate.ecg.signals import Signal, scaled
from ecglocate.ecg.tables.labels import split_label
from ecglocate.ecg.tables.titles import Settings, settings_in


class Array(Protocol):
    """An array is NumPy's, or lies in a file and is read as far as it is indexed.

    Text is always the former.
    """

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the length of each axis."""

    @property
    def dtype(self) -> np.dtype[Any]:
        """Return the type of the elements."""

    def __getitem__(self, key: Any, /) -> Any: ...


Arrays = Mapping[str, Array]

# Names, in lower case and without underscores, hyphens or spaces.
_RATE = re.compile(
    r"(ecg|signal)?(fs|sr|sf|srate|sfreq|rate|hz|freq|frequency|sampl(e|ing)(rate|freq|frequency))(hz)?"
)
_UNIT = re.compile(r"(ecg|signal|physical|amplitude|voltage|data)?units?|physicaldimension")
_LEADS = re.compile(
    r"(leads?|channels?|ch|chan|sig|signal|column)(names?|labels?|order)?|labels?|columns|block0items"
)
# WFDB calls a lead's name its description, and so does ecg-kit.
_DESCRIPTIONS = re.compile(r"desc|descriptions?")
# Counts a unit, and units a count. The name may hold the unit.
_GAIN = re.compile(r"(adc)?gain|(?:counts?|adus?|units?|lsb|digits?|gain)per(?P<unit>[mu]?v)")
_STEP = re.compile(
    r"scale|scal(e|ing)factor|resolution|lsb|conversion|(?P<unit>[mun]?v)per(?:count|adu|unit|lsb|bit|digit)"
)
_ZERO = re.compile(r"baseline|adczero")
# Settings are small. A larger array under such a name is something else.
_MAX_SETTING_SIZE = 1000
_MAX_SETTINGS = 50
# This many samples show whether an array of floats holds counts.
_JUDGED_SAMPLES = 2000


def leaf(name: str) -> str:
    """Return the last part of a dotted name."""
    return name.rpartition(".")[2]


def whole(array: Array) -> NDArray[Any]:
    """Load all of an array into memory."""
    return np.asarray(array[(slice(None),) * len(array.shape)])


def is_rate(name: str) -> bool:
    """Return whether an array's name is a usual one for the sample rate."""
    return _RATE.fullmatch(_key(name)) is not None


def lead_labels(arrays: Arrays, chosen: str) -> list[str]:
    """Find the chosen array's lead names: under a usual name, or as the only list of standard leads."""
    if found := _nearest(arrays, chosen, _LEADS, "US"):
        return _texts(found[1])
    lists = {tuple(_texts(whole(arrays[name]))) for name in _own(arrays, chosen, "US")}
    lists = {labels for labels in lists if sum(map(is_standard, standard_names(labels))) > 2}
    if len(lists) == 1:
        return list(lists.pop())
    found = _nearest(arrays, chosen, _DESCRIPTIONS, "US")
    return labels if found and len(labels := _decoded(found[1])) > 1 else []


def described(arrays: Arrays, chosen: str, signals: list[Signal], labels: list[str]) -> list[Channel]:
    """Make channels with the rate, the units and, for ADC counts, the gain that the file gives."""
    count = len(signals)
    rates, found = _nearest(arrays, chosen, _RATE, "iuf"), _nearest(arrays, chosen, _UNIT, "US")
    rate_hz = float(rates[1].flat[0]) if rates and np.all(rates[1] == rates[1].flat[0]) else None
    units = _texts(found[1]) if found else [split_label(leaf(chosen))[1] or ""]
    units = units if len(units) == count else [units[0] if len(units) == 1 else ""] * count
    has_units = all(map(voltage_unit, units))
    settings = Settings() if rates and has_units else _as_titles(arrays, chosen)
    if not rates and not settings.is_rate_assumed:
        rate_hz = settings.sample_rate_hz
    steps, zeros = [1.0] * count, [0.0] * count
    scale = _scale(arrays, chosen, units)
    if scale is None and settings.step_mv and not has_units:
        scale = [settings.step_mv] * count, ["mV"] * count
    if scale and _are_counts(arrays[chosen], signals, units):
        steps, units = scale
        if (zero := _nearest(arrays, chosen, _ZERO, "iuf")) and zero[1].size in (1, count):
            zeros = np.broadcast_to(zero[1].astype(float).ravel(), count).tolist()
    channels = []
    for signal, label, unit, step, zero_count in zip(signals, labels, units, steps, zeros, strict=True):
        name, own = split_label(label)
        channels.append(Channel(_scaled(signal, step, zero_count), name, own or unit or None, rate_hz, step))
    return channels


def _key(name: str) -> str:
    return re.sub(r"[\s_()\[\]-]", "", leaf(name).lower())


def _owners(chosen: str) -> list[str]:
    """List the chosen array and the groups that hold it, from the innermost outward."""
    return [chosen.rsplit(".", depth)[0] for depth in range(chosen.count(".") + 1)] + [""]


def _small(arrays: Arrays, kinds: str) -> list[str]:
    return [
        name
        for name, array in arrays.items()
        if array.dtype.kind in kinds and 0 < math.prod(array.shape) <= _MAX_SETTING_SIZE
    ]


def _own(arrays: Arrays, chosen: str, kinds: str) -> list[str]:
    owners = _owners(chosen)
    return [name for name in _small(arrays, kinds) if name.rpartition(".")[0] in owners][:_MAX_SETTINGS]


def _nearest(
    arrays: Arrays, chosen: str, pattern: re.Pattern[str], kinds: str
) -> tuple[str, NDArray[Any]] | None:
    """Find the small array of such a name that belongs to the ECG or its groups, or else is the only one."""
    found = [name for name in _small(arrays, kinds) if pattern.fullmatch(_key(name))]
    for owner in _owners(chosen):
        if own := [name for name in found if name.rpartition(".")[0] == owner]:
            found = own
            break
    else:
        # Another array's attribute is about that array.
        found = [name for name in found if name.rpartition(".")[0] not in arrays]
    values = [whole(arrays[name]) for name in found[:_MAX_SETTINGS]]
    return (found[0], values[0]) if found and all(np.array_equal(one, values[0]) for one in values) else None


def _decoded(array: NDArray[Any]) -> list[str]:
    encoding = f"utf-32-{'be' if array.dtype.str[0] == '>' else 'le'}" if array.dtype.kind == "U" else "utf-8"
    # From the bytes, because a damaged file may hold what is no character.
    return [entry.tobytes().decode(encoding, errors="replace").strip("\0 ") for entry in array.reshape(-1, 1)]


def _texts(array: NDArray[Any]) -> list[str]:
    if len(texts := _decoded(array)) > 1:
        return texts
    # One text may list them, perhaps as Python or JSON would.
    text = re.sub(r"^\[(.*)\]$", r"\1", texts[0][: 20 * _MAX_SETTING_SIZE])
    marks = r"[,;|]" if re.search("[,;|]", text) or len(text.split()) < 3 else r"\s+"
    return [one.strip("\"' ") for one in re.split(marks, text)]


def _as_titles(arrays: Arrays, chosen: str) -> Settings:
    """Under other names, single values are read like a table's titles: `abtastrate: 250`."""
    titles = []
    for name in _own(arrays, chosen, "iufUS"):
        if math.prod(arrays[name].shape) == 1:
            value = whole(arrays[name])
            titles.append(f"{leaf(name)}: {_decoded(value)[0] if value.dtype.kind in 'US' else value.item()}")
    return settings_in(titles)


def _scale(arrays: Arrays, chosen: str, units: list[str]) -> tuple[list[float], list[str]] | None:
    """Return each lead's size of one ADC count and its unit, or None if the file gives none."""
    for pattern, power in ((_GAIN, -1), (_STEP, 1)):
        found = _nearest(arrays, chosen, pattern, "iuf")
        sizes = found[1].astype(float).ravel() if found else np.empty(0)
        if found is None or sizes.size not in (1, len(units)) or not ((sizes > 1e-30) & (sizes < 1e30)).all():
            continue
        own_unit = (match := pattern.fullmatch(_key(found[0]))) and match["unit"]
        # Without a unit it is of no use. Beside microvolts, a gain is the amplifier's.
        usable = ("mV", "V") if power < 0 else ("mV", "V", "uV", "nV")
        if own_unit or all(voltage_unit(unit) in usable for unit in units):
            steps = np.broadcast_to(sizes**power, len(units)).tolist()
            return steps, [own_unit] * len(units) if own_unit else units
    return None


def _are_counts(array: Array, signals: list[Signal], units: list[str]) -> bool:
    """Return whether the samples are ADC counts, which MATLAB keeps as floats.

    Whole microvolts may be just that, but no ECG is stored in whole millivolts.
    """
    if array.dtype.kind in "iu":
        return True
    if any(voltage_unit(unit) in ("uV", "nV") for unit in units):
        return False
    values = np.concatenate([one.read(0, min(len(one), _JUDGED_SAMPLES), {}) for one in signals[:2]])
    values = values[np.isfinite(values)]
    return bool(values.any() and (values % 1 == 0).all())


def _scaled(signal: Signal, step: float, zero: float) -> Signal:
    if (step, zero) == (1, 0):
        return signal
    return Signal(len(signal), lambda first, stop, memo: scaled(signal.read(first, stop, memo), step, zero))
