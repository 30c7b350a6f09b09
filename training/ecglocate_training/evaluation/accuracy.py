"""Measures a bundle's accuracy on the test split."""

from dataclasses import dataclass, field

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.stored.card import Accuracy, Errors
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.evaluation.baselines import PaperProtocol, nearest_training_sites
from ecglocate_training.evaluation.markdown import markdown, scientific
from ecglocate_training.evaluation.recorders import CLEAN, RECORDERS, TYPICAL
from ecglocate_training.evaluation.trials import (
    Cases,
    Trials,
    distances_mm,
    nrmse,
    pearson_dissimilarity,
    run_trials,
    shown,
    summarised,
)

_SEED = 2


@dataclass
class Evaluation:
    """An evaluation holds a bundle's results: exact (`plain`), with noise (`imperfect`) and under mismatch.

    `predicted` are the network's ECGs at the true parameters. `baselines_mm` holds each method's errors on
    the same first cases.
    """

    surrogate: Surrogate
    cases: Cases
    predicted: Floats
    plain: Trials
    imperfect: list[Trials] = field(default_factory=list)
    mismatched: list[Trials] = field(default_factory=list)
    baselines_mm: dict[str, Floats] = field(default_factory=dict)

    def accuracy(self) -> Accuracy:
        """Summarise the results for the model's card."""
        names, radius = self.surrogate.card.parameter_names, None
        if "radius" in names:
            radius = summarised(10 * np.abs(self.plain.estimates - self.cases[0])[:, names.index("radius")])
        return Accuracy(
            nrmse=nrmse(self.predicted, self.cases[1]),
            pearson_dissimilarity=pearson_dissimilarity(self.predicted, self.cases[1]),
            localisation=summarised(self.plain.errors_mm),
            radius=radius,
            imperfect_recordings=[trials.condition() for trials in self.imperfect],
            model_mismatch=[trials.condition() for trials in self.mismatched],
        )


def _test_cases(dataset: Dataset, count: int | None) -> Cases:
    truths, ecgs = dataset.cases("test")
    return truths[:count], ecgs[:count]


def evaluate(
    surrogate: Surrogate, dataset: Dataset, count: int | None, baseline_count: int, *, quick: bool
) -> Evaluation:
    """Invert the first `count` test ECGs under every condition, and `baseline_count` with the baselines.

    With `quick`, only the exact ECGs are inverted.
    """
    truths, ecgs = cases = _test_cases(dataset, count)
    evaluation = Evaluation(
        surrogate, cases, surrogate.forward(truths), run_trials(surrogate, cases, None, _SEED)
    )
    if quick:
        return evaluation
    card = surrogate.card
    usable = [recorder for recorder in RECORDERS if recorder.suits(card)]
    evaluation.imperfect = [run_trials(surrogate, cases, recorder, _SEED) for recorder in usable]
    evaluation.mismatched = [
        run_trials(surrogate, _test_cases(variant, count), CLEAN, _SEED, variant.description.summary)
        for variant in dataset.mismatches("test")
    ]
    # Noise can hide a mismatch from the verdict. The subtlest one shows how often.
    evaluation.mismatched += [
        run_trials(
            surrogate,
            _test_cases(variant, count),
            TYPICAL,
            _SEED,
            f"{variant.description.summary}; {TYPICAL.name}",
        )
        for variant in dataset.mismatches("test")
        if variant.description.name == "finer-mesh" and TYPICAL.suits(card)
    ]
    if baseline_count:
        truths, ecgs, protocol = truths[:baseline_count], ecgs[:baseline_count], PaperProtocol(surrogate)
        estimates = {
            "ecglocate, calibrated": evaluation.plain.estimates[:baseline_count],
            "the paper's protocol": np.array(
                [protocol.invert(ecg) for ecg in shown(ecgs, "the paper's protocol", len(ecgs))]
            ),
            "the nearest training ECG": nearest_training_sites(dataset.cases("train"), ecgs),
        }
        evaluation.baselines_mm = {
            name: distances_mm(card, found, truths) for name, found in estimates.items()
        }
    return evaluation


def _errors(errors: Errors) -> str:
    return " / ".join(
        f"{value:.3f}" if value < 0.1 else f"{value:.2f}"
        for value in (errors.median_mm, errors.p95_mm, errors.max_mm)
    )


def _trial_row(trials: Trials) -> list[object]:
    held = trials.held
    return [
        trials.name,
        len(trials.errors_mm),
        _errors(summarised(trials.errors_mm)),
        int((trials.errors_mm > 5).sum()),
        f"{np.nanmedian(trials.radii_mm):.2f}" if held else "none",
        f"{sum(held)} of {len(held)}",
        " / ".join(str(trials.verdicts.count(verdict)) for verdict in ("good", "approximate", "poor")),
    ]


def report(evaluation: Evaluation) -> str:
    """Format an evaluation as the Markdown tables of docs/accuracy.md."""
    accuracy, spread = evaluation.accuracy(), "Error: median / 95th / worst (mm)"
    summary = f"NRMSE {scientific(accuracy.nrmse)}, "
    summary += f"Pearson dissimilarity {scientific(accuracy.pearson_dissimilarity)}."
    if accuracy.radius:
        summary += f" Calibrated error in the radius (median / 95th / worst): {_errors(accuracy.radius)} mm."
    card, gaps = evaluation.surrogate.card, np.abs(evaluation.plain.estimates - evaluation.cases[0])
    for index, one in enumerate(card.parameters):
        if index not in card.position_axes and one.name != "radius":
            summary += f" Calibrated error in {one.name}: median {np.median(gaps[:, index]):.3g} {one.unit}."
    columns = ["Cases", spread, "Over 5 mm", "Median radius (mm)", "Coverage", "Good / approximate / poor"]
    parts = [
        summary + "\n",
        markdown(["Recording", *columns], map(_trial_row, [evaluation.plain, *evaluation.imperfect])),
    ]
    if evaluation.mismatched:
        parts.append(markdown(["Model mismatch", *columns], map(_trial_row, evaluation.mismatched)))
    if evaluation.baselines_mm:
        rows = [
            [name, len(errors), _errors(summarised(errors))]
            for name, errors in evaluation.baselines_mm.items()
        ]
        parts.append(markdown(["Method", "Cases", spread], rows))
    return "\n".join(parts)
