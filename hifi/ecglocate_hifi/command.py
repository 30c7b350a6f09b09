"""`ecglocate simulate`."""

import argparse
import json
import os
from pathlib import Path

from tqdm import tqdm

from ecglocate.errors import InputError
from ecglocate.results import Ecg
from ecglocate.stored.dataset import MISMATCH_FOLDER, SPLITS
from ecglocate.stored.documents import write_atomically
from ecglocate.stored.domain import build_chart
from ecglocate_hifi.body.atlas import describe_population
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.body.strip import simulate_strip
from ecglocate_hifi.monodomain.operators import WORLD
from ecglocate_hifi.runs.dataset_folder import DatasetFolder
from ecglocate_hifi.runs.processes import run_here
from ecglocate_hifi.runs.tissue_run import Simulator
from ecglocate_hifi.scenarios.mismatch import mismatched
from ecglocate_hifi.scenarios.settings import (
    AnyScenario,
    Scenario,
    built_in_names,
    changed,
    load_scenario,
    out_of_distribution,
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `ecglocate simulate`."""
    parser.add_argument("scenario", nargs="?", help=f"a TOML file, or one of {', '.join(built_in_names())}")
    parser.add_argument("--output", type=Path, metavar="DIR", help="default: datasets/NAME")
    for split in SPLITS:
        parser.add_argument(f"--{split}", type=int, metavar="RUNS", help="default: the scenario's")
    parser.add_argument("--processes", type=int, metavar="N", help="default: one a core")
    parser.add_argument(
        "--stepper", choices=["tuned", "reference"], default="tuned", help="reference also runs under mpirun"
    )
    parser.add_argument(
        "--mismatch", action="store_true", help="a ventricle's mismatched variants, or other populations"
    )
    cluster = parser.add_argument_group("on several machines")
    cluster.add_argument("--redis-url", metavar="URL", help="hand the runs to workers")
    cluster.add_argument("--worker", action="store_true", help="be such a worker; takes no scenario")
    single = parser.add_argument_group("one run, in place of a dataset")
    single.add_argument("--at", nargs="+", metavar="NAME=CM", help="its parameters, as in x=1.2 y=0.3")
    single.add_argument(
        "--request",
        type=Path,
        metavar="FILE",
        help="write its ECG as a body for POST /invert, or as a table if FILE ends in .csv",
    )
    single.add_argument("--paraview", type=Path, metavar="DIR", help="write its voltage and activation times")


def _require(condition: object, rule: str) -> None:
    if not condition:
        raise InputError("invalid_arguments", rule)


def _parameters(words: list[str]) -> dict[str, float]:
    try:
        return {name: float(value) for name, _, value in (word.partition("=") for word in words)}
    except ValueError:
        raise InputError("invalid_arguments", f"--at: got {words}, expected words like x=1.2") from None


def _write_request(path: Path, model: str, ecg: Ecg) -> None:
    if path.suffix.lower() != ".csv":
        write_atomically(path, json.dumps({"model": model, "ecg": ecg.model_dump()}).encode() + b"\n")
        return
    lines = [",".join(["time (ms)", *(f"{lead} ({ecg.unit})" for lead in ecg.leads)])]
    for index, values in enumerate(zip(*ecg.samples, strict=True)):
        lines.append(",".join(f"{value:g}" for value in (1000 * index / ecg.sample_rate_hz, *values)))
    write_atomically(path, "\n".join([*lines, ""]).encode())


def _one_run(scenario: Scenario, arguments: argparse.Namespace) -> None:
    from ecglocate_hifi.runs.paraview import write_run

    simulator = Simulator(scenario, arguments.stepper)
    description = simulator.description
    parameters = build_chart(description).checked(_parameters(arguments.at))
    if arguments.request:
        ecg = Ecg.from_array(description.sample_rate_hz, description.leads, simulator.ecg(parameters))
        if WORLD.rank == 0:
            _write_request(arguments.request, scenario.name, ecg)
    if arguments.paraview:
        write_run(simulator, parameters, arguments.paraview)


def _dataset(scenario: AnyScenario, directory: Path, arguments: argparse.Namespace) -> None:
    counts = {split: getattr(arguments, split) for split in SPLITS if getattr(arguments, split) is not None}
    scenario = changed(scenario, {"runs": counts})
    # Under mpirun all ranks work on each run, and the first alone touches the files.
    folder = DatasetFolder(directory, scenario, arguments.stepper) if WORLD.rank == 0 else None
    orders = WORLD.bcast(folder.missing() if folder else None)
    if arguments.redis_url:
        from ecglocate_hifi.runs.cluster import run_on_workers

        runs = run_on_workers(scenario, arguments.stepper, orders, arguments.redis_url)
    else:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        runs = run_here(
            scenario, arguments.stepper, orders, 1 if WORLD.size > 1 else arguments.processes or cores
        )
    for order, content in tqdm(runs, scenario.name, len(orders), unit="run", disable=folder is None):
        if folder:
            folder.keep(order, content)
    if folder:
        folder.pack()
        print(f"{directory}: {len(orders)} new runs")


def _population(population: Population, directory: Path, arguments: argparse.Namespace) -> None:
    _require(WORLD.size == 1 and arguments.stepper == "tuned", "a population has no --stepper reference")
    _require(not arguments.paraview, "--paraview is for a sheet or a ventricle, not for a population")
    if arguments.at:
        point = build_chart(describe_population(population)).checked(_parameters(arguments.at))
        _write_request(arguments.request, population.name, simulate_strip(population, point))
    elif arguments.mismatch:
        _require(population.stranger, f"{population.name} names no `stranger` population to simulate")
        for name in (population.stranger, *population.more_strangers):
            stranger = out_of_distribution(population, name)
            _dataset(stranger, directory / MISMATCH_FOLDER / stranger.name, arguments)
    else:
        _dataset(population, directory, arguments)


def run(arguments: argparse.Namespace) -> int:
    """Make a dataset or a single run, or serve as a worker, and return the exit status."""
    if arguments.worker:
        from ecglocate_hifi.runs.cluster import work

        _require(
            arguments.redis_url and not arguments.scenario, "--worker takes --redis-url, and no scenario"
        )
        work(arguments.redis_url)
        return 0
    _require(arguments.scenario, f"give a scenario: a TOML file, or one of {', '.join(built_in_names())}")
    _require(arguments.processes is None or arguments.processes > 0, "--processes must be at least 1")
    _require(
        WORLD.size == 1 or (arguments.stepper == "reference" and not arguments.redis_url),
        "mpirun needs --stepper reference, and no --redis-url",
    )
    _require(
        bool(arguments.at) == bool(arguments.request or arguments.paraview),
        "--at goes with --request or --paraview",
    )
    scenario = load_scenario(arguments.scenario)
    directory = arguments.output or Path("datasets") / scenario.name
    if not isinstance(scenario, Scenario):
        _population(scenario, directory, arguments)
    elif arguments.at:
        _one_run(scenario, arguments)
    elif arguments.mismatch:
        for variant in mismatched(scenario):
            _dataset(variant, directory / MISMATCH_FOLDER / variant.name, arguments)
    else:
        _dataset(scenario, directory, arguments)
    return 0
