"""This module draws what a posterior network learns from: the service's own inputs, with their truths."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from scipy.spatial import KDTree
from torch import Tensor

from ecglocate.arrays import Booleans, Floats, Floats32, Integers
from ecglocate.errors import InputError
from ecglocate.inversion.posterior.beat import qrs_input
from ecglocate.inversion.posterior.network import with_coverage
from ecglocate.questions.origin.features import FEATURES, input_times_ms
from ecglocate.stored.dataset import Dataset, SplitName
from ecglocate_training.posterior.augmentation import Augmenter, drawn_coverages

INPUT_TIMES_MS = input_times_ms(FEATURES)
# Eight leads, and eight flags for those that are lacking.
INPUT_SHAPE = (len(INPUT_TIMES_MS), 16)
# A beat is blended with one of so many alike, by a share in this range. A negative share extrapolates, which
# keeps the blends as varied as the bodies.
_PARTNERS, _BLEND_SHARES = 8, (-0.35, 0.6)
# Beats that differ in length by a tenth are as unlike as those whose origins lie 3 mm apart.
_CM_A_LOG_LENGTH = 3.0


def model_times_ms(dataset: Dataset) -> Floats:
    """Returns the times of a simulated ECG's samples."""
    return np.linspace(0, dataset.description.duration_ms, dataset.description.sample_count)


def beats_by_body(
    dataset: Dataset, split: SplitName, most_runs: int | None = None
) -> tuple[Floats, Floats32]:
    """Returns parameters (bodies, beats, d) and ECGs (bodies, beats, 8, samples)."""
    runs, beats = dataset.runs(split).head(most_runs), dataset.manifest.settings["runs"]["beats"]
    count = len(dataset.description.parameters)
    ecgs_mv = np.concatenate([run.ecgs_mv().astype(np.float32) for run in runs.one_by_one()])
    return runs.parameters[..., :count].reshape(-1, beats, count), ecgs_mv.reshape(
        -1, beats, *ecgs_mv.shape[2:]
    )


@dataclass(frozen=True)
class Batch:
    """A batch holds a training step's inputs and true origins.

    `truths` is (bodies, beats, 3), and `features` holds those beats in a row.
    """

    features: Tensor
    truths: Tensor


class OriginBatches:
    """It draws whole bodies, each with one recorder for all its beats.

    With `is_kept`, which marks origins (n, 3), it draws those beats alone, each as a body of its own.
    """

    def __init__(
        self,
        dataset: Dataset,
        split: SplitName,
        most_runs: int | None,
        seed: int,
        lead_error_scale: float = 1.0,
        is_kept: Callable[[Floats], Booleans] | None = None,
    ) -> None:
        self._truths, self._ecgs_mv = beats_by_body(dataset, split, most_runs)
        if is_kept:
            kept = is_kept(self._truths.reshape(-1, 3)).reshape(self._truths.shape[:2])
            if not kept.any():
                raise InputError(
                    "invalid_recipe", f"the {split} split has no outflow beat: set posterior.side_weight to 0"
                )
            self._truths, self._ecgs_mv = self._truths[kept][:, None], self._ecgs_mv[kept][:, None]
        self._augmenter = Augmenter(model_times_ms(dataset), seed, lead_error_scale=lead_error_scale)

    @functools.cached_property
    def _partners(self) -> Integers:
        """Returns (bodies, beats, partners): the flat indices of beats with a like origin and length."""
        energies = np.einsum("bnct,bnct->bnt", self._ecgs_mv, self._ecgs_mv) + 1e-12
        lengths = energies @ np.arange(1, 1 + energies.shape[2]) / energies.sum(axis=2)
        keys = np.dstack([self._truths, _CM_A_LOG_LENGTH * np.log(lengths)])
        # The tree crashes on a split at zero while training flushes denormal numbers.
        keys += 1 - keys.min()
        count = min(_PARTNERS, lengths.size - 1)
        nearest: Integers = KDTree(keys.reshape(-1, 4)).query(keys, list(range(2, 2 + count)))[1]
        return nearest

    def _blended(
        self, generator: np.random.Generator, bodies: Integers, beats: Integers
    ) -> tuple[Floats32, Floats]:
        """Returns these beats and their truths, each blended with another body's beat from nearby (mixup)."""
        partners = self._partners[
            bodies, beats, generator.integers(self._partners.shape[2], size=beats.shape)
        ]
        others = np.divmod(partners, self._truths.shape[1])
        own_mv, other_mv = self._ecgs_mv[bodies, beats], self._ecgs_mv[others]
        own_size, other_size = (
            np.sqrt(np.einsum("bnct,bnct->bn", each, each)) + 1e-9 for each in (own_mv, other_mv)
        )
        shares = generator.uniform(*_BLEND_SHARES, beats.shape).astype(np.float32)
        own_mv *= (1 - shares)[..., None, None]
        own_mv += (shares * own_size / other_size)[..., None, None] * other_mv
        truths = self._truths[bodies, beats]
        return own_mv, truths + shares[..., None] * (self._truths[others] - truths)

    def drawn(
        self,
        generator: np.random.Generator,
        count: int,
        most_a_body: int | None = None,
        *,
        blends: bool = False,
    ) -> Batch:
        """Draws at least `count` beats. With `most_a_body` they come from more bodies.

        `blends` mixes bodies, so that a network cannot learn its few anatomies by heart.
        """
        all_beats = self._truths.shape[1]
        beats = min(most_a_body or all_beats, all_beats)
        bodies = generator.integers(len(self._truths), size=(-(-count // beats), 1))
        chosen = (generator.integers(all_beats, size=bodies.shape) + np.arange(beats)) % all_beats
        if blends:
            ecgs_mv, truths = self._blended(generator, bodies, chosen)
        else:
            ecgs_mv, truths = self._ecgs_mv[bodies, chosen], self._truths[bodies, chosen]
        augmented_mv = self._augmenter(ecgs_mv.reshape(-1, *ecgs_mv.shape[2:]), generator, beats)
        coverages = drawn_coverages(generator, len(bodies)).repeat(beats, axis=0)
        shapes = qrs_input(coverages.astype(np.float32) @ augmented_mv, INPUT_TIMES_MS)
        return Batch(torch.from_numpy(with_coverage(shapes, coverages)), torch.tensor(truths).float())
