"""What a posterior network learns from: inputs made as the service makes them, with their truths."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ecglocate.arrays import Floats, Floats32
from ecglocate.inversion.ischemia import evidence
from ecglocate.inversion.ischemia.st_levels import (
    SIMULATED_J_POINT_MS,
    background_covariance_mv2,
    in_st_window,
    st_input,
)
from ecglocate.inversion.posterior.beat import INPUT_TIMES_MS, qrs_input
from ecglocate.inversion.posterior.network import with_coverage
from ecglocate.inversion.references import error_field
from ecglocate.stored.calibration import HealthySt
from ecglocate.stored.dataset import Dataset, SplitName
from ecglocate.stored.toml_tables import read_toml
from ecglocate_training.posterior.imperfect_beats import Spoiler, drawn_coverages, lead_errors

HEALTHY_ST_FILE = Path(__file__).with_name("healthy-st.toml")
# A region that shifts no lead by this much is never evident, so nothing is learnt about its place.
_FAINTEST_SHIFT_MV = 0.04
_BASELINE_SHARE = 0.35


def healthy_st() -> HealthySt:
    return HealthySt.model_validate(read_toml(HEALTHY_ST_FILE, "invalid_recipe"))


def model_times_ms(dataset: Dataset) -> Floats:
    return np.linspace(0, dataset.description.duration_ms, dataset.description.sample_count)


def beats_by_body(
    dataset: Dataset, split: SplitName, most_runs: int | None = None
) -> tuple[Floats, Floats32]:
    """Parameters (bodies, beats, d) and ECGs (bodies, beats, 8, samples)."""
    runs, beats = dataset.runs(split).head(most_runs), dataset.manifest.settings["runs"]["beats"]
    count = len(dataset.description.parameters)
    ecgs_mv = np.concatenate([run.ecgs_mv().astype(np.float32) for run in runs.one_by_one()])
    return runs.parameters[..., :count].reshape(-1, beats, count), ecgs_mv.reshape(
        -1, beats, *ecgs_mv.shape[2:]
    )


def st_shifts_mv(dataset: Dataset, ecgs_mv: Floats32, j_point_ms: float = SIMULATED_J_POINT_MS) -> Floats:
    """(..., 8), of simulated changes."""
    return np.asarray(ecgs_mv[..., in_st_window(model_times_ms(dataset), j_point_ms)].mean(axis=-1), float)


def peak_shifts_mv(dataset: Dataset, shifts_mv: Floats) -> Floats:
    """The largest in any of the 12 leads."""
    peaks: Floats = np.abs(shifts_mv @ dataset.lead_weights.T).max(axis=-1)
    return peaks


def showing_regions(
    dataset: Dataset, split: SplitName, j_points_ms: list[float], most_runs: int | None = None
) -> tuple[Floats, Floats32]:
    """Parameters (regions, d) and ST shifts (regions, J points, 8), of all but the faintest regions."""
    truths, shifts_mv = [], []
    for run in dataset.runs(split).head(most_runs).one_by_one():
        ecgs_mv = run.ecgs_mv()[0].astype(np.float32)
        shows = peak_shifts_mv(dataset, st_shifts_mv(dataset, ecgs_mv)) >= _FAINTEST_SHIFT_MV
        truths.append(run.parameters[0, shows, : len(dataset.description.parameters)])
        shifts_mv.append(np.stack([st_shifts_mv(dataset, ecgs_mv, each)[shows] for each in j_points_ms], 1))
    return np.concatenate(truths), np.concatenate(shifts_mv, dtype=np.float32)


def healthy_shifts_mv(
    healthy: HealthySt, generator: np.random.Generator, count: int, *, has_baseline: bool
) -> Floats:
    freedom = evidence.DEGREES_OF_FREEDOM
    factor = np.linalg.cholesky(background_covariance_mv2(healthy, has_baseline=has_baseline))
    spreads = np.sqrt((freedom - 2) / generator.chisquare(freedom, (count, 1)))
    shifts: Floats = spreads * (generator.standard_normal((count, 8)) @ factor.T)
    return shifts


@dataclass(frozen=True)
class Batch:
    """`truths` is (bodies, beats, d), and `features` holds its beats one after another."""

    features: Tensor
    truths: Tensor


class OriginBatches:
    """Whole bodies, each with one recorder for all its beats."""

    shape, extras = (len(INPUT_TIMES_MS), 16), error_field.OUTPUTS

    def __init__(self, dataset: Dataset, split: SplitName, most_runs: int | None, seed: int) -> None:
        self._truths, self._ecgs_mv = beats_by_body(dataset, split, most_runs)
        self._spoiler = Spoiler(model_times_ms(dataset), seed)

    def drawn(self, generator: np.random.Generator, count: int) -> Batch:
        beats = self._truths.shape[1]
        bodies = generator.integers(len(self._truths), size=-(-count // beats))
        spoiled_mv = self._spoiler(np.concatenate(self._ecgs_mv[bodies]), generator, beats)
        coverages = drawn_coverages(generator, len(bodies)).repeat(beats, axis=0)
        features = with_coverage(qrs_input(coverages.astype(np.float32) @ spoiled_mv), coverages)
        return Batch(torch.from_numpy(features), torch.tensor(self._truths[bodies]).float())

    @staticmethod
    def extras_loss(extras: Tensor, truths: Tensor) -> Tensor:
        """Minus the log likelihood of each body's errors under the error field, a beat."""
        outputs, beats, freedom = (
            extras.view(*truths.shape[:2], -1).double(),
            truths.shape[1],
            error_field.DEGREES_OF_FREEDOM,
        )
        factor = torch.linalg.cholesky(
            error_field.shared_kernel_cm2(outputs) + torch.diag_embed(error_field.noise_cm2(outputs))
        )
        whitened = torch.linalg.solve_triangular(
            factor, truths - error_field.positions_cm(outputs), upper=False
        )
        surprises = (freedom + 3 * beats) / 2 * torch.log1p(whitened.square().sum((1, 2)) / (freedom - 2))
        loss: Tensor = (surprises + 3 * factor.diagonal(dim1=1, dim2=2).log().sum(1)).mean().float() / beats
        return loss


class IschemiaBatches:
    """Regions' ST shifts, at any J point, on a healthy background or on one person's daily change."""

    shape, extras = (1, 18), 2

    def __init__(self, dataset: Dataset, split: SplitName, most_runs: int | None, seed: int) -> None:
        j_points_ms = [SIMULATED_J_POINT_MS + offset_ms for offset_ms in range(-16, 17, 4)]
        self._truths, self._shifts_mv = showing_regions(dataset, split, j_points_ms, most_runs)
        self._healthy = healthy_st()

    def drawn(self, generator: np.random.Generator, count: int) -> Batch:
        rows, j_points = (generator.integers(size, size=count) for size in self._shifts_mv.shape[:2])
        # Real hearts' lead errors and depth of ischemia, which the population may lack.
        mixing = np.eye(8) + 0.6 * (lead_errors(generator, count) - np.eye(8))
        shifts_mv = (mixing @ self._shifts_mv[rows, j_points, :, None])[..., 0]
        shifts_mv *= generator.lognormal(0.05, 0.2, (count, 1))
        has_baseline = generator.random(count) < _BASELINE_SHARE
        backgrounds = [
            healthy_shifts_mv(self._healthy, generator, count, has_baseline=each) for each in (True, False)
        ]
        shifts_mv += np.where(has_baseline[:, None], *backgrounds)
        coverages = drawn_coverages(generator, count)
        features = with_coverage(
            st_input((coverages @ shifts_mv[..., None])[..., 0], has_baseline), coverages
        )
        return Batch(torch.from_numpy(features), torch.tensor(self._truths[rows, None]).float())

    @staticmethod
    def extras_loss(extras: Tensor, truths: Tensor) -> Tensor:
        """Minus the log likelihood of the radius, under a Gaussian."""
        radii_cm, log_spreads = extras.T
        loss: Tensor = (((truths[:, 0, 3] - radii_cm) / log_spreads.exp()).square() / 2 + log_spreads).mean()
        return loss


def batches_of(dataset: Dataset) -> type[OriginBatches | IschemiaBatches]:
    return IschemiaBatches if dataset.description.geometry.target == "ischemia" else OriginBatches
