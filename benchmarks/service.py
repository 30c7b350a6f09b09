"""The service on loopback: latency, what HTTP and the queue add, load, scaling, memory and start-up.

    python benchmarks/service.py [--quick]

Each figure stands beside a baseline from the same run. Linux only. Exits with 1 if any request went wrong.
"""

# ruff: noqa: E402
import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import argparse
import http.client
import json
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from ecglocate.catalogue import load_models
from ecglocate.ecg.recording import build_recording
from ecglocate.inversion import warm_up
from ecglocate.locate import prepare, solve
from ecglocate.results import Ecg
from servers import running_server, wait_until

SHEET, VENTRICLE = "stimulus-2d", "stimulus-3d"
INVERT = "/invert?wait=120"
BARE_PROCESS = "import numpy, onnxruntime, scipy.optimize; print(open('/proc/self/status').read())"
outcomes = Counter()


class Caller(http.client.HTTPConnection):
    """Lighter than httpx, which would take much of the cores that are being measured."""

    def __init__(self, server):
        super().__init__(urlsplit(server.url).netloc, timeout=150)

    def timed_ms(self, path, body):
        started_s = time.perf_counter()
        self.request("POST", path, body, {"Content-Type": "application/json"})
        response = self.getresponse()
        content = response.read()
        elapsed_ms = (time.perf_counter() - started_s) * 1000
        right = response.status == 200 and (path != INVERT or b'"succeeded"' in content[:100])
        outcomes["ok" if right else "429" if response.status == 429 else "error"] += 1
        return elapsed_ms


def timed_ms(function, *arguments):
    started_s = time.perf_counter()
    function(*arguments)
    return (time.perf_counter() - started_s) * 1000


def resident_mb(status, field="VmRSS"):
    return int(status.partition(f"{field}:")[2].split()[0]) / 1024


def cases(surrogate, count=40):
    """Seeded sites, each with its body for /forward, its body for /invert and its task."""
    card = surrogate.card
    coordinates = np.random.default_rng(0).uniform(0.05, 0.95, (count, len(card.parameters)))
    for site in surrogate.chart.parameters(coordinates):
        ecg = Ecg.from_array(card.sample_rate_hz, card.leads, surrogate.forward(site[None])[0]).model_dump()
        forward = {"model": card.name, "parameters": dict(zip(card.parameter_names, site, strict=True))}
        invert = {"model": card.name, "ecg": ecg, "options": {"calibrated": True}}
        task = prepare(build_recording(**ecg), {card.name: card}, model=None, calibrated=True, onset_ms=None)
        yield {
            "site": site,
            "/forward": json.dumps(forward).encode(),
            INVERT: json.dumps(invert).encode(),
            "task": task,
        }


def load(server, path, some_cases, clients, count):
    """Each request's latency in ms, and requests a second."""

    def client(first):
        with closing(Caller(server)) as caller:
            numbers = range(first, count, clients)
            return [caller.timed_ms(path, some_cases[number % len(some_cases)][path]) for number in numbers]

    started_s = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        latencies_ms = np.concatenate(list(pool.map(client, range(clients))))
    return latencies_ms, count / (time.perf_counter() - started_s)


def table(*headings):
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")


def row(*cells):
    print(
        "|",
        " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells),
        "|",
        flush=True,
    )


def report_latency(server, models, inputs, rounds):
    table("One client, median", "HTTP, ms", "Bare call, ms", "Ratio", "Added, ms")
    for path, name in (("/forward", SHEET), ("/forward", VENTRICLE), (INVERT, SHEET), (INVERT, VENTRICLE)):
        surrogate, pairs = models[name], []
        with closing(Caller(server)) as caller:
            # By turns, so that both meet the same load on the machine.
            for case in inputs[name] * rounds:
                bare = (
                    (solve, case["task"], surrogate)
                    if path == INVERT
                    else (surrogate.forward, case["site"][None])
                )
                pairs.append((caller.timed_ms(path, case[path]), timed_ms(*bare)))
        served_ms, bare_ms = np.median(pairs, axis=0)
        row(
            f"`{path.partition('?')[0]}` {name}", served_ms, bare_ms, served_ms / bare_ms, served_ms - bare_ms
        )


def report_load(server, sheet_cases, count):
    table(
        f"Two workers, {SHEET}",
        "Clients",
        "Median, ms",
        "99th percentile, ms",
        "A second",
        "Ratio to one client",
    )
    for path in ("/forward", INVERT):
        rates = []
        for clients in (1, 8, 64):
            latencies_ms, rate = load(server, path, sheet_cases, clients, count)
            rates.append(rate)
            row(
                f"`{path.partition('?')[0]}`",
                clients,
                *np.percentile(latencies_ms, [50, 99]),
                rate,
                rate / rates[0],
            )


def worker_memory_mb(server, sheet_cases, count):
    """After a tenth of the jobs, after all, and the peak."""
    status = Path(f"/proc/{server.children('worker')[0]}/status")
    load(server, INVERT, sheet_cases, 3, count // 10)
    early_mb = resident_mb(status.read_text())
    load(server, INVERT, sheet_cases, 3, count - count // 10)
    return early_mb, resident_mb(status.read_text()), resident_mb(status.read_text(), "VmHWM")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="fewer requests, and 200 jobs for 5,000")
    quick = parser.parse_args().quick
    rounds, load_count, ventricle_count, memory_count = (1, 64, 24, 200) if quick else (2, 256, 80, 5000)
    models = load_models()
    inputs = {name: list(cases(models[name], 20 if quick else 40)) for name in (SHEET, VENTRICLE)}
    for name in inputs:
        warm_up(models[name])
    print(f"{len(os.sched_getaffinity(0))} cores; load average at the start {os.getloadavg()[0]:.1f}")

    # First, so that the start that is timed below finds its bytecode cached, as after `pip install`.
    with running_server(workers=1) as server:
        early_mb, late_mb, peak_mb = worker_memory_mb(server, inputs[SHEET], memory_count)
        one_rate = load(server, INVERT, inputs[VENTRICLE], 4, ventricle_count)[1]
    started_s = time.perf_counter()
    bare_status = subprocess.run([sys.executable, "-c", BARE_PROCESS], capture_output=True, text=True).stdout
    bare_s, bare_mb = time.perf_counter() - started_s, resident_mb(bare_status)
    started_s = time.perf_counter()
    with running_server(workers=2) as server:
        ready_s = time.perf_counter() - started_s
        wait_until(lambda: server.client.get("/ready").json()["workers"] == 2, "both workers")
        two_rate = load(server, INVERT, inputs[VENTRICLE], 4, ventricle_count)[1]
        report_latency(server, models, inputs, rounds)
        report_load(server, inputs[SHEET], load_count)

    table("Figure", "Value", "Baseline", "Its value", "Ratio")
    bare = "Python importing NumPy, SciPy and ONNX Runtime"
    for figure, value, baseline, other in (
        (f"{VENTRICLE} jobs a second, two workers", two_rate, "one worker", one_rate),
        (f"Worker after {memory_count:,} jobs, MB", late_mb, f"after {memory_count // 10}", early_mb),
        (f"Worker's peak with {len(models)} models, MB", peak_mb, bare, bare_mb),
        ("`serve --workers 2` until `/ready`, s", ready_s, bare, bare_s),
    ):
        row(figure, value, baseline, other, value / other)
    print(f"\n{outcomes['ok']:,} requests answered, {outcomes['429']} told 429, {outcomes['error']} errors.")
    return int(outcomes["error"] > 0)


if __name__ == "__main__":
    sys.exit(main())
