"""Draws the network's training cases: real median beats, half of them with a simulated change.

A thousand patients are few, so each beat is varied as people and recordings vary: toward or away from another
of its group, in gain, in its electrodes' places, from day to day, and by the noise of other records' beats.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ecglocate.arrays import Booleans, Floats, Floats32, Integers
from ecglocate.inversion.posterior.network import with_coverage
from ecglocate.questions.ischemia.features import MID_ST, RECOVERY, LevelFeatures, Observations
from ecglocate.questions.ischemia.measurement import BEAT_TIMES_MS
from ecglocate.questions.ischemia.patterns import CLASSES
from ecglocate_training.ischemia.backgrounds import GROUP_SHARES, SECONDARY_GROUPS, Backgrounds
from ecglocate_training.ischemia.changes import Changes, drawn_courses, peak_shifts_mv
from ecglocate_training.posterior.augmentation import drawn_coverages, lead_errors

# The spread of the change in ST level between one person's ECGs, in I, II and V1–V6. It is √2 times one
# ECG's, which was measured on 31 pairs of normal PTB-XL records, a median of 100 days apart.
DAILY_CHANGE_MV = 2**0.5 * np.array([0.014, 0.013, 0.019, 0.028, 0.031, 0.025, 0.020, 0.022])
# Young men's high ST segments in V1–V3 pass for ischemia, so they are drawn this much more often.
_YOUNG_MEN_WEIGHT = 2.5
# A fainter region is scaled up to this, without a baseline and with one: nothing tells it from health.
_FAINTEST_MV = (0.09, 0.055)
# The shares of cases with a baseline; of those without new ischemia, with an old shift; with one beat; with a
# few noisy ones; with no T wave; and of changes that keep the simulated cells' own course in time.
_BASELINE_SHARE, _OLD_SHIFT_SHARE = 0.3, 0.35
_SINGLE_SHARE, _NOISY_SHARE, _NO_T_WAVE_SHARE, _OWN_COURSE_SHARE = 0.2, 0.15, 0.08, 0.3
# So many beats fit in the processor's cache.
_CASES_AT_ONCE = 1024
# From the QRS onset: all that the levels are made of.
_USED = BEAT_TIMES_MS >= 0
_TIMES_MS = BEAT_TIMES_MS[_USED]


@dataclass(frozen=True)
class Batch:
    """It holds the network's inputs, each case's class, and for ischemia its centre and radius in cm.

    `groups` are those of the people whose beats carry the cases.
    """

    features: Floats32
    classes: Integers
    truths: Floats
    groups: NDArray[np.str_]
    has_baseline: Booleans

    def subset(self, rows: Integers) -> Batch:
        """Returns these cases."""
        return Batch(*(column[rows] for column in vars(self).values()))


class Batches:
    """It draws cases from some people's beats and some bodies' regions."""

    def __init__(self, features: LevelFeatures, backgrounds: Backgrounds, changes: Changes) -> None:
        self._features, self._people, self._changes = features, backgrounds, changes
        self._medians_mv = backgrounds.medians_mv[..., _USED]
        self.levels_mv = self._levels(backgrounds.medians_mv)
        # What marking the onset a sample earlier or later does, and what a single beat's noise does.
        lagged = [np.roll(backgrounds.medians_mv, lag, axis=2) for lag in (-1, 1)]
        singles = backgrounds.singles_mv.swapaxes(0, 1)
        self._lags_mv = np.array([self._levels(each) - self.levels_mv for each in lagged])
        self._noises_mv = np.array([self._levels(each) - self.levels_mv for each in singles])
        groups = backgrounds.groups
        self._members = {group: np.flatnonzero(groups == group) for group in np.unique(groups).tolist()}
        chances = np.where(backgrounds.is_young_man & (groups == "normal"), _YOUNG_MEN_WEIGHT, 1.0)
        for group, rows in self._members.items():
            chances[rows] *= GROUP_SHARES[group] / chances[rows].sum()
        self._chances = chances / chances.sum()
        # One person's change from day to day is drawn as a share of the difference between two people.
        normal_mv = self.levels_mv[self._members["normal"]]
        self._daily_mv = normal_mv * (DAILY_CHANGE_MV / 2**0.5 / normal_mv[..., MID_ST].std(axis=0))[:, None]
        self._daily_mv[..., : RECOVERY.start] *= 0.5

    def _levels(self, beats_mv: Floats32) -> Floats:
        return self._features.levels_mv(beats_mv[..., _USED], _TIMES_MS, self._people.intervals_ms)

    def _daily_changes_mv(self, generator: np.random.Generator, count: int) -> Floats:
        first, second = generator.integers(len(self._daily_mv), size=(2, count))
        sizes = generator.lognormal(0, 0.3, (count, 1, 1))
        return np.asarray(sizes * (self._daily_mv[first] - self._daily_mv[second]))

    def _varied_mv(self, generator: np.random.Generator, rows: Integers) -> Floats:
        """Returns the levels of people like these."""
        count, partners = len(rows), rows.copy()
        for group, members in self._members.items():
            inside = self._people.groups[rows] == group
            partners[inside] = generator.choice(members, inside.sum())
        own_mv = self.levels_mv[rows] + self._lags_mv[
            generator.integers(2, size=count), rows
        ] * generator.uniform(0, 1.5, (count, 1, 1))
        varied_mv = own_mv + generator.uniform(-0.3, 0.45, (count, 1, 1)) * (
            self.levels_mv[partners] - own_mv
        )
        varied_mv[..., RECOVERY] *= generator.lognormal(0, 0.12, (count, 1, 1))
        varied_mv += 0.35 * self._daily_changes_mv(generator, count)
        return np.asarray(
            generator.lognormal(0.04, 0.13, (count, 1, 1)) * (lead_errors(generator, count) @ varied_mv)
        )

    def _changes_mv(
        self, generator: np.random.Generator, rows: Integers, regions: Integers, has_baseline: Booleans
    ) -> Floats:
        """Returns what these regions do to these people's levels."""
        count, changes, intervals_ms = len(rows), self._changes, self._people.intervals_ms[rows]
        # Real hearts differ from the simulated ones by more than those do from each other.
        mixing = lead_errors(generator, count) @ lead_errors(generator, count) + generator.normal(
            0, 0.03, (count, 8, 8)
        )
        mixing[:, :2] *= generator.lognormal(0.16, 0.12, (count, 1, 1))
        shifts_mv = (mixing @ changes.shifts_mv[regions, :, None])[..., 0]
        # A few are the largest that patients have, of 3 mV.
        gains = generator.lognormal(-0.2, 0.4, count) * np.where(generator.random(count) < 0.05, 3.0, 1.0)
        faintest_mv = np.where(has_baseline, *_FAINTEST_MV[::-1]) * generator.uniform(1, 1.6, count)
        peaks_mv = peak_shifts_mv(shifts_mv) + 1e-9
        gains = np.where(gains * peaks_mv < faintest_mv, faintest_mv / peaks_mv, gains)
        stretches = self._features.t_wave_stretch(intervals_ms)
        courses_mv = drawn_courses(generator, gains[:, None] * shifts_mv, _TIMES_MS, stretches)
        own = np.flatnonzero(generator.random(count) < _OWN_COURSE_SHARE)
        t_wave_ms = np.maximum(_TIMES_MS - self._features.early_t_start_ms, 0)
        model_ms = (
            _TIMES_MS
            + np.outer(1 / stretches[own] - 1, t_wave_ms)
            + generator.uniform(-12, 16, (len(own), 1))
        )
        samples = np.rint(model_ms / changes.times_ms[1]).astype(int).clip(0, len(changes.times_ms) - 1)
        sampled_mv = np.take_along_axis(changes.ecgs_mv[regions[own]], samples[:, None], axis=2)
        courses_mv[own] = gains[own, None, None] * mixing[own] @ sampled_mv
        changed_mv = self._features.levels_mv(self._medians_mv[rows] + courses_mv, _TIMES_MS, intervals_ms)
        return np.asarray(changed_mv - self.levels_mv[rows])

    def _noise(self, generator: np.random.Generator, rows: Integers) -> tuple[Floats, Floats, Floats]:
        """Returns other records' noise to add, the scatter that shows it, and the count of beats."""
        count, people = len(rows), self._people
        donors, coins = generator.integers(len(people.groups), size=count), generator.random(count)
        is_single, is_noisy = coins < _SINGLE_SHARE, coins > 1 - _NOISY_SHARE
        beats = np.select(
            [is_single, is_noisy], [1, generator.integers(2, 12, count)], people.beat_counts[rows]
        )
        # Motion and a loose electrode are often in a few leads alone.
        by_lead = generator.lognormal(0, 0.7, (count, 8)) * generator.lognormal(0.3, 0.6, (count, 1))
        sizes = (
            np.select([is_single[:, None], is_noisy[:, None]], [1.15, by_lead], 0) / np.sqrt(beats)[:, None]
        )
        signs = generator.choice([-1, 1], (count, 1, 1))
        noises_mv = signs * sizes[..., None] * self._noises_mv[generator.integers(3, size=count), donors]
        added_mv = sizes * people.noise_mv[donors] * np.sqrt(people.beat_counts[donors, None])
        # The scatter of a few beats is itself uncertain, and one beat has none.
        errors = np.sqrt(
            generator.chisquare(np.maximum(beats - 1, 1)[:, None], (count, 8))
            / np.maximum(beats - 1, 1)[:, None]
        )
        shown_mv = np.hypot(people.noise_mv[rows], added_mv * errors) * generator.lognormal(
            0, 0.25, (count, 1)
        )
        return noises_mv, shown_mv * ~is_single[:, None], beats

    def drawn(self, generator: np.random.Generator, count: int) -> Batch:
        """Draws cases, half of which have new ischemia."""
        sizes = np.diff([*range(0, count, _CASES_AT_ONCE), count]).tolist()
        parts = [vars(self._drawn(generator, size)).values() for size in tqdm(sizes, "cases", leave=False)]
        return Batch(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))

    def _drawn(self, generator: np.random.Generator, count: int) -> Batch:
        rows = generator.choice(len(self._chances), count, p=self._chances)
        regions = generator.integers(len(self._changes.classes), size=count)
        is_new, has_baseline = generator.random(count) < 0.5, generator.random(count) < _BASELINE_SHARE
        is_old = ~is_new & has_baseline & (generator.random(count) < _OLD_SHIFT_SHARE)
        changes_mv, changed = np.zeros((count, *self.levels_mv.shape[1:])), is_new | is_old
        changes_mv[changed] = self._changes_mv(
            generator, rows[changed], regions[changed], has_baseline[changed]
        )
        # An old shift has stayed or has gone back, and a new one may have begun by the baseline.
        shares_now = np.where(is_old, generator.uniform(-0.3, 1.4, count).clip(0, 1), 1.0)
        shares_before = np.where(is_old, 1.0, generator.uniform(-3, 0.4, count).clip(0))
        person_mv, (noises_mv, shown_mv, beats) = (
            self._varied_mv(generator, rows),
            self._noise(generator, rows),
        )
        now_mv = person_mv + shares_now[:, None, None] * changes_mv + noises_mv
        before_mv = person_mv + shares_before[:, None, None] * changes_mv
        # On another day the electrodes sit elsewhere, too, and one baseline in ten is from the same minute.
        drift_mv = 0.6 * (lead_errors(generator, count) @ before_mv - before_mv) + self._daily_changes_mv(
            generator, count
        )
        before_mv += np.where(generator.random((count, 1, 1)) < 0.1, 0.2, 1.0) * drift_mv
        coverages = drawn_coverages(generator, count)
        has_rate = (beats > 1) | (generator.random(count) < 0.5)
        intervals_ms = self._people.intervals_ms[rows] * generator.lognormal(0, 0.06, count)
        seen = Observations(
            levels_mv=coverages @ now_mv,
            baseline_levels_mv=coverages @ before_mv,
            has_baseline=has_baseline,
            has_t_wave=generator.random(count) > _NO_T_WAVE_SHARE * np.where(has_rate, 1, 4),
            noise_mv=np.abs(coverages @ shown_mv[..., None])[..., 0]
            * np.where(has_baseline, 2**0.5, 1)[:, None],
            beat_counts=beats,
            intervals_ms=np.where(has_rate & (generator.random(count) > 0.03), intervals_ms, np.nan),
        )
        is_secondary = np.isin(self._people.groups[rows], SECONDARY_GROUPS)
        unchanged = np.where(is_secondary, CLASSES.index("secondary"), CLASSES.index("none"))
        return Batch(
            with_coverage(self._features.network_input(seen), coverages),
            np.where(is_new, self._changes.classes[regions], unchanged),
            self._changes.truths[regions],
            self._people.groups[rows],
            has_baseline,
        )
