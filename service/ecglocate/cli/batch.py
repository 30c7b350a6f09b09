"""This module locates recordings from their files: one here, or many on all cores."""

import functools
import multiprocessing
import os
import re
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ecglocate.ecg.completion import Fields
from ecglocate.ecg.formats.paths import Input
from ecglocate.ecg.study import Companions, read_study
from ecglocate.errors import EcglocateError, InputError
from ecglocate.locate import Reference, prepare, solve_shapes
from ecglocate.plots.map_file import map_file
from ecglocate.results import Notice, Result, Shape
from ecglocate.stored.catalogue import load_models
from ecglocate.stored.surrogate import Surrogate

# A process takes about as long to start as this many recordings take to fit.
_RECORDINGS_A_WORKER = 3
_FIELD = re.compile(
    r"\b(sample_rate_hz|onset_ms|model_version|assume_ventricular|all_shapes)\b"
    r"|\b(unit|leads|variable|record)(?= \()"
    r"|^(model|shape|variable|record|gain|references|baseline)(?=:)"
    r"|(?<=give )record|(?<=give their )gain|(?<=give it as )gain"
)

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Settings:
    """The settings hold the command's options. None leaves the choice to the file."""

    model: str | None
    calibrated: bool | None
    onset_ms: float | None
    fields: Fields
    companions: Companions
    all_shapes: bool
    models_dir: Path | None
    assume_ventricular: bool = False
    model_version: str | None = None
    shape: int | None = None
    export: Path | None = None


@dataclass(frozen=True)
class Outcome:
    """An outcome holds a result or an error; both, if a result's map could not be exported."""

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
    """Returns one outcome, or one for each shape. `progress` follows the search for beats."""
    name = str(one.paths[0])
    try:
        return list(_located(name, one, plot, settings, models, progress))
    except EcglocateError as error:
        return [Outcome(name, None, error.code, with_flags(error.detail))]
    except OSError as error:
        concerns = f"{error.filename}: " if error.filename not in (None, name) else ""
        return [Outcome(name, None, "file_error", f"{concerns}{error.strerror or error}")]


def with_flags(message: str) -> str:
    """Rewrites the API's field names in a message as the command's options."""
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

    plan = prepare(
        recording,
        {name: surrogate.card for name, surrogate in models.items()},
        model=settings.model or study.model,
        model_version=settings.model_version,
        calibrated=bool(study.calibrated if settings.calibrated is None else settings.calibrated),
        onset_ms=study.onset_ms if settings.onset_ms is None else settings.onset_ms,
        warnings=study.warnings + companions.warnings,
        baseline=companions.baseline,
        references=references,
        assume_ventricular=settings.assume_ventricular,
        all_shapes=settings.all_shapes,
        shape=settings.shape,
        progress=progress,
    )
    main, by_shape = solve_shapes(plan, models[plan.model], models=models)
    pairs = zip(by_shape, main.shapes or [], strict=False)
    for number, (result, shape) in enumerate(pairs if by_shape else [(main, None)], start=1):
        if isinstance(result, Notice):
            yield Outcome(name, None, result.code, with_flags(result.message), shape)
            continue
        model, suffix = models[result.model], f"-shape-{number}" if shape else ""
        if plot is not None:
            from ecglocate.cli.plot import save_plot

            save_plot(plot.with_stem(plot.stem + suffix), recording, result, model, references)
        try:
            if export := settings.export:
                export.with_stem(export.stem + suffix).write_bytes(map_file(result, model, export.suffix))
        except InputError as error:
            yield Outcome(name, result, error.code, f"--export: {error.detail}", shape)
        else:
            yield Outcome(name, result, shape=shape)


def outcomes_in_order(
    inputs: Sequence[Input],
    plots: Sequence[Path | None],
    settings: Settings,
    models: Mapping[str, Surrogate],
    worker_count: int | None,
) -> Iterator[list[Outcome]]:
    """Yields each recording's outcomes, in the order of `inputs`."""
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
