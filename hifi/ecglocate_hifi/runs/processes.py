"""Makes simulation runs on this machine, in one process or several."""

import functools
import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

import numpy as np

from ecglocate.stored.dataset import Runs
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.errors import SimulationError
from ecglocate_hifi.runs.body_run import simulate_beats
from ecglocate_hifi.runs.tissue_run import Simulator, Stepper
from ecglocate_hifi.scenarios.sampling import Order
from ecglocate_hifi.scenarios.settings import AnyScenario, Scenario, validated


@functools.lru_cache(maxsize=1)
def _simulator(settings: str, stepper: Stepper) -> Simulator | Population:
    scenario = validated(json.loads(settings), "a run's settings")
    return Simulator(scenario, stepper) if isinstance(scenario, Scenario) else scenario


def make_run(settings: str, stepper: Stepper, order: Order) -> bytes:
    """Simulate one run of the scenario whose JSON is `settings`, and return it as a dataset stores it.

    A test run has no mirrored or turned views, so that test cases are independent.
    """
    simulator = _simulator(settings, stepper)
    if isinstance(simulator, Population):
        beats = simulate_beats(simulator, order.seed, is_training=order.split == "train")
        return Runs.of_one(*beats).to_bytes()
    try:
        views = simulator.run(np.array(order.parameters), all_views=order.split != "test", seed=order.seed)
    except SimulationError as error:
        raise SimulationError(error.code, f"run {order.name} at {order.parameters}: {error}") from error
    return Runs.of_one(*views).to_bytes()


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it was killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def run_here(
    scenario: AnyScenario, stepper: Stepper, orders: Sequence[Order], processes: int
) -> Iterator[tuple[Order, bytes]]:
    """Make the runs in this many processes, and yield each with its bytes as it finishes."""
    settings = scenario.model_dump_json()
    if processes == 1 or len(orders) < 2:
        yield from ((order, make_run(settings, stepper, order)) for order in orders)
        return
    # The first run compiles the forms and kernels, which processes should not race to do.
    yield orders[0], make_run(settings, stepper, orders[0])
    _simulator.cache_clear()
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        futures = {pool.submit(make_run, settings, stepper, order): order for order in orders[1:]}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BrokenProcessPool as error:
        raise SimulationError(
            "process_died",
            "a simulating process died, perhaps for lack of memory: resume with fewer --processes",
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)
