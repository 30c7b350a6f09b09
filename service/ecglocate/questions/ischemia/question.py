"""This module asks whether the normal beats show ischemia, and where."""

from ecglocate import findings
from ecglocate.questions.ischemia.region import locate_ischemia
from ecglocate.questions.ischemia.task import IschemiaTask, prepare_task
from ecglocate.questions.question import Progress, Request
from ecglocate.questions.whole_heart import WholeHeartQuestion, ticker
from ecglocate.results import Finding, Ischemia, Result
from ecglocate.stored.card import ModelCard
from ecglocate.stored.surrogate import Surrogate

_WHY_NO_CLAIM = {
    "paced_rhythm": "ST levels cannot be judged under pacing",
    "no_normal_beat": "ST levels cannot be judged without a normal beat",
    "left_bundle_branch_block": "ST levels cannot be judged in a left bundle branch block",
    "wide_qrs": "ST levels cannot be judged after a wide QRS",
    "no_st_segment": "the ST segment cannot be measured",
    "suspect_unit": "the recording's unit must be wrong",
    "unlike_simulations": "the ST levels are unusual, but no single region explains them",
}


def _levels(levels_mv: dict[str, float]) -> str:
    levels = findings.listed({lead: f"{level:+z.2f}" for lead, level in levels_mv.items()})
    return f"{levels}{findings.UNBROKEN}mV"


def _shares(probabilities: dict[str, float]) -> str:
    return findings.listed({name: findings.odds(share) for name, share in probabilities.items()})


def _is_diffuse(result: Result) -> bool:
    return any(one.code == "diffuse_ischemia" for one in result.warnings)


def _likeliest_artery(ischemia: Ischemia) -> tuple[str, float]:
    return max(ischemia.territories.items(), key=lambda pair: pair[1])


class IschemiaQuestion(WholeHeartQuestion[IschemiaTask]):
    """It judges the ST levels of the median normal beat, alone or against a baseline's."""

    task_type = IschemiaTask
    options = ("baseline",)
    has_territories = True

    def prepare(self, card: ModelCard, request: Request) -> IschemiaTask:
        """Cuts out the median normal beat, and the baseline's."""
        return prepare_task(card, request)

    def solve(self, task: IschemiaTask, surrogate: Surrogate, progress: Progress) -> Result:
        """Judges the beat, and fits a region to it."""
        return locate_ischemia(surrogate, task, ticker(progress))

    def finding(self, result: Result) -> Finding:
        """Words the pattern and, for an occlusion, the artery and the region."""
        if withheld := findings.no_claim(result, _WHY_NO_CLAIM):
            return withheld
        ischemia, codes = result.ischemia, {one.code for one in result.warnings}
        if not (ischemia and ischemia.evident):
            text = "Ischemia is not evident, which does not rule it out."
            if "toward_normal" in codes:
                text = "New ischemia is not evident: the ST levels have moved back toward normal."
            return Finding(status="not_evident", text=text)
        text = (
            f"The ST levels show a pattern of ischemia, likeliest in the {findings.likeliest_region(result)}"
        )
        if _is_diffuse(result):
            text = "The ST levels show a pattern of diffuse subendocardial ischemia, which names no artery"
        elif ischemia.patterns:
            artery, probability = _likeliest_artery(ischemia)
            text = (
                f"The ST levels show a pattern of an occlusion, likeliest of the {artery} "
                f"({findings.odds(probability)}), centred in the {findings.likeliest_region(result)}"
            )
        doubt = ", if the baseline is the same person's" if "baseline_differs" in codes else ""
        return findings.located(result, f"{text}{doubt}.")

    def summary_rows(self, result: Result) -> list[tuple[str, str]]:
        """Returns the lines on the place, the artery, the pattern and the levels."""
        if (ischemia := result.ischemia) is None:
            return []
        rows = [] if _is_diffuse(result) else findings.map_rows(result, "its centre is ")
        if rows:
            rows.append(("Artery", _shares(ischemia.territories)))
        if ischemia.patterns:
            rows.append(("Pattern", _shares({one.name: one.probability for one in ischemia.patterns})))
        rows += [("ST", _levels(ischemia.st_mv)), ("Shift", _levels(ischemia.shift_mv))]
        return [*rows, findings.fit_row(result)] if ischemia.evident else rows

    def table_cells(self, result: Result) -> dict[str, object]:
        """Returns the cells on whether ischemia is evident, its pattern and its artery."""
        if (ischemia := result.ischemia) is None:
            return {}
        state = "evident" if ischemia.evident else "not evident"
        cells: dict[str, object] = {
            "ischemia": "nothing claimed" if ischemia.log_likelihood_ratio is None else state
        }
        if ischemia.patterns:
            likeliest = ischemia.patterns[0]
            cells["pattern"], cells["pattern_probability"] = likeliest.name, likeliest.probability
        if findings.is_located(result) and not _is_diffuse(result):
            cells["territory"], cells["territory_probability"] = _likeliest_artery(ischemia)
        return cells
