"""Measures the ischemia model on the test patients and the test bodies, through the service's own code."""

import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ecglocate.errors import InputError
from ecglocate.results import Result
from ecglocate.stored.card import Accuracy, Headline
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import trained_recipe
from ecglocate_training.evaluation.markdown import markdown
from ecglocate_training.evaluation.trials import nrmse, pearson_dissimilarity, shown, summarised
from ecglocate_training.ischemia.changes import (
    DIFFUSE,
    PATIENT_MEANS_MV,
    SOUGHT_SHIFT_MV,
    Changes,
    peak_shifts_mv,
)
from ecglocate_training.ischemia.people import Person, load_people
from ecglocate_training.ischemia.ptb_xl import Record, normal_pairs
from ecglocate_training.ischemia.trials import (
    Answers,
    Carriers,
    ask,
    claims_nothing,
    is_evident,
    one_beat,
    warns,
)
from ecglocate_training.ldnet.examples import population_cases

_SEED = 2
_OCCLUSIONS, _DIFFUSE_CASES, _CASES_A_MEAN, _STRANGER_PAIRS = 300, 40, 60, 30
_YOUNG_MEN, _SINGLES = "normal, men under 40", "normal, one beat"
_PAIRS, _STRANGERS = "normal, against their own earlier ECG", "normal, against another person's"


def _share(count: int, total: int) -> str:
    return f"{count} of {total} ({count / max(total, 1):.0%})"


@dataclass(frozen=True)
class Evaluation:
    """It holds the answers to ECGs as they are, by group, and to normal ones with a change added.

    `network` is the LDNet's NRMSE and Pearson dissimilarity, and `faint_share` is the share of the simulated
    occlusions that shift no lead by 0.1 mV. `is_real` is False where textbook beats stood in for PTB-XL.
    """

    surrogate: Surrogate
    is_real: bool
    network: tuple[float, float]
    faint_share: float
    groups: dict[str, list[Result | None]]
    means: list[Answers]
    occlusions: list[Answers]
    diffuse: Answers

    def accuracy(self) -> Accuracy:
        """Returns the figures of the place that the card keeps."""
        own, *others = (answers.places(self.surrogate) for answers in self.occlusions)
        return Accuracy(
            nrmse=self.network[0],
            pearson_dissimilarity=self.network[1],
            localisation=summarised(own.errors_mm),
            radius=summarised(self.occlusions[0].size_errors_mm()),
            imperfect_recordings=[own.condition()],
            model_mismatch=[each.condition() for each in others],
        )

    def _evident(self, group: str) -> str:
        results = self.groups.get(group, [])
        return _share(sum(map(is_evident, results)), len(results))

    def _real_headlines(self) -> list[str]:
        arteries = ", ".join(
            f"{_share(one.right, len(one.results))} for the {one.classes[0]}" for one in self.means
        )
        found = sum(one.evident for one in self.means), sum(len(one.results) for one in self.means)
        return [
            f"False alarms, in patients that training never saw: {self._evident('normal')} normal ECGs, "
            f"{self._evident('hypertrophy')} with hypertrophy, and {self._evident('old infarct')} with an "
            "old infarct.",
            f"The mean ST change of patients with a blocked artery, added to normal ECGs, is found in "
            f"{_share(*found)}. The artery is right in {arteries}. Those means also guided the simulator.",
            f"Of ECGs that a cardiologist read as injury or a recent infarct, it finds only "
            f"{self._evident('acute infarct')}, and of those read as ischemic "
            f"{self._evident('read as ischemic')}.",
        ]

    def headlines(self) -> list[Headline]:
        """Returns the misses, the false alarms and the right arteries in words."""
        texts = []
        for answers in self.occlusions:
            count, places = len(answers.results), answers.places(self.surrogate).condition()
            bodies = "unseen bodies" if answers is self.occlusions[0] else "bodies made in another way"
            texts.append(
                f"Of occlusions in {bodies} that shift a lead by 0.1 mV, it misses "
                f"{1 - answers.evident / count:.0%} and names the right artery in "
                f"{answers.right / count:.0%}. The centre is a median of {places.localisation.median_mm:.0f} "
                f"mm off, and within the radius in {places.coverage or 0:.0%}."
            )
        texts.append(
            f"{self.faint_share:.0%} of the simulated occlusions are fainter than that, and are not sought."
        )
        real = self._real_headlines() if self.is_real and self.means else []
        return [
            *(Headline(measured_on="real", text=text) for text in real),
            *(Headline(measured_on="simulated", text=text) for text in texts),
        ]

    def _added_row(self, answers: Answers) -> list[object]:
        count = len(answers.results)
        row: list[object] = [answers.name, _share(answers.evident, count), _share(answers.right, count)]
        if not any(answers is each for each in self.occlusions):
            return row + [""] * 4
        places = answers.places(self.surrogate).condition()
        return [
            *row,
            f"{places.localisation.median_mm:.1f}",
            f"{places.median_radius_mm or np.nan:.0f}",
            f"{places.coverage or 0:.1%}",
            f"{np.median(answers.size_errors_mm()):.1f}",
        ]

    def report(self) -> str:
        """Returns all figures as Markdown."""
        source = "PTB-XL's test patients" if self.is_real else "Textbook beats"
        groups = [
            [
                name,
                self._evident(name),
                sum(map(claims_nothing, results)),
                sum(warns(one, "baseline_differs") for one in results),
            ]
            for name, results in sorted(self.groups.items())
        ]
        columns = [
            "Evident",
            "Right artery or pattern",
            "Centre's error (mm)",
            "Radius (mm)",
            "Coverage",
            "Size's error (mm)",
        ]
        return "\n".join(
            [
                f"LDNet: NRMSE {self.network[0]:.3f}, Pearson dissimilarity {self.network[1]:.3f}.\n",
                markdown([source, "Evident", "Nothing claimed", "Baseline doubted"], groups),
                markdown(
                    ["Added to the normal ones", *columns],
                    map(self._added_row, [*self.means, *self.occlusions, self.diffuse]),
                ),
                f"{self.faint_share:.0%} of the simulated occlusions are left out, as under 0.1 mV.\n",
            ]
        )

    def plot(self, path: Path) -> None:
        """Draws the evidence in each group, and each centre's error against its radius."""
        figure = Figure(figsize=(11, 4), layout="constrained")
        evidence, radii = figure.subplots(1, 2)
        sets = {name: self.groups.get(name, []) for name in ("normal", "hypertrophy")}
        for name, results in (sets | {one.name: one.results for one in self.occlusions}).items():
            ratios = [one.ischemia.log_likelihood_ratio for one in results if one and one.ischemia]
            if given := [ratio for ratio in ratios if ratio is not None]:
                evidence.ecdf(given, label=name)
        evidence.set(title="Share of ECGs with less evidence", xlabel="log likelihood ratio")
        for places in (answers.places(self.surrogate) for answers in self.occlusions):
            radii.plot(places.radii_mm, places.errors_mm, ".", markersize=3, label=places.name)
        radii.axline((0, 0), slope=1, color="0.5", linestyle=":")
        radii.set(title="A radius covers what lies below the line", xlabel="radius (mm)", ylabel="error (mm)")
        for axes in (evidence, radii):
            axes.legend(fontsize="small")
        figure.savefig(path, dpi=80)


def _as_they_are(surrogate: Surrogate, people: list[Person]) -> dict[str, list[Result | None]]:
    groups: dict[str, list[Result | None]] = defaultdict(list)
    for person in shown(people, "as they are", len(people)):
        recording = person.read()
        groups[person.group].append(result := ask(surrogate, recording))
        if person.group == "normal":
            groups[_SINGLES].append(ask(surrogate, one_beat(recording, result)))
            if person.is_young_man:
                groups[_YOUNG_MEN].append(result)
    records = [person for person in people if isinstance(person, Record)]
    normal = list({record.patient: record for record in records if record.group == "normal"}.values())
    strangers = list(zip(normal[::2], normal[1::2], strict=False))[:_STRANGER_PAIRS]
    for name, pairs in ((_PAIRS, normal_pairs(records)), (_STRANGERS, strangers)):
        for earlier, later in shown(pairs, name, len(pairs)):
            groups[name].append(ask(surrogate, later.read(), earlier.read()))
    return dict(groups)


def evaluate_ischemia(
    surrogate: Surrogate, dataset: Dataset, ptb_xl: Path | None, count: int | None, *, quick: bool
) -> Evaluation:
    """Measures the model on `count` cases of each kind. With `quick`, only on its own bodies' regions."""
    if ptb_xl is None:
        print("No --ptb-xl was given, so textbook beats stand in for real ECGs.", file=sys.stderr)
    people, changes = load_people(ptb_xl)["test"], Changes.load(dataset, "test", surrogate.heart)
    readers = [person.read for person in people if person.group == "normal"]
    if not readers:
        raise InputError("no_ptb_xl", f"{ptb_xl} holds no normal ECG of a test patient: download more of it")
    inputs, ecgs_mv = population_cases(dataset, "test", trained_recipe(surrogate))
    predicted, carriers = surrogate.forward(inputs), Carriers(surrogate, readers, _SEED)
    sets = {"occlusions in the model's own kind of body": changes} | {
        f"occlusions in {other.description.name}": Changes.load(other, "test", surrogate.heart)
        for other in ([] if quick else dataset.mismatches("test"))
    }
    return Evaluation(
        surrogate=surrogate,
        is_real=ptb_xl is not None,
        network=(nrmse(predicted, ecgs_mv), pearson_dissimilarity(predicted, ecgs_mv)),
        faint_share=float(
            np.mean(peak_shifts_mv(changes.shifts_mv[changes.classes != DIFFUSE]) < SOUGHT_SHIFT_MV)
        ),
        groups={} if quick else _as_they_are(surrogate, people[:count]),
        means=[
            carriers.with_patient_mean(name, count or _CASES_A_MEAN) for name in PATIENT_MEANS_MV if not quick
        ],
        occlusions=[carriers.with_regions(name, each, count or _OCCLUSIONS) for name, each in sets.items()],
        diffuse=carriers.with_regions(
            "diffuse subendocardial ischemia", changes, count or _DIFFUSE_CASES, diffuse=True
        ),
    )
