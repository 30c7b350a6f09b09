"""`ecglocate.invert`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ecglocate.ecg.completion import Fields
from ecglocate.findings import summary
from ecglocate.interface.companions import PacedBeat, companions_of
from ecglocate.interface.shelf import shelf
from ecglocate.interface.sources import AnyPath, Source, lead_names, opened
from ecglocate.locate import Reference, prepare, solve
from ecglocate.plots.subject import Subject
from ecglocate.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Location(Result):
    """The API's result: `model_dump()` gives its JSON as a dict. Printed, it is a few lines to read."""

    _subject: Subject

    def plot(self) -> "Figure":
        """One page with the recording, the fit and the place. It shows in a notebook; `savefig` keeps it."""
        from ecglocate.plots.page import figure_of

        return figure_of(self, self._subject)

    def __repr__(self) -> str:
        return summary(None, self)

    __str__ = __repr__


def invert(
    ecg: Source,
    *,
    model: str | None = None,
    onset_ms: float | None = None,
    calibrated: bool | None = None,
    baseline: Source | None = None,
    references: Sequence[PacedBeat] | AnyPath | None = None,
    sample_rate_hz: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
    variable: str | None = None,
    gain: float | None = None,
    record: int | None = None,
    models_dir: AnyPath | None = None,
) -> Location:
    """Where a beat began, or where tissue is ischemic, as `/invert` gives it.

    Args:
        ecg: What `read` or `forward` gave, or anything that `read` takes.
        model: Its name. Left out, the leads decide; ischemia is always asked for by name.
        onset_ms: Picks the beat at this time.
        calibrated: The ECG starts at the stimulus and is on the model's own scale.
        baseline: An earlier ECG of the same person, for ischemia.
        references: Beats paced at known places: dicts of `ecg`, `position_cm` and perhaps `onset_ms`, or the
            path of a table of them.
        sample_rate_hz: This and the next five are as for `read`. They also fill in what a baseline or a
            reference does not say.
        models_dir: Bundles to use instead of the shipped ones.

    The place is a finding only where the result's `uncertainty` is not None: read its `warnings`.
    """
    given = Fields(sample_rate_hz, unit, lead_names(leads), variable, gain, record)
    study = opened(ecg, given, with_references=True)
    companions = study.companions.joined(companions_of(ecg, baseline, references, given))
    paced = [Reference(*one) for one in companions.references]
    models = shelf(models_dir)
    task = prepare(
        study.recording,
        models.cards,
        model=model or study.model,
        calibrated=bool(study.calibrated if calibrated is None else calibrated),
        onset_ms=study.onset_ms if onset_ms is None else float(onset_ms),
        warnings=study.warnings + companions.warnings,
        baseline=companions.baseline,
        references=paced,
    )
    result = solve(task, models[task.model], models=models)
    location = Location.model_construct(**dict(result))
    location._subject = Subject.of(study.recording, result, models[result.model], paced)
    return location
