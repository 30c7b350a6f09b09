"""Units of voltage and time, as files spell them."""

from ecglocate.ecg.files.words import SECONDS_IN, VOLTAGES, fold
from ecglocate.errors import InputError

MILLIVOLTS_IN = {"V": 1000.0, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
OFFERED_UNITS = ("V", "mV", "uV")


def voltage_unit(text: str) -> str | None:
    """The key of `MILLIVOLTS_IN` that `text` spells, if any."""
    return VOLTAGES.get(fold(text[:40]).replace(" ", ""))


def seconds_in(text: str) -> float | None:
    """The size of the unit of time that `text` spells, if any."""
    return SECONDS_IN.get(fold(text[:40]).strip(" ."))


def checked_unit(text: str) -> str:
    unit = voltage_unit(text)
    if unit not in OFFERED_UNITS:
        raise InputError("unknown_unit", f"unit: got {text[:20]!r}, expected V, mV or uV")
    return unit
