"""This module states what published criteria say of the outflow side, beside the model's own answer.

They are evidence for the reader. The model's answer never depends on them.
"""

from typing import Literal

from ecglocate.questions.origin.measurements import Qrs
from ecglocate.results import Criterion, Measurements, Notice, Outflow

# Below this probability of an outflow tract, its side is of no interest.
LEAST_OUTFLOW = 0.2


def _likelier_side(outflow: Outflow) -> Literal["left", "right"]:
    return "left" if outflow.left > outflow.right else "right"


def _transition_zone_index(qrs: Qrs, sinus: Qrs | None) -> float | None:
    own, normal = qrs.transition_score(), sinus.transition_score() if sinus else None
    return None if own is None or normal is None else own - normal


def outflow_criteria(outflow: Outflow, found: Measurements, qrs: Qrs, sinus: Qrs | None) -> list[Criterion]:
    """Returns each criterion that the recording allows, with the cut-off that its authors gave."""
    rules = [
        ("V2S/V3R", "Yoshida 2014", found.v2s_v3r, lambda ratio: ratio <= 1.5),
        ("V2 transition ratio", "Betensky 2011", found.v2_transition_ratio, lambda ratio: ratio >= 0.6),
        (
            "transition zone index",
            "Yoshida 2011",
            _transition_zone_index(qrs, sinus),
            lambda index: index < 0,
        ),
    ]
    criteria = []
    for name, source, value, says_left in rules:
        if value is not None:
            side: Literal["left", "right"] = "left" if says_left(value) else "right"  # type: ignore[no-untyped-call]
            agrees = side == _likelier_side(outflow)
            criteria.append(Criterion(name=name, source=source, value=value, side=side, agrees=agrees))
    return criteria


def disagreement(outflow: Outflow, criteria: list[Criterion]) -> list[Notice]:
    """Returns a warning if any criterion takes the other side than the model."""
    against = [one for one in criteria if not one.agrees]
    if not against:
        return []
    names = " and ".join(f"{one.name} ({one.value:.2g})" for one in against)
    message = (
        f"Of the two outflow tracts the model favours the {_likelier_side(outflow)}, but {names} "
        f"{'points' if len(against) == 1 else 'point'} to the {against[0].side}. Take the side as open."
    )
    return [Notice(code="criteria_disagree", message=message)]
