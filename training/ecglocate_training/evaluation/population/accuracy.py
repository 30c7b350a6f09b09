"""A population's model on the test bodies: its own, and those that were made in another way."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ecglocate.stored.card import Accuracy
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import trained_recipe
from ecglocate_training.evaluation.markdown import markdown
from ecglocate_training.evaluation.population.answers import Answers
from ecglocate_training.evaluation.population.cases import AS_SIMULATED, RECORDERS, cases_of
from ecglocate_training.evaluation.trials import nrmse, pearson_dissimilarity, summarised
from ecglocate_training.ldnet.examples import population_cases

_SEED = 2
_CASES, _CASES_A_RECORDER = 600, 300


@dataclass(frozen=True)
class Evaluation:
    """`network` is the LDNet's NRMSE and Pearson dissimilarity. It knows only some of a body's traits."""

    network: tuple[float, float]
    plain: Answers
    imperfect: list[Answers]
    mismatched: list[Answers]

    @property
    def _all(self) -> list[Answers]:
        return [self.plain, *self.imperfect, *self.mismatched]

    def accuracy(self) -> Accuracy:
        trials, size_errors_mm = (
            self.plain.trials,
            10 * np.abs(self.plain.trials.estimates - self.plain.truths)[:, 3:],
        )
        return Accuracy(
            nrmse=self.network[0],
            pearson_dissimilarity=self.network[1],
            localisation=summarised(trials.errors_mm),
            radius=summarised(size_errors_mm[:, 0]) if size_errors_mm.size else None,
            imperfect_recordings=[each.trials.condition() for each in [self.plain, *self.imperfect]],
            model_mismatch=[each.trials.condition() for each in self.mismatched],
        )

    def report(self) -> str:
        """Markdown."""
        named = "Territory" if self.plain.surrogate.card.geometry.target == "ischemia" else "Region"
        columns = ["Cases", "Error: median / 95th (mm)", "With a radius", "Median radius (mm)", "Radius held"]
        summary = f"LDNet: NRMSE {self.network[0]:.3f}, Pearson dissimilarity {self.network[1]:.3f}.\n\n"
        return summary + markdown(["Recording", *columns, f"{named} right"], map(_row, self._all))

    def plot(self, path: Path) -> None:
        figure = Figure(figsize=(11, 4), layout="constrained")
        errors, radii = figure.subplots(1, 2)
        for each in self._all:
            errors.ecdf(each.trials.errors_mm, label=each.name)
        errors.set(title="Share of beats within an error", xlabel="mm", xlim=(0, 50))
        errors.legend(fontsize="small")
        for each in [self.plain, *self.mismatched]:
            radii.plot(each.trials.radii_mm, each.trials.errors_mm, ".", markersize=3, label=each.name)
        radii.axline((0, 0), slope=1, color="0.5", linestyle=":")
        radii.set(title="A radius holds below the line", xlabel="stated radius (mm)", ylabel="error (mm)")
        radii.legend(fontsize="small")
        figure.savefig(path, dpi=80)


def _row(answers: Answers) -> list[object]:
    trials = answers.trials
    errors, held = summarised(trials.errors_mm), trials.held
    return [
        answers.name,
        errors.cases,
        f"{errors.median_mm:.1f} / {errors.p95_mm:.1f}",
        f"{len(held) / errors.cases:.0%}",
        f"{np.nanmedian(trials.radii_mm):.1f}" if held else "none",
        f"{np.mean(held):.1%}" if held else "none",
        f"{np.mean(answers.name_is_right()):.0%}",
    ]


def evaluate(surrogate: Surrogate, dataset: Dataset, count: int | None, *, quick: bool) -> Evaluation:
    inputs, ecgs_mv = population_cases(dataset, "test", trained_recipe(surrogate))
    predicted = surrogate.forward(inputs)
    plain = Answers.to(
        surrogate, cases_of(dataset, "test", AS_SIMULATED, _SEED, count or _CASES), AS_SIMULATED.name
    )
    recorders = [] if quick or surrogate.card.geometry.target == "ischemia" else RECORDERS
    return Evaluation(
        (nrmse(predicted, ecgs_mv), pearson_dissimilarity(predicted, ecgs_mv)),
        plain,
        [
            Answers.to(
                surrogate, cases_of(dataset, "test", each, _SEED, count or _CASES_A_RECORDER), each.name
            )
            for each in recorders
        ],
        [
            Answers.to(
                surrogate, cases_of(each, "test", AS_SIMULATED, _SEED, count or _CASES), each.description.name
            )
            for each in ([] if quick else dataset.mismatches("test"))
        ],
    )
