"""Locating recordings from their files: one here, or many on all cores."""

import functools
import multiprocessing
import os
import re
import signal
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ecglocate.catalogue import load_models
from ecglocate.cli.inputs import Input
from ecglocate.ecg.reading import read_contents, recording_of
from ecglocate.errors import EcglocateError
from ecglocate.locate import prepare, solve
from ecglocate.results import Result
from ecglocate.surrogate import Surrogate

# A process takes about as long to start as this many recordings take to fit.
_RECORDINGS_A_WORKER = 3
_FIELD = re.compile(r"\b(sample_rate_hz|onset_ms)\b|\b(unit|leads|variable)(?= \()|^(model|variable)(?=:)")


@dataclass(frozen=True)
class Settings:
    """None leaves the choice to the file."""

    model: str | None
    calibrated: bool | None
    onset_ms: float | None
    sample_rate_hz: float | None
    unit: str | None
    leads: str | None
    variable: str | None
    models_dir: Path | None


@dataclass(frozen=True)
class Outcome:
    name: str
    result: Result | None = None
    error_code: str = ""
    error: str = ""


def outcome_of(one: Input, plot: Path | None, settings: Settings, models: Mapping[str, Surrogate]) -> Outcome:
    name = str(one.paths[0])
    try:
        return Outcome(name, _locate(one, plot, settings, models))
    except EcglocateError as error:
        return Outcome(name, None, error.code, _with_flags(error.detail))
    except OSError as error:
        concerns = f"{error.filename}: " if error.filename not in (None, name) else ""
        return Outcome(name, None, "file_error", f"{concerns}{error.strerror or error}")


def _with_flags(message: str) -> str:
    """Messages name the API's fields; here they are options."""
    return _FIELD.sub(lambda field: f"--{field[0].replace('_', '-')}", message)


def _locate(one: Input, plot: Path | None, settings: Settings, models: Mapping[str, Surrogate]) -> Result:
    contents = read_contents(one.read(), settings.variable)
    recording, warnings = recording_of(
        contents, sample_rate_hz=settings.sample_rate_hz, unit=settings.unit, leads=settings.leads
    )
    task = prepare(
        recording,
        {name: surrogate.card for name, surrogate in models.items()},
        model=settings.model or contents.model,
        calibrated=bool(contents.calibrated if settings.calibrated is None else settings.calibrated),
        onset_ms=contents.onset_ms if settings.onset_ms is None else settings.onset_ms,
        warnings=warnings,
    )
    result = solve(task, models[task.model], models=models)
    if plot is not None:
        from ecglocate.cli.plot import save_plot

        save_plot(plot, recording, result, models[result.model].card)
    return result


def outcomes_of(
    inputs: Sequence[Input],
    plots: Sequence[Path | None],
    settings: Settings,
    models: Mapping[str, Surrogate],
    worker_count: int | None,
) -> Iterator[Outcome]:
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
            for outcome in pool.map(functools.partial(_in_worker, settings), inputs[done:], plots[done:]):
                done += 1
                yield outcome
        except BrokenExecutor:
            detail = "a worker process died on this recording or the next, perhaps out of memory"
            yield Outcome(str(inputs[done].paths[0]), None, "worker_died", detail)
            done += 1
        finally:
            pool.shutdown(cancel_futures=True)


_models_in = functools.cache(load_models)


def _in_worker(settings: Settings, one: Input, plot: Path | None) -> Outcome:
    return _guarded(one, plot, settings, _models_in(settings.models_dir))


def _guarded(one: Input, plot: Path | None, settings: Settings, models: Mapping[str, Surrogate]) -> Outcome:
    try:
        return outcome_of(one, plot, settings, models)
    except Exception as error:  # A fault of ours on one file must not cost the rest.
        detail = f"an internal error ({type(error).__name__}); run this file alone to see it"
        return Outcome(str(one.paths[0]), None, "internal_error", detail)
