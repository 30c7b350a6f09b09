"""Finds what a label means: a set of the heart's sites, known by any of its names.

Regions and their aliases come from the model's atlas. Case, accents, punctuation and the order of words do
not count. A label that is finer than the atlas, such as "anterolateral mitral annulus", means the area that
holds it. A label whose area would not hold it, such as "septal papillary muscle", is unknown.
"""

import difflib
import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecglocate.arrays import Booleans
from ecglocate.stored.atlas import HeartMap
from ecglocate.validation import vocabulary
from ecglocate.validation.vocabulary import label_words

Side = Literal["right", "left"]
SIDES: tuple[Side, Side] = ("right", "left")
TRACTS: dict[Side, str] = {"right": "RVOT", "left": "LVOT"}
_VENTRICLES: dict[Side, str] = {"right": "rv", "left": "lv"}
_MOST_WORDS = 8
# One wrong or swapped letter in four. An abbreviation of three letters is too near to others for a hint.
_HINT_SIMILARITY, _LEAST_HINT_LETTERS = 0.75, 4


@dataclass(frozen=True, eq=False)
class Area:
    """An area is the sites that a label means. The label of a recording without ischemia has none."""

    name: str
    sites: Booleans
    kind: Literal["region", "chamber", "wall", "territory"] = "region"

    def holds(self, other: Area) -> bool:
        """Say whether all the other's sites are in this area."""
        return not (other.sites & ~self.sites).any()


def _keys(words: Sequence[str]) -> tuple[str, str]:
    """Return a key that ignores where words are parted, and one that ignores their order."""
    return "".join(words), " ".join(sorted(words))


class Areas:
    """The areas are the parts of one model's heart that a label can name.

    With `has_territories`, labels are of arteries, walls and controls.
    """

    def __init__(self, heart: HeartMap, *, has_territories: bool) -> None:
        self._heart, self.has_territories = heart, has_territories
        self._by_key: dict[str, Area] = {}
        self._known_words: set[str] = set()
        # The names that a message offers.
        self.offered: list[str] = []
        # Where two kinds share a name, the one that is added first keeps it.
        if has_territories:
            self._add_territories()
        self._add_regions()
        for name, others in vocabulary.SYNONYMS.items():
            if area := self._named(name):
                self._name(area, *others)
        segment_names = np.array([site.segment_name for site in heart.sites])
        for name in dict.fromkeys(segment_names.tolist()):
            self._add(Area(name, segment_names == name), is_offered=False)
        self._parts = {self._named(name): parts for name, parts in vocabulary.PARTS.items()}

    def _add_territories(self) -> None:
        territories = np.array([site.territory for site in self._heart.sites])
        for name in sorted(set(territories.tolist())):
            self._add(Area(name, territories == name, "territory"), *vocabulary.ARTERIES.get(name, ()))
        segments = [site.segment for site in self._heart.sites]
        for name, numbers in vocabulary.WALLS.items():
            self._add(Area(name, np.isin(segments, numbers), "wall"), f"{name} wall")
        control = Area(vocabulary.NO_ISCHEMIA[0], np.zeros(len(segments), dtype=bool))
        self._name(control, *vocabulary.NO_ISCHEMIA)
        self.offered.append(control.name)

    def _add_regions(self) -> None:
        heart, is_offered = self._heart, not self.has_territories
        regions = np.array([site.region for site in heart.sites])
        for chamber, others in vocabulary.CHAMBERS.items():
            members = [name for name, held in heart.chambers.items() if held == chamber]
            self._add(Area(chamber, np.isin(regions, members), "chamber"), *others)
        named = defaultdict(list)
        for region in heart.regions:
            self._add(Area(region.name, regions == region.name), is_offered=is_offered)
            for alias in region.aliases:
                named[alias].append(region.name)
        for alias, members in named.items():
            if len(members) > 1:
                self._add(Area(alias, np.isin(regions, members)), is_offered=is_offered)
            elif alias not in vocabulary.FALSE_ALIASES and (area := self._named(members[0])):
                self._name(area, alias)

    def _add(self, area: Area, *others: str, is_offered: bool = True) -> None:
        """Names for the same sites share one area, so that they are one class in a table."""
        # One person's heart may lack a region.
        if not area.sites.any():
            return
        twins = (one for one in dict.fromkeys(self._by_key.values()) if np.array_equal(one.sites, area.sites))
        self._name(next(twins, area), area.name, *others)
        if is_offered and self._named(area.name) is area:
            self.offered.append(area.name)

    def _name(self, area: Area, *names: str) -> None:
        for words in map(label_words, names):
            self._known_words.update(words)
            for key in _keys(words):
                self._by_key.setdefault(key, area)

    def _exactly(self, words: Sequence[str]) -> Area | None:
        return next((self._by_key[key] for key in _keys(words) if key in self._by_key), None)

    def _named(self, name: str) -> Area | None:
        return self._exactly(label_words(name))

    def find(self, label: str, within: Area | None = None) -> Area | None:
        """Return the label's area, or None if it has no one meaning.

        `within` is what a coarser column says. It settles a label such as "free wall" or "LC", and one that
        lies on its other side is None too.
        """
        words = label_words(label)
        area = self._exactly(words)
        words = [word for word in words if not vocabulary.FILLER.fullmatch(word)]
        if within is None:
            return area or self._widened(words) or self._after_side(words)
        side = self.side(within)
        if side and vocabulary.CUSP.fullmatch(" ".join(words)):
            return self._cusp(words, side)
        area = area or self._widened(words) or self._after_side(words)
        if area and within.holds(area):
            return area
        # "Septal" alone is the ventricles' septum, and "anterior wall" the left ventricle's.
        if all(map(vocabulary.QUALIFIER.fullmatch, words)):
            owner = [_VENTRICLES[side]] if side == within.name and side else label_words(within.name)
            return self._widened([*owner, *words])
        if area and area.holds(within):
            return within
        # The septum has both sides, and an area such as the apex may have.
        return area if area and not {side, self.side(area)} >= {*SIDES} else None

    def _widened(self, words: Sequence[str]) -> Area | None:
        """Leave out as few qualifiers as gives one area, which must have the parts that they name."""
        qualifiers = [at for at, word in enumerate(words) if vocabulary.QUALIFIER.fullmatch(word)]
        rest = {word for at, word in enumerate(words) if at not in qualifiers}
        if area := self._exactly(words):
            return area
        if len(words) > _MOST_WORDS:
            return None
        is_septal = any(map(vocabulary.SEPTAL.fullmatch, words))
        if (
            is_septal
            and not {"free", "freewall", "lateral"} & set(words)
            and (rest <= {*_VENTRICLES.values(), "ventricular"} if rest else "septum" in words)
        ):
            return self._named("septum")
        # Of "anterior septal", neither half may stand for the whole.
        if not rest and sum(not vocabulary.USUAL_PARTS.fullmatch(word) for word in words) > 1:
            return None
        for count in range(1, len(qualifiers) + 1):
            readings = set()
            for dropped in itertools.combinations(qualifiers, count):
                area = self._exactly([word for at, word in enumerate(words) if at not in dropped])
                parts = self._parts.get(area, vocabulary.USUAL_PARTS)
                if area and all(parts.fullmatch(words[at]) for at in dropped):
                    readings.add(area)
            if len(readings) == 1:
                return readings.pop()
        return None

    def _after_side(self, words: Sequence[str]) -> Area | None:
        """Read a label that opens with its side, as "Right LC" and "RV moderator band" do."""
        side = next((side for side in SIDES if {side, _VENTRICLES[side]} & {*words[:1]}), None)
        rest = words[1:]
        # "Right cusp" may be the aortic valve's, and "right septal" the outflow tract's or not.
        if side is None or all(map(vocabulary.QUALIFIER.fullmatch, rest)) or "".join(rest).startswith("cusp"):
            return None
        if vocabulary.CUSP.fullmatch(" ".join(rest)):
            return self._cusp(rest, side)
        area = self._widened(rest)
        return area if area and self.side(area) == side else None

    def _cusp(self, words: Sequence[str], side: Side) -> Area | None:
        if side == "right":
            return self._named(TRACTS[side])
        return None if words[0] in ("ac", "anterior") else self._named("aortic cusps")

    def side(self, area: Area) -> Side | None:
        """Return the ventricle that holds all of an area, if one does."""
        return next((side for side in SIDES if self._holds(side, area)), None)

    def outflow_side(self, area: Area) -> Side | None:
        """Return the side of the outflow tract that holds all of an area, if one does."""
        return next((side for side in SIDES if self._holds(TRACTS[side], area)), None)

    def _holds(self, name: str, area: Area) -> bool:
        outer = self._named(name)
        return outer is not None and bool(area.sites.any()) and outer.holds(area)

    def nearest_name(self, label: str) -> str | None:
        """Return the area that a mistyped label may mean, unless that could put it in the wrong ventricle."""
        words = label_words(label[:80])
        is_mistyped = any(
            word not in self._known_words and not vocabulary.QUALIFIER.fullmatch(word) for word in words
        )
        if not is_mistyped or len("".join(words)) < _LEAST_HINT_LETTERS:
            return None
        keys = difflib.get_close_matches("".join(words), self._by_key, n=4, cutoff=_HINT_SIMILARITY)
        close = [self._by_key[key] for key in keys]
        if close and keys[0][0] != words[0][0]:
            return None
        return close[0].name if len(set(map(self.side, close))) == 1 else None

    def with_kind(self, kind: str) -> list[Area]:
        """Return the areas of one kind, in the order in which they were added."""
        return [area for area in dict.fromkeys(self._by_key.values()) if area.kind == kind]

    def around(self, site: int, kind: str | None = None) -> Area:
        """Return the first area of that kind to hold a site. Without a kind: its territory, or its region."""
        own = self._heart.sites[site]
        if kind in ("wall", "chamber"):
            return next(area for area in self.with_kind(kind) + self.with_kind("chamber") if area.sites[site])
        name = own.territory if self.has_territories and not kind else own.region
        return self._by_key["".join(label_words(name))]
