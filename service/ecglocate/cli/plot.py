"""`--plot` saves a result's page as a file."""

from collections.abc import Sequence
from pathlib import Path

from ecglocate.ecg.recording import Recording
from ecglocate.locate import Reference
from ecglocate.plots.page import draw_figure
from ecglocate.plots.subject import Subject
from ecglocate.results import Result
from ecglocate.stored.surrogate import Surrogate


def save_plot(
    path: Path, recording: Recording, result: Result, model: Surrogate, references: Sequence[Reference] = ()
) -> None:
    """Draws the result, in the format that the path's suffix names."""
    draw_figure(result, Subject.from_result(recording, result, model, references)).savefig(path)
