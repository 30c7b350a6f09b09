"""`--plot`: a result's page as a file."""

from collections.abc import Sequence
from pathlib import Path

from ecglocate.ecg.recording import Recording
from ecglocate.locate import Reference
from ecglocate.plots.page import figure_of
from ecglocate.plots.subject import Subject
from ecglocate.results import Result
from ecglocate.stored.surrogate import Surrogate


def save_plot(
    path: Path, recording: Recording, result: Result, model: Surrogate, references: Sequence[Reference] = ()
) -> None:
    figure_of(result, Subject.of(recording, result, model, references)).savefig(path)
