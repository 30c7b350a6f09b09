"""What a label means: a set of the mean heart's sites, found by any of its names.

Regions and their aliases come from the model's atlas. Case, accents, punctuation and the order of words do
not count. A label that is finer than the atlas, such as "anterolateral mitral annulus", means the area that
holds it.
"""

import difflib
import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecglocate.arrays import Booleans
from ecglocate.ecg.files.words import fold
from ecglocate.stored.atlas import HeartMap

_CHAMBERS = {
    "left": ("LV", "left ventricle", "left ventricular"),
    "right": ("RV", "right ventricle", "right ventricular"),
    "septum": (),
}
# The walls by which ischemia is described, as AHA segments (Cerqueira et al. 2002). The first five and the
# right ventricle part the heart among them, and the others overlap these.
_WALLS = {
    "anterior": (1, 7, 13),
    "septal": (2, 3, 8, 9, 14),
    "inferior": (4, 10, 15),
    "lateral": (5, 6, 11, 12, 16),
    "apex": (17,),
    "apical": (13, 14, 15, 16, 17),
    "anteroseptal": (1, 2, 7, 8, 13, 14),
    "anterolateral": (1, 6, 7, 12, 13, 16),
    "inferoseptal": (3, 4, 9, 10, 14, 15),
    "inferolateral": (4, 5, 10, 11, 15, 16),
    "posterior": (4, 5, 11),
}
_ARTERIES = {
    "LAD": ("left anterior descending", "RIVA"),
    "LCx": ("Cx", "circumflex", "left circumflex", "RCx"),
    "RCA": ("right coronary", "right coronary artery"),
}
_NO_ISCHEMIA = ("none", "normal", "control", "no ischemia", "no ischaemia")
# Further names for those of the atlas.
_SYNONYMS = {
    "aortic cusps": (
        *("cusp", "cusps", "coronary cusp", "non-coronary cusp", "ASV", "aortic sinus", "LCC-RCC commissure"),
        *("LCC-RCC junction", "L-R commissure", "LCC-RCC ILT", "interleaflet triangle", "LSV", "RSV", "NSV"),
    ),
    "pulmonary cusp": ("pulmonary artery", "pulmonary valve", "pulmonary sinus cusp", "PSC"),
    "RVOT": ("RV outflow", "RV outflow tract"),
    "LVOT": ("LV outflow", "LV outflow tract"),
    "LV summit": ("left ventricular summit", "anterior interventricular vein", "GCV-AIV", "DGCV"),
    "mitral annulus": ("mitral valve", "mitral annular", "MV", "MVA"),
    "tricuspid annulus": ("tricuspid valve", "tricuspid annular", "TV", "TVA"),
    "para-Hisian": ("para-His", "His bundle"),
    "crux": ("MCV", "middle cardiac vein"),
    "RV apex": ("right ventricular apex",),
    "LV apex": ("left ventricular apex",),
    "papillary muscle": ("pap", "pap muscle", "LV papillary muscle"),
    "anterolateral papillary muscle": ("AL pap", "anterolateral papillary", "anterolateral PM", "AL-PAP"),
    "posteromedial papillary muscle": ("PM pap", "posteromedial papillary", "posteromedial PM", "PM-PAP"),
}
# Words that say nothing of the place.
_FILLER = re.compile(
    r"the|of|origin|region|area|site|pvcs?|vt|territory|artery|occlusion|(ste)?mi|isch\w+|infarct\w*"
)
# Words that narrow a place down. Without them a label is wider, and still true.
_QUALIFIER = re.compile(
    r"(antero|postero|infero|supero|mid)?(anterior|posterior|inferior|superior|septal|lateral|medial|basal|apical)"
    r"|proximal|prox|mid|distal|ostial|high|low|free|wall|freewall|other|(endo|epi)(cardial|cardium)?|intramural"
)
_MOST_WORDS = 8


@dataclass(frozen=True, eq=False)
class Area:
    """`sites` marks those that belong to it. The label of a recording without ischemia has none."""

    name: str
    sites: Booleans
    kind: Literal["region", "chamber", "wall", "territory"] = "region"


def _words_of(label: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(label))


def _keys_of(words: Sequence[str]) -> tuple[str, str]:
    """One that ignores where words are parted, and one that ignores their order."""
    return "".join(words), " ".join(sorted(words))


class Areas:
    def __init__(self, heart: HeartMap, *, is_ischemia: bool) -> None:
        self._heart, self._is_ischemia = heart, is_ischemia
        self._by_key: dict[str, Area] = {}
        # The names that a message offers.
        self.offered: list[str] = []
        # Where two kinds share a name, the one that is added first keeps it.
        if is_ischemia:
            territories = np.array([site.territory for site in heart.sites])
            for name in sorted(set(territories.tolist())):
                self._add(Area(name, territories == name, "territory"), *_ARTERIES.get(name, ()))
            segments = [site.segment for site in heart.sites]
            for name, numbers in _WALLS.items():
                self._add(Area(name, np.isin(segments, numbers), "wall"), f"{name} wall")
            self._add(Area(_NO_ISCHEMIA[0], np.zeros(len(segments), dtype=bool)), *_NO_ISCHEMIA)
        regions = np.array([site.region for site in heart.sites])
        for chamber, others in _CHAMBERS.items():
            members = [name for name, held in heart.chambers.items() if held == chamber]
            self._add(Area(chamber, np.isin(regions, members), "chamber"), *others)
        named = defaultdict(list)
        for region in heart.regions:
            self._add(Area(region.name, regions == region.name), is_offered=not is_ischemia)
            for alias in region.aliases:
                named[alias].append(region.name)
        for alias, members in named.items():
            if len(members) > 1:
                self._add(Area(alias, np.isin(regions, members)), is_offered=not is_ischemia)
            else:
                self._name(self._by_key["".join(_words_of(members[0]))], alias)
        for name, others in _SYNONYMS.items():
            if area := self._exactly(_words_of(name)):
                self._name(area, *others)
        segment_names = np.array([site.segment_name for site in heart.sites])
        for name in dict.fromkeys(segment_names.tolist()):
            self._add(Area(name, segment_names == name), is_offered=False)

    def _add(self, area: Area, *others: str, is_offered: bool = True) -> None:
        """Names for the same sites share one area, so that they are one class in a table."""
        twins = (one for one in self._by_key.values() if np.array_equal(one.sites, area.sites))
        first = next(twins, area)
        self._name(first, area.name, *others)
        if is_offered and self._exactly(_words_of(area.name)) is area:
            self.offered.append(area.name)

    def _name(self, area: Area, *names: str) -> None:
        for name in names:
            for key in _keys_of(_words_of(name)):
                self._by_key.setdefault(key, area)

    def _exactly(self, words: Sequence[str]) -> Area | None:
        return next((self._by_key[key] for key in _keys_of(words) if key in self._by_key), None)

    def find(self, label: str) -> Area | None:
        """With as few of its qualifiers left out as gives one meaning."""
        words = _words_of(label)
        if area := self._exactly(words):
            return area
        words = [word for word in words if not _FILLER.fullmatch(word)]
        qualifiers = [at for at, word in enumerate(words) if _QUALIFIER.fullmatch(word)]
        # Of "anterior septal", neither half may stand for the whole.
        most = len(qualifiers) if len(qualifiers) < len(words) <= _MOST_WORDS else 0
        for count in range(most + 1):
            readings = {
                self._exactly([word for at, word in enumerate(words) if at not in dropped])
                for dropped in itertools.combinations(qualifiers, count)
            } - {None}
            if len(readings) == 1:
                return readings.pop()
        return None

    def nearest_name(self, label: str) -> str | None:
        close = difflib.get_close_matches("".join(_words_of(label[:80])), self._by_key, n=1, cutoff=0.7)
        return self._by_key[close[0]].name if close else None

    def of_kind(self, kind: str) -> list[Area]:
        return [area for area in dict.fromkeys(self._by_key.values()) if area.kind == kind]

    def around(self, site: int, kind: str | None = None) -> Area:
        """The first area of that kind to hold a site. Without a kind: its territory, or its region."""
        own = self._heart.sites[site]
        if kind in ("wall", "chamber"):
            return next(area for area in self.of_kind(kind) + self.of_kind("chamber") if area.sites[site])
        return self._by_key[
            "".join(_words_of(own.territory if self._is_ischemia and not kind else own.region))
        ]
