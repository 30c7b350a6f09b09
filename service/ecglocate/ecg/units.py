"""Units of voltage, as files spell them."""

import unicodedata

from ecglocate.errors import InputError

MILLIVOLTS_IN = {"V": 1000.0, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
OFFERED_UNITS = ("V", "mV", "uV")

_PREFIXES = {"": "V", "m": "mV", "milli": "mV", "n": "nV", "nano": "nV"} | dict.fromkeys(
    # After Greek mu come its bytes in UTF-8, Mac Roman and DOS, each read as Windows-1252.
    ("u", "micro", "mikro", "mc", "μ", "âμ", "î1⁄4", "æ"),
    "uV",
)
_SPELLINGS = {prefix + volt: unit for prefix, unit in _PREFIXES.items() for volt in ("v", "volt", "volts")}


def voltage_unit(text: str) -> str | None:
    """The key of `MILLIVOLTS_IN` that `text` spells, if any."""
    return _SPELLINGS.get(unicodedata.normalize("NFKC", text[:40]).strip().lower())


def checked_unit(text: str) -> str:
    unit = voltage_unit(text)
    if unit not in OFFERED_UNITS:
        raise InputError("unknown_unit", f"unit: got {text[:20]!r}, expected V, mV or uV")
    return unit
