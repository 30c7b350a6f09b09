"""Recognises lead names in their many spellings, and derives limb leads from one another."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.files import words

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

# Cabrera's order shows aVR upside down.
INVERTED_AVR = "-aVR"

_SPELLINGS = {name.lower(): name for name in (*STANDARD_LEADS, INVERTED_AVR)}
# Typeset dashes, and the Cyrillic and Greek letters that pass for Latin ones.
_PLAIN = str.maketrans("−–—‐‑аісι", "-----aici")
_BESIDE = rf"(?:{words.LEAD}|{words.RHYTHM})".translate(_PLAIN)
_MINUS = r"(?:neg(?:ative?|ated)?|minus|inv(?:erted|erse|ertiert)?|\(-\))"
# A hyphen that ends a word, as in `ECG-aVR`, is no sign, unless the other leads lack it.
_INVERTED = re.compile(
    rf"^(?:\(-avr\)|-\(avr\)|=-avr|-vr)$|(?:(?<![a-z.\u0400-\u04ff])-|^- |{_MINUS}[\s_]?)avr"
    rf"|avr[\s_]?(?:{_MINUS}|[(\[]{_MINUS}[)\]]|-$)"
)
_TOKEN = r"(?:d[_.-]?)?\s?i{1,3}|~?a ?v_?[rlf]|v[\s_-]?0?[1-6]"
# In Swedish and Norwegian, `lead` is shortened to `avl`.
_KNOWN = re.compile(
    rf"(?:avl[. ]+)?(?:{_BESIDE}[\s_.:-]*)*(?P<lead>{_TOKEN})"
    rf"(?:[\s_-]*{_BESIDE}|[\s_-]+ref|\s*\((?:einthoven|goldberger|wilson|{_BESIDE})\))*\.?"
)
_WITHIN = re.compile(rf"(?<![a-z0-9\u0400-\u04ff])(?:{_TOKEN})(?![a-z0-9\u0400-\u04ff])")
# Names that mean something else elsewhere: C3 and C4 are an EEG's too, and D1 or `Lead 1` any first channel.
_ALIAS = re.compile(
    rf"(?:{_BESIDE}[\s_.:-]*)*(?P<alias>c[1-6]|v[rlf]|(?:[dl][\s_.-]?)?\d{{1,2}})(?:[\s_-]*{_BESIDE})*"
)
# On the skin, but none of the twelve: modified, Frank, posterior and right-sided leads.
_OTHER_SURFACE = re.compile(r"ml ?i{1,3}|mv[1-6]|mcl[1-6]|v[xyz7-9]|v[1-6]r|e[ck]g ?\d?", re.IGNORECASE)


def _plain(name: str) -> str:
    """Fold a name's case and typography, and write the sign of -aVR as `~`."""
    return _INVERTED.sub("~avr", words.fold(name.strip()[:80]).translate(_PLAIN))


def _spelled(token: str) -> str | None:
    return _SPELLINGS.get(re.sub(r"[\s_d0.-]", "", token).replace("~", "-"))


def standard_name(name: str) -> str:
    """Return a lead's standard spelling, such as `aVR` for `Lead AVR`.

    An unknown name comes back trimmed. A number alone, as in `lead 2`, names no lead.
    """
    match = _KNOWN.fullmatch(_plain(name))
    return (match and _spelled(match["lead"])) or name.strip()


def is_standard(name: str) -> bool:
    """Return whether a name spells one of the 12 standard leads, or -aVR."""
    return standard_name(name) in _SPELLINGS.values()


def standard_names(names: Sequence[str]) -> list[str]:
    """Return the standard spellings of a recording's lead names.

    Unlike `standard_name`, this resolves names such as D1 or C1 from the other leads' names.
    """
    found = [standard_name(name) for name in _with_signs(names)]
    if not set(found) & set(STANDARD_LEADS):
        found = _without_shared_words(found)
    aliases = [
        match and re.sub(r"[\s_.-]", "", match["alias"])
        for match in map(_ALIAS.fullmatch, map(_plain, found))
    ]
    meanings: dict[str | None, str] = {}
    if {f"c{lead[1]}" for lead in CHEST_LEADS} <= set(aliases) and not set(CHEST_LEADS) & set(found):
        meanings |= {f"c{lead[1]}": lead for lead in CHEST_LEADS}
    if meanings or len(set(found) & set(STANDARD_LEADS)) >= 3:
        meanings |= {lead[1:].lower(): lead for lead in ("aVR", "aVL", "aVF") if lead not in found}
        for letter in ("d", "l", "") if not {"I", "II", "III"} & set(found) else ():
            if {f"{letter}1", f"{letter}2"} <= set(aliases) and not {f"{letter}0", f"{letter}4"} & set(
                aliases
            ):
                meanings |= {f"{letter}{len(lead)}": lead for lead in ("I", "II", "III")}
                break
    return [meanings.get(alias, name) for alias, name in zip(aliases, found, strict=True)]


def _with_signs(names: Sequence[str]) -> list[str]:
    """Decide from the other names whether the hyphen in `Lead-aVR` is a minus sign.

    It is one beside `LeadV1`, and only a hyphen beside `Lead-V1`.
    """
    plain = [_plain(name) for name in names]
    marks = [match[1] for name in plain if (match := re.search(r"(-?) ?(?:v[1-6]|av[lf])", name))]
    if not marks or any(marks):
        return list(names)
    return [re.sub(r"(?i)(?<=[\w.])[-−–]avr", " -aVR", name) for name in names]


def _without_shared_words(names: list[str]) -> list[str]:
    """Strip words that surround three or more leads alike, which mean "lead" in some language.

    Nothing is stripped if there are two such sets, as of raw and filtered leads, or if the set is just I, II
    and III, which may only number the channels.
    """
    sets: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for index, name in enumerate(map(_plain, names)):
        if len(found := list(_WITHIN.finditer(name))) == 1 and (lead := _spelled(found[0][0])):
            sets[name[: found[0].start()].strip(), name[found[0].end() :].strip()][index] = lead
    full = [
        one for one in sets.values() if len(leads := set(one.values())) >= 3 and leads != {"I", "II", "III"}
    ]
    return [full[0].get(index, name) for index, name in enumerate(names)] if len(full) == 1 else names


def holds_lead(text: str) -> bool:
    """Return whether the text contains a standard lead's name."""
    return is_standard(text) or _WITHIN.search(_plain(text)) is not None


def is_surface_lead(name: str) -> bool:
    """Return whether a lead is recorded on the skin: a standard, modified, Frank or extra chest lead."""
    return name in STANDARD_LEADS or _OTHER_SURFACE.fullmatch(name) is not None


def live_rows(samples_mv: Floats) -> Booleans:
    """Return a mask of the leads, in (leads, samples), that are neither flat nor all gaps."""
    return np.asarray(np.fmax.reduce(samples_mv, axis=1) > np.fmin.reduce(samples_mv, axis=1))


def limb_weights(wanted: Sequence[str], sources: Sequence[str]) -> Floats:
    """Express each wanted limb lead as weights of the two `sources`, in an array of (wanted, 2)."""
    inverse = np.linalg.inv([LIMB_WEIGHTS[name] for name in sources])
    return np.asarray(np.array([LIMB_WEIGHTS[name] for name in wanted]) @ inverse)


def derive_limb_leads(leads: Sequence[str], samples_mv: Floats) -> dict[str, Floats]:
    """Compute the absent limb leads from any two that carry a signal, by Einthoven's law."""
    absent = [name for name in LIMB_WEIGHTS if name not in leads]
    if not absent:
        return {}
    live = live_rows(samples_mv)
    sources = [name for name in LIMB_WEIGHTS if name in leads and live[leads.index(name)]][:2]
    if len(sources) < 2:
        return {}
    first, second = (samples_mv[leads.index(name)] for name in sources)
    weights = limb_weights(absent, sources)
    return {name: row[0] * first + row[1] * second for name, row in zip(absent, weights, strict=True)}
