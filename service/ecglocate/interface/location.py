"""This module holds `ecglocate.invert` and its result."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ecglocate.ecg.completion import Fields
from ecglocate.interface.companions import PacedBeat, read_companions
from ecglocate.interface.sources import AnyPath, Source, lead_names, opened
from ecglocate.locate import Reference, prepare, solve
from ecglocate.plots.map_file import map_file
from ecglocate.plots.subject import Subject
from ecglocate.results import Result
from ecglocate.stored.catalogue import cached_models
from ecglocate.stored.surrogate import Surrogate
from ecglocate.summary import summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Location(Result):
    """This is the API's result, whose JSON `model_dump()` gives. Printed, it is a few lines to read."""

    _subject: Subject
    _model: Surrogate

    def plot(self) -> Figure:
        """Draws the recording, the fit and the place. It shows in a notebook; `savefig` keeps it."""
        from ecglocate.plots.page import draw_figure

        return draw_figure(self, self._subject)

    def export(self, path: AnyPath) -> None:
        """Writes the heart's surface with the map and the estimate, in mm, as a .vtp or .ply file."""
        Path(path).write_bytes(map_file(self, self._model, Path(path).suffix))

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
    assume_ventricular: bool = False,
    all_shapes: bool = False,
    shape: int | None = None,
    model_version: str | None = None,
) -> Location:
    """Finds where a beat began, or where tissue is ischemic, as `/invert` does.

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
        models_dir: Bundles to use instead of the shipped ones, or "shipped:DIR" for both.
        assume_ventricular: Locates the chosen beat even if it is called normal.
        all_shapes: Also locates each of the result's `shapes`, from the median of its beats.
        shape: Locates the median of this one of `shapes`, counted from 0, in place of the commonest.
        model_version: Refuses to answer with another version of the model.

    The place means something only where the result's `finding.status` is `located`.
    """
    given = Fields(sample_rate_hz, unit, lead_names(leads), variable, gain, record)
    study = opened(ecg, given, with_references=True)
    companions = study.companions.joined(read_companions(ecg, baseline, references, given))
    paced = [Reference(*one) for one in companions.references]
    models = cached_models(models_dir)
    task = prepare(
        study.recording,
        models.cards,
        model=model or study.model,
        calibrated=bool(study.calibrated if calibrated is None else calibrated),
        onset_ms=study.onset_ms if onset_ms is None else float(onset_ms),
        warnings=study.warnings + companions.warnings,
        baseline=companions.baseline,
        references=paced,
        assume_ventricular=assume_ventricular,
        all_shapes=all_shapes,
        shape=shape,
        model_version=model_version,
    )
    result = solve(task, models[task.model], models=models)
    location = Location.model_construct(**dict(result))
    location._subject = Subject.from_result(study.recording, result, models[result.model], paced)
    location._model = models[result.model]
    return location
