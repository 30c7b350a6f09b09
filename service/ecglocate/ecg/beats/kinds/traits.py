"""What a family's median beat is like, by itself and beside another's.

A beat that is conducted through the bundles starts briskly and rises quickly. One that starts in muscle does
neither, and excites the ventricles in another order, which gives it another shape. These measures put numbers
on that. Each is a time or a ratio, so the recording's scale does not matter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecglocate.arrays import Booleans, Floats32
from ecglocate.ecg.beats.bounds import Bounds
from ecglocate.ecg.beats.families import HALF, MAX_LAG, Family, shape_of
from ecglocate.ecg.beats.peaks import median_of
from ecglocate.ecg.beats.traces import TICK_MS, Traces, sizes, ticks
from ecglocate.ecg.leads import CHEST_LEADS, LIMB_WEIGHTS

# White noise alone makes waves of up to 20 times its roughness.
_P_WAVE_OVER_NOISE = 25.0
# Of the QRS complex's height: 0.04 mV beside 1.5 mV.
_LEAST_P_WAVE = 0.025
# A P wave lies from 260 to 35 ms before the onset; the last beat's T wave is over 430 ms after its own.
_P_WAVE_FROM_MS, _P_WAVE_UNTIL_MS, _QT_MS = 260.0, 35.0, 430.0
# With less room than a short PR interval, as at over 107 beats a minute, no P wave can be seen.
_LEAST_ROOM_MS = 130.0
# From the complex's end: its tail is over, and a T wave has begun. By then the vector has moved by this
# share of the complex's height in nearly all real beats.
_ST_FROM_MS, _T_WAVE_BY_MS, _LEAST_T_WAVE = 30.0, 130.0, 0.02


@dataclass(frozen=True, eq=False)
class Traits:
    traces: Traces
    family: Family
    bounds: Bounds

    @property
    def count(self) -> int:
        return len(self.family.members)

    @cached_property
    def leads(self) -> Booleans:
        """Those that show the complex."""
        shown = self.family.shown[:, self.bounds.span].sum(axis=1)
        return np.asarray(shown >= 0.9 * shown.max())

    @cached_property
    def _velocity(self) -> Floats32:
        return self.family.velocity[:, self.bounds.span]

    @cached_property
    def _change(self) -> Floats32:
        return np.asarray(shape_of(self.family, reach=HALF + MAX_LAG).change[0])

    @property
    def ranges_mv(self) -> Floats32:
        """From each lead's lowest point in the complex to its highest."""
        return np.asarray(np.ptp(np.cumsum(self._velocity, axis=1), axis=1))

    def rise_ms(self, leads: Booleans) -> float:
        """Height over top speed: 10 to 25 ms through the conduction system, 20 to 45 through muscle alone."""
        velocity = self._velocity[leads]
        return float(TICK_MS * sizes(np.cumsum(velocity, axis=1)).max() / (sizes(velocity).max() + 1e-20))

    @property
    def briskness(self) -> float:
        """The mean speed of the first 40 ms, as a share of the top speed."""
        speed = sizes(self._velocity)
        return float(speed[: ticks(40)].mean() / (speed.max() + 1e-20))

    @property
    def irregularity(self) -> float:
        """The median change from one interval to the next, as a share. Infinite with no run of three."""
        intervals = np.diff(self.family.centres)
        follows = np.diff(self.family.members) == 1
        changes = np.abs(np.diff(intervals))[follows[1:] & follows[:-1]]
        return median_of(changes) / max(median_of(intervals[follows]), 1.0) if len(changes) else np.inf

    @property
    def has_early_beats(self) -> bool:
        """Whether one of its own beats follows another a fifth sooner than is usual."""
        intervals = np.diff(self.family.centres)
        return bool(intervals.min(initial=np.inf) * TICK_MS < 0.8 * self.bounds.interval_ms)

    @property
    def remainder(self) -> float:
        """How far from its start the complex ends, as a share of its height."""
        distance = sizes(np.cumsum(self._velocity, axis=1))
        return float(distance[-1] / (distance.max() + 1e-20))

    def likeness(self, other: "Traits") -> tuple[float, float]:
        """Two measures of how alike the shapes are, at their best lag. Each is 1 for the same shape.

        The first is the correlation without the worst sixth of the leads. The second is 2xy / (x² + y²),
        which also asks for the same size, in the median lead of the group (see `presence`) that agrees
        best. An artefact spoils only some leads, and so lowers neither much.
        """
        leads = self.leads & other.leads
        lagged = sliding_window_view(self._change[leads], 2 * HALF + 1, axis=1)
        known = other._change[leads, MAX_LAG:-MAX_LAG]
        products = np.einsum("lst,lt->sl", lagged, known)
        own_squares, squares = np.einsum("lst,lst->sl", lagged, lagged), (known**2).sum(axis=1) + 1e-20
        agreement = 2 * products / (own_squares + squares)
        lag = int(agreement.sum(axis=1).argmax())
        kept = np.argsort(own_squares[lag] + squares - 2 * products[lag])[: len(known) - len(known) // 6]
        scale = np.sqrt(own_squares[lag, kept].sum(dtype=float) * squares[kept].sum(dtype=float)) + 1e-30
        groups = [agreement[lag, group[leads]] for group in self._groups(leads) if group.sum() >= 3]
        chest = self._groups(leads)[1][leads]
        if chest.sum() >= 5:
            own, known = np.diff(lagged[chest, lag], axis=0), np.diff(known[chest], axis=0)
            groups.append(2 * (own * known).sum(axis=1) / ((own**2 + known**2).sum(axis=1) + 1e-20))
        return float(products[lag, kept].sum() / scale), max(map(median_of, groups), default=0.0)

    def presence(self, other: "Traits") -> list[float]:
        """How strongly it shows at each group of electrodes, as a share of how strongly `other` does.

        The groups are all leads, the limbs and, by their median, the chest leads and the differences
        between neighbouring chest leads. One loose limb electrode moves all the chest leads alike, but not
        those differences.
        """
        leads = self.leads & other.leads
        limbs, chest = self._groups(leads)

        def strengths(one: Traits) -> list[float]:
            velocity = one._velocity / self.traces.trust[:, None]
            swings = np.ptp(velocity, axis=1)
            found = [float(np.linalg.norm(swings[leads]))]
            if limbs.sum() >= 2:
                found.append(float(swings[limbs].max()))
            if chest.sum() >= 4:
                found += [
                    median_of(swings[chest]),
                    median_of(np.ptp(np.diff(velocity[chest], axis=0), axis=1)),
                ]
            return found

        return [own / (known + 1e-20) for own, known in zip(strengths(self), strengths(other), strict=True)]

    def has_p_waves(self) -> bool:
        """Whether a wave comes just before the complex, clear of the last T wave and of noise."""
        traces = self.traces
        room = ticks(min(_P_WAVE_FROM_MS, self.bounds.interval_ms - _QT_MS))
        onsets = np.round(self.family.centres + self.bounds.onset).astype(np.int64)
        onsets = onsets[(onsets >= room) & (onsets < len(traces.speed))][:16]
        if room < ticks(_LEAST_ROOM_MS) or not len(onsets):
            return False
        before = onsets[:, None] + np.arange(-room, -ticks(_P_WAVE_UNTIL_MS))
        stretches = traces.position[:, before]
        stretches -= np.linspace(stretches[..., 0], stretches[..., -1], stretches.shape[-1], axis=-1)
        # A lead that shows for only some of the beats is judged by those.
        shown = traces.shown[:, before].all(axis=2)
        waves = [
            np.median(lead[known], axis=0)
            for lead, known in zip(stretches, shown, strict=True)
            if known.any()
        ]
        noise = np.percentile(traces.roughness[before], 30) / np.sqrt(len(onsets))
        height = np.linalg.norm(self.ranges_mv)
        least = max(_LEAST_P_WAVE * height, _P_WAVE_OVER_NOISE * noise)
        return bool(waves and sizes(np.array(waves)).max() > least)

    def lacks_t_wave(self) -> bool:
        """Whether the vector is seen to rest after the complex until a T wave would be under way."""
        after = slice(self.bounds.span.stop + ticks(_ST_FROM_MS), None)
        velocity = self.family.velocity[:, after][:, self.family.shown[:, after].any(axis=0)]
        if velocity.shape[1] < ticks(_T_WAVE_BY_MS - _ST_FROM_MS):
            return False
        return bool(sizes(np.cumsum(velocity, axis=1)).max() < _LEAST_T_WAVE * np.linalg.norm(self.ranges_mv))

    def _groups(self, leads: Booleans) -> tuple[Booleans, Booleans]:
        names = self.traces.leads
        limbs, chest = ([name in group for name in names] for group in (LIMB_WEIGHTS, CHEST_LEADS))
        return leads & limbs, leads & chest
