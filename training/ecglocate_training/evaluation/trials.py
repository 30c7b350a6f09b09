"""Inverts simulated ECGs with the service's own code, and scores the answers against the truth."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from ecglocate.arrays import Floats
from ecglocate.inversion import invert
from ecglocate.results import Result
from ecglocate.stored.card import Condition, Description, Errors
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.evaluation.recorders import Recorder, exact

Cases = tuple[Floats, Floats]


def summarised(errors_mm: Floats) -> Errors:
    """Summarise errors by their median, 95th percentile and maximum."""
    median, p95, largest = np.quantile(errors_mm, [0.5, 0.95, 1.0])
    return Errors(cases=len(errors_mm), median_mm=median, p95_mm=p95, max_mm=largest)


def distances_mm(card: Description, estimates: Floats, truths: Floats) -> Floats:
    """Return the localisation errors in mm, from (cases, d) parameters in cm."""
    distances: Floats = 10 * np.linalg.norm((estimates - truths)[:, card.position_axes], axis=1)
    return distances


@dataclass(frozen=True)
class Trials:
    """The trials are the answers under one condition, with an entry for each case.

    `radii_mm` is NaN where an answer states no radius. `misfits_mv` are RMS residuals on the model's scale.
    """

    name: str
    estimates: Floats
    errors_mm: Floats
    radii_mm: Floats
    verdicts: list[str]
    correlations: Floats
    misfits_mv: Floats

    @property
    def held(self) -> list[bool]:
        """Return, for each stated radius, whether it covered the truth."""
        return [
            bool(error <= radius)
            for error, radius in zip(self.errors_mm, self.radii_mm, strict=True)
            if radius >= 0
        ]

    def condition(self) -> Condition:
        """Summarise the error and the coverage for the model's card."""
        coverage = float(np.mean(self.held)) if self.held else None
        radius_mm = float(np.nanmedian(self.radii_mm)) if self.held else None
        return Condition(
            name=self.name,
            localisation=summarised(self.errors_mm),
            coverage=coverage,
            median_radius_mm=radius_mm,
        )


def shown[Item](cases: Iterable[Item], title: str, count: int) -> Iterable[Item]:
    """Iterate over the cases with a progress bar."""
    bar: Iterable[Item] = tqdm(cases, title, count, leave=False, unit="case")
    return bar


def run_trials(
    surrogate: Surrogate, cases: Cases, recorder: Recorder | None, seed: int, name: str = ""
) -> Trials:
    """Invert each case as `recorder` records it. Without one, run the calibrated fit on the exact ECGs."""
    card, (truths, ecgs) = surrogate.card, cases
    name = name or (recorder.name if recorder else "calibrated")
    results = []
    for number, ecg in enumerate(shown(ecgs, name, len(ecgs))):
        generator = np.random.default_rng([seed, number, *name.encode()])
        recording = recorder.record(card, ecg, generator) if recorder else exact(card, ecg)
        results.append(invert(surrogate, recording, calibrated=recorder is None))
    return score_results(name, card, truths, results)


def score_results(name: str, card: Description, truths: Floats, results: list[Result]) -> Trials:
    """Score results against the true parameters."""
    fits = [result.fit for result in results]
    found = np.array([list(result.parameters.values()) for result in results]).reshape(truths.shape)
    radii_mm = [10 * result.uncertainty.radius_95_cm if result.uncertainty else np.nan for result in results]
    return Trials(
        name=name,
        estimates=found,
        errors_mm=distances_mm(card, found, truths),
        radii_mm=np.array(radii_mm),
        verdicts=[fit.verdict for fit in fits],
        correlations=np.array([fit.correlation for fit in fits]),
        misfits_mv=np.array([fit.mse**0.5 / fit.gain if fit.gain else np.inf for fit in fits]),
    )


def nrmse(predicted: Floats, true: Floats) -> float:
    """Return the root mean square error over the range of the true signals."""
    return float(np.sqrt(np.mean((predicted - true) ** 2)) / np.ptp(true))


def pearson_dissimilarity(predicted: Floats, true: Floats) -> float:
    """Return 1 − r, where r is Pearson's correlation over all cases, leads and samples."""
    return float(1 - np.corrcoef(predicted.ravel(), true.ravel())[0, 1])
