"""Lead names, and what the limb leads say of each other."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ecglocate.arrays import Booleans, Floats

# Each limb lead as weights of I and II (Einthoven, Goldberger).
LIMB_WEIGHTS: dict[str, tuple[float, float]] = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
}
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
STANDARD_LEADS = (*LIMB_WEIGHTS, *CHEST_LEADS)

_SPELLINGS = {name.lower(): name for name in STANDARD_LEADS} | {"di": "I", "dii": "II", "diii": "III"}
_DECORATED = re.compile(
    r"(?:(?:mdc|ecg|ekg|lead|ld|ableitung|abl\.|d[eé]rivation|derivaci[oó]n|derivazione)[\s_.:-]*)*"
    r"(?P<lead>d?i{1,3}|av[rlf]|v[\s_]?[1-6])"
    r"(?:[\s_-]+(?:lead|ecg|ekg|ref)|\s*\((?:einthoven|goldberger|wilson)\))?"
)
# On the skin, but none of the twelve: modified, Frank, posterior and right-sided leads.
_OTHER_SURFACE = re.compile(r"ml ?i{1,3}|mv[1-6]|mcl[1-6]|v[xyz7-9]|v[1-6]r|e[ck]g ?\d?", re.IGNORECASE)


def standard_name(name: str) -> str:
    """`Lead AVR` is `aVR`. An unknown name comes back trimmed; a number, as in `lead 2`, names no lead."""
    name = name.strip()
    match = _DECORATED.fullmatch(unicodedata.normalize("NFKC", name[:80]).lower())
    return _SPELLINGS[re.sub(r"[\s_]", "", match["lead"])] if match else name


def standard_names(names: Sequence[str]) -> list[str]:
    """Also takes C1–C6, the IEC's chest leads, but only as a full set: C3 and C4 alone are an EEG's."""
    found = [standard_name(name) for name in names]
    iec = {f"C{lead[1]}": lead for lead in CHEST_LEADS}
    if set(iec) <= {name.upper() for name in found} and not set(CHEST_LEADS) & set(found):
        return [iec.get(name.upper(), name) for name in found]
    return found


def is_surface_lead(name: str) -> bool:
    return name in STANDARD_LEADS or _OTHER_SURFACE.fullmatch(name) is not None


def live_rows(samples_mv: Floats) -> Booleans:
    """Which leads are neither flat nor all gaps."""
    return np.asarray(np.fmax.reduce(samples_mv, axis=1) > np.fmin.reduce(samples_mv, axis=1))


def derive_limb_leads(leads: Sequence[str], samples_mv: Floats) -> dict[str, Floats]:
    """The absent limb leads, from any two that carry a signal."""
    absent = [name for name in LIMB_WEIGHTS if name not in leads]
    if not absent:
        return {}
    live = live_rows(samples_mv)
    sources = [name for name in LIMB_WEIGHTS if name in leads and live[leads.index(name)]][:2]
    if len(sources) < 2:
        return {}
    first, second = (samples_mv[leads.index(name)] for name in sources)
    weights = np.array([LIMB_WEIGHTS[name] for name in absent]) @ np.linalg.inv(
        [LIMB_WEIGHTS[name] for name in sources]
    )
    return {name: row[0] * first + row[1] * second for name, row in zip(absent, weights, strict=True)}
