"""This module turns simulated QRS complexes into what recorders and real muscle would give, anew each time.

A network trained on clean simulations learns their quirks, and is then sure of itself and wrong.
"""

import functools
import itertools

import numpy as np
import scipy.linalg
import scipy.signal

from ecglocate.arrays import Floats, Floats32, Integers
from ecglocate.ecg.leads import CHEST_LEADS, LIMB_WEIGHTS
from ecglocate.inversion.posterior.beat import INTERVAL_MS, TIMES_MS, lead_coverage

# From the stimulus: long enough for a beat's window wherever its onset is thought to be.
CLOCK_MS: Floats = np.arange(-80.0, 381.0, INTERVAL_MS)
# Long enough for the T wave to end.
_LONG_CLOCK_MS: Floats = np.arange(-80.0, 701.0, INTERVAL_MS)
_RECORDERS = 600
# Real ectopic beats are this much slower than the simulated ones.
_MEAN_LOG_PACE = -0.08
# So many beats ride on the T wave of the one before, at 125 to 250 a minute.
_TACHYCARDIA_SHARE, _CYCLES_MS = 0.3, (240, 480)
# A QRS shows once it reaches this share of its peak.
_VISIBLE_SHARE = 0.06
_ONSET_ERROR_MS = 9.0
_LOST_LEADS_SHARE = 0.15
# Breathing changes the leads from beat to beat by this share of what differs among recordings: 2 to 3%.
_BREATH_SHARE = 0.15
# Within a beat the leads err by up to this many times what differs among recordings.
_DISTORTION = 2.0


def _action_potential(generator: np.random.Generator, times_ms: Floats) -> Floats:
    """Returns it as a share of its upstroke. Its fall begins within a wide QRS, and makes the T wave."""
    spike = generator.uniform(0, 0.15) * (1 - np.exp(-times_ms / generator.uniform(8, 25)))
    plateau = 1 - spike - generator.uniform(0, 0.38) * times_ms / 150
    falling = 1 / (1 + np.exp((times_ms - generator.uniform(180, 300)) / generator.uniform(18, 35)))
    potential: Floats = np.maximum(plateau, 0) * falling
    return potential


def recorder(
    generator: np.random.Generator, model_times_ms: Floats, cycle_ms: float | None = None
) -> tuple[Floats, Floats]:
    """Returns a linear map (model samples, CLOCK_MS), and the model's time at each sample of that clock.

    It holds an uneven speed, a blur, the action potential's fall, and the recorder's filters. With a
    `cycle_ms`, the beat is one of an endless row.
    """
    clock_ms = _LONG_CLOCK_MS
    pace = generator.normal(_MEAN_LOG_PACE, 0.1) + generator.normal(0, 0.09) * np.sin(
        clock_ms / 30 + 7 * generator.random()
    )
    model_ms = np.cumsum(np.exp(pace)) * INTERVAL_MS
    model_ms -= np.interp(0, clock_ms, model_ms)
    blur_ms = np.hypot(2.2, generator.uniform(0, 8))
    kernel = np.exp(-0.5 * ((model_times_ms[:, None] - model_ms) / blur_ms) ** 2)
    matrix = kernel * (model_times_ms[1] / (blur_ms * np.sqrt(2 * np.pi)))
    # Other simulators often give the QRS alone.
    if cycle_ms or generator.random() > 0.15:
        steps = np.diff(_action_potential(generator, clock_ms - clock_ms[0]), prepend=0)
        matrix = matrix @ np.triu(scipy.linalg.toeplitz(steps))
    if generator.random() < 0.4:
        keep = np.exp(-2e-3 * np.pi * generator.uniform(0.05, 0.7) * INTERVAL_MS)
        matrix = scipy.signal.lfilter([keep, -keep], [1, -keep], matrix)
    if cycle_ms:
        phases = np.arange(len(clock_ms)) % round(cycle_ms / INTERVAL_MS)
        matrix = matrix @ (phases[:, None] == phases)
    return matrix[:, : len(CLOCK_MS)], model_ms[: len(CLOCK_MS)]


@functools.cache
def _coverages() -> Floats:
    """Returns the coverage of each set of four or more independent leads, as often as each is met."""
    limbs = [("I", "II")] * 8 + [(name,) for name in LIMB_WEIGHTS] + [()]
    chests = [chest for count in range(2, 7) for chest in itertools.combinations(CHEST_LEADS, count)]
    sets = [limb + chest for limb in limbs for chest in chests if 4 <= len(limb + chest) < 8]
    # One lost lead is far commoner than any one set of few.
    return np.array([lead_coverage(leads) for leads in sets for _ in range(6 if len(leads) == 7 else 1)])


def drawn_coverages(generator: np.random.Generator, count: int) -> Floats:
    """Draws which leads each recording has, as projections (count, 8, 8). Most have all."""
    lost = generator.random(count)[:, None, None] < _LOST_LEADS_SHARE
    return np.where(lost, _coverages()[generator.integers(len(_coverages()), size=count)], np.eye(8))


def lead_errors(generator: np.random.Generator, count: int) -> Floats:
    """Draws (count, 8, 8): chest leads slid toward their neighbours, uneven gains, and some crosstalk."""
    slides = generator.normal(0, 0.12, (count, 1)) + generator.normal(0, 0.08, (count, 6))
    mixing, chest = np.tile(np.eye(8), (count, 1, 1)), np.arange(2, 8)
    mixing[:, chest, np.minimum(chest + 1, 7)] += slides * np.where(chest == 2, 1, 0.5)
    mixing[:, chest, np.maximum(chest - 1, 2)] -= slides * np.where(chest == 2, 1, 0.5)
    gains = generator.normal(0, 0.06, (count, 8))
    gains[:, :2] += generator.normal(-0.08, 0.15, (count, 1))
    gains[:, 2:] += generator.normal(0, 0.12, (count, 1)) * np.linspace(-1, 1, 6)
    errors: Floats = np.exp(gains)[:, :, None] * mixing + generator.normal(0, 0.015, mixing.shape)
    return errors


def visible_onsets_ms(ecgs_mv: Floats32, model_times_ms: Floats) -> Floats:
    """Returns the time at which each simulated QRS first shows."""
    squares = np.einsum("nct,nct->nt", ecgs_mv, ecgs_mv)
    onsets: Floats = model_times_ms[
        (squares > _VISIBLE_SHARE**2 * squares.max(axis=1, keepdims=True)).argmax(1)
    ]
    return onsets - float(model_times_ms[1]) / 2


class Augmenter:
    """It holds a stock of `count` recorders.

    With `cycle_ms` all their beats are of a tachycardia, with 0 none, and by default some, at any rate.
    `lead_error_scale` is below 1 where the body's shape and the electrodes' places are known.
    """

    def __init__(
        self,
        model_times_ms: Floats,
        seed: int,
        cycle_ms: float | None = None,
        count: int = _RECORDERS,
        lead_error_scale: float = 1.0,
    ) -> None:
        generator = np.random.default_rng(seed)
        self._model_times_ms, self._lead_error_scale = model_times_ms, lead_error_scale
        cycles = generator.uniform(*_CYCLES_MS, count) * (generator.random(count) < _TACHYCARDIA_SHARE)
        if cycle_ms is not None:
            cycles[:] = cycle_ms
        matrices, clocks = zip(*(recorder(generator, model_times_ms, each) for each in cycles), strict=True)
        self._matrices, self._clocks = np.array(matrices, dtype=np.float32), np.array(clocks)
        self._noise = generator.standard_normal((4096, len(TIMES_MS)), dtype=np.float32)

    def _backgrounds(self, generator: np.random.Generator, count: int) -> Floats32:
        """Draws wander, the T wave before, a P wave or a spike's tail, and noise, for a beat of size 1."""
        centres_ms = generator.uniform([[-110], [-40]], [[-40], [200]], (count, 2, 1))
        widths_ms = generator.uniform([[25], [10]], [[60], [30]], (count, 2, 1))
        bumps = np.exp(-0.5 * ((TIMES_MS - centres_ms) / widths_ms).astype(np.float32) ** 2)
        ramps = np.broadcast_to((TIMES_MS / 200).astype(np.float32), (count, 1, len(TIMES_MS)))
        # Neighbouring chest leads see much the same.
        vectors = generator.standard_normal((count, 8, 3))
        vectors[:, 2:] = (vectors[:, 2:].cumsum(axis=1) + vectors[:, :1]) / 2
        vectors *= np.array([0.35, 0.06, 0.12]) * generator.random((count, 1, 3)) ** 2
        noise = self._noise[generator.integers(len(self._noise), size=(count, 8))]
        noise *= (0.12 * generator.random((count, 1, 1)) ** 2).astype(np.float32)
        backgrounds: Floats32 = vectors.astype(np.float32) @ np.concatenate([bumps, ramps], axis=1) + noise
        return backgrounds

    def _distortions(self, generator: np.random.Generator, count: int) -> tuple[Floats32, Floats32]:
        """Draws mixings of the leads (count, 8, 8), and how strongly each acts over the model's time.

        Each part of a real heart shows in the leads otherwise than in any simulated one, and a QRS passes
        through the parts in turn. So the error of the leads changes within a beat.
        """
        mixings = _DISTORTION * generator.random((count, 1, 1)) * (lead_errors(generator, count) - np.eye(8))
        periods_ms, phases = generator.uniform([[60], [0]], [[240.0], [2 * np.pi]], (count, 2, 1)).swapaxes(
            0, 1
        )
        strengths = np.sin(2 * np.pi * self._model_times_ms / periods_ms + phases)
        return mixings.astype(np.float32), strengths.astype(np.float32)

    def recorded(
        self, ecgs_mv: Floats32, generator: np.random.Generator, group: int = 1
    ) -> tuple[Floats32, Integers]:
        """Returns (beats, 8, CLOCK_MS) with no background, and the sample at which each QRS shows.

        Each `group` beats in a row share one body and recorder, and differ only by breathing.
        """
        count = len(ecgs_mv) // group
        which = generator.integers(len(self._matrices), size=count)
        onsets_ms = visible_onsets_ms(ecgs_mv, self._model_times_ms)
        onsets = (self._clocks[which.repeat(group)] < onsets_ms[:, None]).sum(axis=1)
        breaths = _BREATH_SHARE * (lead_errors(generator, len(ecgs_mv)) - np.eye(8))
        errors = np.eye(8) + self._lead_error_scale * (lead_errors(generator, count) - np.eye(8))
        mixed = (errors.repeat(group, axis=0) + breaths).astype(np.float32) @ ecgs_mv
        mixings, strengths = (each.repeat(group, axis=0) for each in self._distortions(generator, count))
        mixed += (mixings @ ecgs_mv) * (self._lead_error_scale * strengths[:, None])
        recorded = mixed.reshape(count, 8 * group, -1) @ self._matrices[which]
        return recorded.reshape(len(ecgs_mv), 8, -1), onsets

    def __call__(self, ecgs_mv: Floats32, generator: np.random.Generator, group: int = 1) -> Floats32:
        """Takes (beats, 8, model samples) to (beats, 8, TIMES_MS), as the service would cut them."""
        recorded, onsets = self.recorded(ecgs_mv, generator, group)
        errors = generator.normal(TIMES_MS[0] - 2, _ONSET_ERROR_MS, len(onsets)) / INTERVAL_MS
        firsts = np.clip(onsets + np.rint(errors).astype(int), 0, len(CLOCK_MS) - len(TIMES_MS))
        windows = np.lib.stride_tricks.sliding_window_view(recorded, len(TIMES_MS), axis=2)
        beats = windows[np.arange(len(firsts)), :, firsts]
        sizes = np.sqrt(np.einsum("nct,nct->n", beats, beats) / (8 * 50))
        augmented: Floats32 = beats + sizes[:, None, None] * self._backgrounds(generator, len(beats))
        return augmented
