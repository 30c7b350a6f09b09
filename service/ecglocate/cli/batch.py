"""Locating recordings from their files: one here, or many on all cores."""

import functools
import multiprocessing
import os
import re
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.choice import shapes_of
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.formats.paths import Input
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.study import Companions, read_study
from ecglocate.errors import EcglocateError
from ecglocate.locate import Reference, prepare, solve
from ecglocate.results import Result, Shape
from ecglocate.stored.catalogue import load_models
from ecglocate.stored.surrogate import Surrogate

# A process takes about as long to start as this many recordings take to fit.
_RECORDINGS_A_WORKER = 3
# A shape's beat is fitted with this much on either side of it, so that a day is scanned only once.
_CONTEXT_MS = 60_000.0
_FIELD = re.compile(
    r"\b(sample_rate_hz|onset_ms)\b|\b(unit|leads|variable|record)(?= \()"
    r"|^(model|variable|record|gain|references|baseline)(?=:)"
    r"|(?<=give )record|(?<=give their )gain|(?<=give it as )gain"
)

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Settings:
    """None leaves the choice to the file."""

    model: str | None
    calibrated: bool | None
    onset_ms: float | None
    fields: Fields
    companions: Companions
    all_shapes: bool
    models_dir: Path | None


@dataclass(frozen=True)
class Outcome:
    name: str
    result: Result | None = None
    error_code: str = ""
    error: str = ""
    # Where each shape of a recording is located.
    shape: Shape | None = None


def outcomes_for(
    one: Input,
    plot: Path | None,
    settings: Settings,
    models: Mapping[str, Surrogate],
    progress: Progress | None = None,
) -> list[Outcome]:
    """One outcome, or one for each shape. `progress` follows the search for beats."""
    name = str(one.paths[0])
    try:
        return list(_located(name, one, plot, settings, models, progress))
    except (EcglocateError, OSError) as error:
        return [_failure(name, error)]


def _failure(name: str, error: EcglocateError | OSError, shape: Shape | None = None) -> Outcome:
    if isinstance(error, EcglocateError):
        return Outcome(name, None, error.code, with_flags(error.detail), shape)
    concerns = f"{error.filename}: " if error.filename not in (None, name) else ""
    return Outcome(name, None, "file_error", f"{concerns}{error.strerror or error}", shape)


def with_flags(message: str) -> str:
    """Messages name the API's fields; here they are options."""
    return _FIELD.sub(lambda field: f"--{field[0].replace('_', '-')}", message)


def _located(
    name: str,
    one: Input,
    plot: Path | None,
    settings: Settings,
    models: Mapping[str, Surrogate],
    progress: Progress | None,
) -> Iterator[Outcome]:
    study = read_study(one.read(), settings.fields)
    recording, companions = study.recording, study.companions.joined(settings.companions)
    references = [Reference(*one) for one in companions.references]

    def result_for(
        part: Recording, onset_ms: float | None, plot: Path | None, progress: Progress | None
    ) -> Result:
        task = prepare(
            part,
            {name: surrogate.card for name, surrogate in models.items()},
            model=settings.model or study.model,
            calibrated=bool(study.calibrated if settings.calibrated is None else settings.calibrated),
            onset_ms=onset_ms,
            warnings=study.warnings + companions.warnings,
            baseline=companions.baseline,
            references=references,
            progress=progress,
        )
        result = solve(task, models[task.model], models=models)
        if plot is not None:
            from ecglocate.cli.plot import save_plot

            save_plot(plot, recording, result, models[result.model], references)
        return result

    shapes = shapes_of(find_rhythm(recording, progress).complexes) if settings.all_shapes else []
    if not shapes:
        onset_ms = study.onset_ms if settings.onset_ms is None else settings.onset_ms
        yield Outcome(name, result_for(recording, onset_ms, plot, progress))
    for number, shape in enumerate(shapes, start=1):
        onset_ms = max(shape.onset_ms, recording.start_ms)
        part = recording.between(onset_ms - _CONTEXT_MS, onset_ms + _CONTEXT_MS)
        try:
            result = result_for(part, onset_ms, plot and plot.with_stem(f"{plot.stem}-shape-{number}"), None)
        except EcglocateError as error:
            yield _failure(name, error, shape)
        else:
            yield Outcome(name, result.model_copy(update={"shapes": shapes}), shape=shape)


def outcomes_of(
    inputs: Sequence[Input],
    plots: Sequence[Path | None],
    settings: Settings,
    models: Mapping[str, Surrogate],
    worker_count: int | None,
) -> Iterator[list[Outcome]]:
    """In the order of `inputs`."""
    core_count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    worker_count = min(worker_count or min(core_count, len(inputs) // _RECORDINGS_A_WORKER), len(inputs))
    if worker_count <= 1:
        yield from (_guarded(one, plot, settings, models) for one, plot in zip(inputs, plots, strict=True))
        return
    done = 0
    while done < len(inputs):
        # Spawned, because ONNX Runtime does not survive a fork. Ctrl-C is for the parent alone.
        context = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(worker_count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
        try:
            for outcomes in pool.map(functools.partial(_in_worker, settings), inputs[done:], plots[done:]):
                done += 1
                yield outcomes
        except BrokenExecutor:
            detail = "a worker process died on this recording or the next, perhaps out of memory"
            yield [Outcome(str(inputs[done].paths[0]), None, "worker_died", detail)]
            done += 1
        finally:
            pool.shutdown(cancel_futures=True)


_models_in = functools.cache(load_models)


def _in_worker(settings: Settings, one: Input, plot: Path | None) -> list[Outcome]:
    return _guarded(one, plot, settings, _models_in(settings.models_dir))


def _guarded(
    one: Input, plot: Path | None, settings: Settings, models: Mapping[str, Surrogate]
) -> list[Outcome]:
    try:
        return outcomes_for(one, plot, settings, models)
    except Exception as error:  # A fault of ours on one file must not cost the rest.
        detail = f"an internal error ({type(error).__name__}); run this file alone to see it"
        return [Outcome(str(one.paths[0]), None, "internal_error", detail)]
