"""Recognises units of voltage and time, however a file spells them."""

from ecglocate.ecg.files.words import SECONDS_IN, VOLTAGES, fold
from ecglocate.errors import InputError

MILLIVOLTS_IN = {"V": 1000.0, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
OFFERED_UNITS = ("V", "mV", "uV")


def voltage_unit(text: str) -> str | None:
    """Return the key of `MILLIVOLTS_IN` that the text spells, or None."""
    return VOLTAGES.get(fold(text[:40]).replace(" ", ""))


def seconds_in(text: str) -> float | None:
    """Return the length in seconds of the unit of time that the text spells, or None."""
    return SECONDS_IN.get(fold(text[:40]).strip(" ."))


def checked_unit(text: str) -> str:
    """Return a unit that the user gave as V, mV or uV, or raise an InputError."""
    unit = voltage_unit(text)
    if unit not in OFFERED_UNITS:
        raise InputError("unknown_unit", f"unit: got {text[:20]!r}, expected V, mV or uV")
    return unit
