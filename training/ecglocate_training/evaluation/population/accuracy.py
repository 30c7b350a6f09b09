"""This module measures an origin's model on test bodies: its own, and those made in other ways."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ecglocate.stored.card import Accuracy, Headline
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import trained_recipe
from ecglocate_training.evaluation.markdown import markdown
from ecglocate_training.evaluation.population.answers import Answers, Maps
from ecglocate_training.evaluation.population.calls import call_tables
from ecglocate_training.evaluation.population.cases import (
    AS_SIMULATED,
    AUGMENTED,
    RECORDERS,
    Recorder,
    draw_cases,
)
from ecglocate_training.evaluation.trials import nrmse, pearson_dissimilarity, summarised
from ecglocate_training.ldnet.examples import population_cases

_SEED = 2
_CASES, _CASES_A_RECORDER, _MAPS = 300, 100, 1200


@dataclass(frozen=True)
class Evaluation:
    """It holds all that was measured. `network` is the LDNet's NRMSE and Pearson dissimilarity."""

    network: tuple[float, float]
    plain: Answers
    imperfect: list[Answers]
    mismatched: list[Answers]
    maps: list[Maps]

    @property
    def _all(self) -> list[Answers]:
        return [self.plain, *self.imperfect, *self.mismatched]

    def accuracy(self) -> Accuracy:
        """Returns the figures that the card keeps."""
        return Accuracy(
            nrmse=self.network[0],
            pearson_dissimilarity=self.network[1],
            localisation=summarised(self.plain.trials.errors_mm),
            imperfect_recordings=[each.trials.condition() for each in [self.plain, *self.imperfect]],
            model_mismatch=[each.trials.condition() for each in self.mismatched],
        )

    def headlines(self) -> list[Headline]:
        """Returns the main figures in words."""
        temperatures, texts = self.plain.surrogate.population_calibration.temperatures, []
        for answers, maps in zip([self.plain, *self.mismatched], self.maps, strict=True):
            found, sides = answers.trials.condition(), maps.side_calls(temperatures).are_right
            bodies = (
                "unseen bodies of its own kind"
                if answers is self.plain
                else f"bodies made in another way ({maps.name})"
            )
            text = f"On {bodies}, the median error is {found.localisation.median_mm:.0f} mm"
            if found.coverage is not None:
                text += f", and the radius holds {found.coverage:.0%} of origins"
            texts.append(
                text
                + (
                    f". The outflow side is right in {sides.mean():.0%} of {len(sides)} beats."
                    if len(sides)
                    else "."
                )
            )
        regions, depths = (
            calls(temperatures).are_right.mean()
            for calls in (self.maps[0].region_calls, self.maps[0].depth_calls)
        )
        texts.append(
            f"On its own kind, the likeliest region is right in only {regions:.0%}, and the half of the wall "
            f"in {depths:.0%}, where a coin gets 50%."
        )
        return [Headline(measured_on="simulated", text=text) for text in texts]

    def report(self) -> str:
        """Returns all figures as Markdown."""
        columns = ["Cases", "Error: median / 95th (mm)", "With a radius", "Median radius (mm)", "Radius held"]
        summary = f"LDNet: NRMSE {self.network[0]:.3f}, Pearson dissimilarity {self.network[1]:.3f}.\n\n"
        errors = markdown(["Recording", *columns, "Region right"], map(_row, self._all))
        calls = call_tables(self.maps, self.plain.surrogate.population_calibration.temperatures)
        return f"{summary}{errors}\n{calls}"

    def plot(self, path: Path) -> None:
        """Draws the errors' distributions, and each error against its radius."""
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
    """Measures the model on `count` test cases of each kind. With `quick`, only on its own bodies."""
    inputs, ecgs_mv = population_cases(dataset, "test", trained_recipe(surrogate))
    predicted = surrogate.forward(inputs)
    others = [
        (each, AS_SIMULATED, each.description.name) for each in ([] if quick else dataset.mismatches("test"))
    ]

    def answers(bodies: Dataset, recorder: Recorder, name: str, most: int = _CASES) -> Answers:
        return Answers.to(surrogate, draw_cases(bodies, "test", recorder, _SEED, count or most), name)

    return Evaluation(
        (nrmse(predicted, ecgs_mv), pearson_dissimilarity(predicted, ecgs_mv)),
        answers(dataset, AS_SIMULATED, AS_SIMULATED.name),
        [answers(dataset, each, each.name, _CASES_A_RECORDER) for each in ([] if quick else RECORDERS)],
        [answers(*each) for each in others],
        [
            Maps.to(surrogate, draw_cases(bodies, "test", recorder, _SEED, count or _MAPS), name)
            for bodies, recorder, name in [(dataset, AUGMENTED, "own bodies, augmented"), *others]
        ],
    )
