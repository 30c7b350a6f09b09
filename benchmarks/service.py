"""The service on loopback: latency, what HTTP and the queue add, load, scaling, memory and start-up.

    python benchmarks/service.py [FOLDER] [--strips 120]

FOLDER holds real 12-lead strips as WFDB records; without it, their rows are left out. Each figure stands
beside a baseline from the same run. Linux only. Exits with 1 if any request went wrong.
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

import httpx
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from ecglocate.ecg.recording import build_recording
from ecglocate.inversion import warm_up
from ecglocate.locate import prepare, solve
from ecglocate.results import Ecg
from ecglocate.stored.catalogue import load_models
from servers import clean_environment, running_server, wait_until

SHEET, VENTRICLE, ISCHEMIA = "stimulus-2d", "stimulus-3d", "ischemia-heart"
# Each kind of request is known by its path. The fragment only tells two apart, and is not sent.
INVERT, READ, STRIP = "/invert?wait=120", "/ecg/read", "/invert/file?wait=120"
ISCHEMIA_STRIP = f"{STRIP}#{ISCHEMIA}"
NAMES = {
    "/forward": f"`/forward` {SHEET}",
    INVERT: f"`/invert` {SHEET}",
    STRIP: "`/invert/file`, a real strip",
    ISCHEMIA_STRIP: f"`/invert/file`, {ISCHEMIA}",
    READ: "`/ecg/read`",
}
FORM = {"Content-Type": "multipart/form-data; boundary=ecglocate-benchmark"}
BARE_PROCESS = "import numpy, onnxruntime, scipy.optimize; print(open('/proc/self/status').read())"
outcomes = Counter()


class Caller(http.client.HTTPConnection):
    """Lighter than httpx, which would take much of the cores that are being measured."""

    def __init__(self, server):
        super().__init__(urlsplit(server.url).netloc, timeout=150)

    def timed_ms(self, path, body):
        headers = FORM if body.startswith(b"--") else {"Content-Type": "application/json"}
        started_s = time.perf_counter()
        self.request("POST", path.partition("#")[0], body, headers)
        response = self.getresponse()
        content = response.read()
        elapsed_ms = (time.perf_counter() - started_s) * 1000
        right = response.status == 200 and ("wait" not in path or b'"succeeded"' in content[:100])
        outcomes["ok" if right else "429" if response.status == 429 else "error"] += 1
        if not right:
            print(path, response.status, content[:300].decode(errors="replace"), file=sys.stderr)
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


def strips(folder, count):
    """Each with its forms: with no model's name, and with the ischemia model's."""
    headers = sorted(folder.glob("*.hea"))
    count = min(count, len(headers))
    for header in (headers[number * len(headers) // count] for number in range(count)):
        files = [("files", (path.name, path.read_bytes())) for path in folder.glob(f"{header.stem}.*")]
        plain, named = (
            httpx.Request("POST", "/", files=files, data=fields, headers=FORM).read()
            for fields in ({}, {"model": ISCHEMIA})
        )
        yield {READ: plain, STRIP: plain, ISCHEMIA_STRIP: named}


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


def cell_text(cell):
    """Three digits, or all that stand before the point."""
    return f"{cell:{'.3g' if cell < 100 else '.0f'}}" if isinstance(cell, float) else str(cell)


def row(*cells):
    print(
        "|",
        " | ".join(map(cell_text, cells)),
        "|",
        flush=True,
    )


def report_latency(server, models, inputs):
    table("One client, median", "HTTP, ms", "Bare call, ms", "Ratio", "Added, ms")
    for path, name in (("/forward", SHEET), ("/forward", VENTRICLE), (INVERT, SHEET), (INVERT, VENTRICLE)):
        surrogate, pairs = models[name], []
        with closing(Caller(server)) as caller:
            # By turns, so that both meet the same load on the machine.
            for case in inputs[name]:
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


def report_strips(server, strip_cases, paths):
    """From the first strip that the server sees. Reading each, and finding its beats, is the baseline."""
    table("One client, a real strip", "Strips", "Median, ms", "95th percentile, ms", "Worst, ms", "Ratio")
    latencies_ms = {path: load(server, path, strip_cases, 1, len(strip_cases))[0] for path in (*paths, READ)}
    for path, each_ms in latencies_ms.items():
        ratio = np.median(each_ms) / np.median(latencies_ms[READ])
        row(NAMES[path], len(each_ms), *np.percentile(each_ms, [50, 95, 100]), ratio)


def report_load(server, work):
    table("Two workers", "Clients", "Median, ms", "99th percentile, ms", "A second", "Ratio to one client")
    for path, some_cases, counts in work:
        rates = []
        for clients, count in zip((1, 8, 64), counts, strict=True):
            latencies_ms, rate = load(server, path, some_cases, clients, count)
            rates.append(rate)
            row(NAMES[path], clients, *np.percentile(latencies_ms, [50, 99]), rate, rate / rates[0])


def memory_mb(pid, field="VmRSS"):
    return resident_mb(Path(f"/proc/{pid}/status").read_text(), field)


def bare_process():
    """Its time in s, and its memory in MB."""
    started_s = time.perf_counter()
    status = subprocess.check_output([sys.executable, "-c", BARE_PROCESS], env=clean_environment(), text=True)
    return time.perf_counter() - started_s, resident_mb(status)


def seconds_to_ready():
    started_s = time.perf_counter()
    with running_server(workers=2):
        return time.perf_counter() - started_s


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", nargs="?", type=Path, help="of real 10 s 12-lead strips, as WFDB records")
    parser.add_argument("--strips", type=int, default=120, help="how many of them to send, evenly spread")
    parser.add_argument("--quick", action="store_true", help="a tenth of the work, to see that it runs")
    arguments = parser.parse_args()

    def scaled(count):
        return max(count // 10, 1) if arguments.quick else count

    models = load_models()
    inputs = {name: list(cases(models[name], scaled(40))) for name in (SHEET, VENTRICLE)}
    strip_cases = list(strips(arguments.folder, scaled(arguments.strips))) if arguments.folder else []
    if arguments.folder and not strip_cases:
        parser.error(f"{arguments.folder} holds no .hea file")
    for name in inputs:
        warm_up(models[name])
    print(f"{len(os.sched_getaffinity(0))} cores; load average at the start {os.getloadavg()[0]:.1f}")

    # First, so that the starts that are timed below find their bytecode cached, as after `pip install`.
    job_count = scaled(1000)
    with running_server(workers=1) as server:
        (worker,) = server.children("worker")
        time.sleep(2)  # An idle worker warms its other models, which would pass for a leak below.
        one_rate = load(server, INVERT, inputs[VENTRICLE], 4, scaled(80))[1]
        load(server, INVERT, inputs[SHEET], 3, job_count // 10)
        early_mb = memory_mb(worker)
        load(server, INVERT, inputs[SHEET], 3, job_count - job_count // 10)
        late_mb = memory_mb(worker)
    starts = [(*bare_process(), seconds_to_ready()) for _ in range(scaled(3))]
    bare_s, bare_mb, ready_s = np.median(starts, axis=0)

    work = [
        (path, inputs[SHEET], [scaled(count) for count in (64, 256, 256)]) for path in ("/forward", INVERT)
    ]
    with running_server(workers=2) as server:
        wait_until(lambda: server.client.get("/ready").json()["workers"] == 2, "both workers")
        if strip_cases:
            report_strips(server, strip_cases, [STRIP, ISCHEMIA_STRIP] if ISCHEMIA in models else [STRIP])
            work.append((STRIP, strip_cases, [scaled(count) for count in (32, 96, 128)]))
        two_rate = load(server, INVERT, inputs[VENTRICLE], 4, scaled(80))[1]
        report_latency(server, models, inputs)
        report_load(server, work)
        worker_peak_mb = max(memory_mb(pid, "VmHWM") for pid in server.children("worker"))
        api_peak_mb = memory_mb(server.process.pid, "VmHWM")

    table("Figure", "Value", "Baseline", "Its value", "Ratio")
    bare = "Python importing NumPy, SciPy and ONNX Runtime"
    for figure, value, baseline, other in (
        (f"{VENTRICLE} jobs a second, two workers", two_rate, "one worker", one_rate),
        (f"Worker after {job_count:,} jobs, MB", late_mb, f"after {job_count // 10}", early_mb),
        (f"Worker's peak with {len(models)} models, MB", worker_peak_mb, bare, bare_mb),
        ("The API's peak, MB", api_peak_mb, bare, bare_mb),
        ("`serve --workers 2` until `/ready`, s", ready_s, bare, bare_s),
    ):
        row(figure, value, baseline, other, value / other)
    print(f"\n{outcomes['ok']:,} requests answered, {outcomes['429']} told 429, {outcomes['error']} errors.")
    return int(outcomes["error"] > 0)


if __name__ == "__main__":
    sys.exit(main())
