"""What uploads cost each other and the server. Each part takes under two minutes on two quiet cores.

    python benchmarks/uploads.py holters [FOLDER]               a strip alone, and beside three 1-hour Holters
    python benchmarks/uploads.py strip [FOLDER] --against TREE  a strip alone, here and in another checkout
    python benchmarks/uploads.py batch [FOLDER]                 a batch, and the workers alone
    python benchmarks/uploads.py start                          the time until ready, and memory at rest
    python benchmarks/uploads.py bombs                          small files that would take much

FOLDER holds real 10 s 12-lead strips as WFDB records; without it, the strips are synthetic. The server has
two workers, or for a batch `--workers`. Processor times are of all its processes. Linux only.
"""

# ruff: noqa: E402
import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import argparse
import itertools
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from ecg import strips, writers
from ecg.bombs import BOMBS
from ecglocate.ecg.reading import read_recording
from ecglocate.locate import prepare, solve
from ecglocate.stored.catalogue import load_models
from servers import descendants, running_server, wait_until

STRIP = "/invert/file?wait=120"


def synthetic(seed, duration_ms=10_000, rate_hz=500):
    beats = strips.sinus_with({2 + seed % 8: strips.ECTOPIC})
    return strips.with_noise(strips.strip(beats, duration_ms, rate_hz), 0.005, seed=seed)


def strip_files(folder, count):
    """The files of `count` strips, repeated if there are fewer."""
    if folder is None:
        found = [writers.wfdb(synthetic(seed)) for seed in range(min(count, 24))]
    else:
        headers = sorted(folder.glob("*.hea"))
        if not headers:
            sys.exit(f"{folder} holds no .hea file: give a folder of WFDB records, or none")
        chosen = headers[:: max(len(headers) // count, 1)][:count]
        found = [[(path.name, path.read_bytes()) for path in folder.glob(f"{one.stem}.*")] for one in chosen]
    return list(itertools.islice(itertools.cycle(found), count))


def post(client, path, files):
    answer = client.post(path, files=[("files", file) for file in files])
    answer.raise_for_status()
    return answer


def timed_ms(server, path, files):
    started_s = time.perf_counter()
    post(server.client, path, files)
    return 1000 * (time.perf_counter() - started_s)


def family(server):
    return [server.process.pid, *descendants(server.process.pid)]


def processor_s(pids):
    """With that of their ended children."""
    ticks = 0
    for pid in pids:
        with suppress(OSError):
            ticks += sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def memory_mb(pids, field):
    """`Rss` counts a shared page in each process that has it, and `Pss` once in all."""
    total_kb = 0
    for pid in pids:
        with suppress(OSError, IndexError):
            total_kb += int(Path(f"/proc/{pid}/smaps_rollup").read_text().split(f"\n{field}:")[1].split()[0])
    return total_kb * 1024 / 1e6


def await_rest(server, workers=2):
    """Idle workers go on warming their models for a moment after they are ready."""
    wait_until(lambda: server.client.get("/ready").json().get("workers") == workers, "the workers")

    def is_resting():
        before_s = processor_s(family(server))
        time.sleep(1)
        return processor_s(family(server)) - before_s < 0.03

    wait_until(is_resting, "the server to rest")


@contextmanager
def warm_server(files, workers=2, **options):
    with running_server(workers=workers, **options) as server:
        server.client.timeout = 1200
        await_rest(server, workers)
        for _ in range(4):
            post(server.client, STRIP, files)
        yield server


def table(*headings):
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")


def row(*cells):
    texts = (
        f"{one:{'.3g' if one < 100 else '.0f'}}" if isinstance(one, float) else str(one) for one in cells
    )
    print(f"| {' | '.join(texts)} |", flush=True)


def holters(arguments):
    cases, piece = strip_files(arguments.folder, arguments.count or 30), synthetic(3, 9600, 250)
    holter = writers.wfdb(replace(piece, samples_mv=np.tile(piece.samples_mv, 375)))
    done = threading.Event()

    def keep_sending(files):
        with httpx.Client(base_url=server.url, timeout=600, trust_env=False) as client:
            while not done.is_set():
                post(client, "/invert/file?wait=0", files)

    table("A strip", "Median, ms", "Worst, ms", "Median / alone", "Worst / the same strip alone")
    with warm_server(cases[0]) as server:
        alone_ms = np.array([timed_ms(server, STRIP, files) for files in cases])
        row("alone", np.median(alone_ms), alone_ms.max(), 1, 1)
        with ThreadPoolExecutor(3) as pool:
            sending = [pool.submit(keep_sending, holter) for _ in range(3)]
            try:
                time.sleep(0.5)
                each_ms = np.array([timed_ms(server, STRIP, files) for files in cases])
            finally:
                done.set()
            for one in sending:
                one.result()
        ratios = np.median(each_ms) / np.median(alone_ms), (each_ms / alone_ms).max()
        row("beside three 1-hour Holters", np.median(each_ms), each_ms.max(), *ratios)


def strip(arguments):
    if arguments.against is None or not (arguments.against / "service" / "ecglocate").is_dir():
        sys.exit("--against: give a checkout of another version, as from `git worktree add DIR COMMIT`")
    cases = strip_files(arguments.folder, arguments.count or 60)
    other = {"PYTHONPATH": str(arguments.against.resolve() / "service")}
    table("A strip alone", "Median, ms", "The other's", "Ratio", "Processor, ms", "The other's", "Ratio")
    with warm_server(cases[0]) as ours, warm_server(cases[0], environment=other) as theirs:
        for path in (STRIP, "/ecg/read"):
            before_s = np.array([processor_s(family(server)) for server in (ours, theirs)])
            # By turns, so that both meet the same load.
            pairs_ms = [[timed_ms(server, path, files) for server in (ours, theirs)] for files in cases]
            after_s = np.array([processor_s(family(server)) for server in (ours, theirs)])
            clock, used = np.median(pairs_ms, axis=0), 1000 * (after_s - before_s) / len(cases)
            row(f"`{path.partition('?')[0]}`", *clock, clock[0] / clock[1], *used, used[0] / used[1])


def bare_time_s(cases):
    """The processor time of reading, preparing and solving the strips in this process, once it is warm."""
    models = load_models()
    cards = {name: model.card for name, model in models.items()}

    def locate(files):
        plan = prepare(read_recording(files)[0], cards, model=None, calibrated=False, onset_ms=None)
        solve(plan, models[plan.model], None, models).model_dump_json()

    locate(cases[0])
    started_s = time.process_time()
    for files in cases:
        locate(files)
    return time.process_time() - started_s


def batch(arguments):
    cases = strip_files(arguments.folder, arguments.count or 200)
    archive = writers.zipped(
        (f"{number}/{name}", data) for number, one in enumerate(cases) for name, data in one
    )

    def submit():
        answer = post(server.client, "/invert/batch", archive).json()
        assert not answer["refused"], answer["refused"][0]
        return [job["id"] for job in answer["jobs"]]

    def measure(get_ids):
        """The time by the clock and of the processors until those jobs have ended."""
        started_s, before_s = time.perf_counter(), processor_s(family(server))
        # The workers take them in order, so all have ended once the last few have.
        for job_id in get_ids()[-4:]:
            assert server.client.get(f"/jobs/{job_id}?wait=300&samples=false").json()["result"]
        return np.array([time.perf_counter() - started_s, processor_s(family(server)) - before_s])

    def send_workers(number):
        for pid in server.children("worker"):
            os.kill(pid, number)

    with warm_server(cases[0], arguments.workers, lease_s=3600) as server:
        whole = measure(submit)
        send_workers(signal.SIGSTOP)
        try:
            queued_ids = submit()
        finally:
            send_workers(signal.SIGCONT)
        alone = measure(lambda: queued_ids)
    bare_s = bare_time_s(cases)
    table(f"{len(cases)} strips", "Strips a second", "Batch / this", "Processor, ms a strip", "This / batch")
    for name, used in (
        ("A batch", whole),
        ("The workers alone, on strips that were read and queued beforehand", alone),
        ("Reading and solving with no server: one process's rate, doubled", (bare_s / 2, bare_s)),
    ):
        row(name, len(cases) / used[0], used[0] / whole[0], 1000 * used[1] / len(cases), used[1] / whole[1])


def start(arguments):
    table("`serve --workers 2`", "Ready after, s", "Processor until then, s", "At rest: Rss, MB", "Pss, MB")
    for number in range(arguments.count or 3):
        started_s = time.perf_counter()
        with running_server(workers=2) as server:
            ready_s, used_s = time.perf_counter() - started_s, processor_s(family(server))
            await_rest(server)
            for files in strip_files(arguments.folder, 6):
                post(server.client, STRIP, files)
            memories_mb = [memory_mb(family(server), field) for field in ("Rss", "Pss")]
            row(f"start {number + 1}", ready_s, used_s, *memories_mb)


def bombs(_):
    table("File", "Bytes", "Answer", "After, s", "Processor, s", "Most memory added, MB")
    with running_server(workers=0) as server, ThreadPoolExecutor(1) as pool:
        post(server.client, "/ecg/read", strip_files(None, 1)[0])
        for name, (write, *_) in BOMBS.items():
            (file,), pids = write(), family(server)
            before_mb = peak_mb = memory_mb(pids, "Rss")
            started_s, before_s = time.perf_counter(), processor_s(pids)
            sending = pool.submit(server.client.post, "/invert/file", files={"files": file})
            while not sending.done():
                peak_mb = max(peak_mb, memory_mb(family(server), "Rss"))
                time.sleep(0.02)
            times_s = time.perf_counter() - started_s, processor_s(family(server)) - before_s
            answer = "{status} {code}".format(**sending.result().json())
            row(name, f"{len(file[1]):,}", answer, *times_s, round(peak_mb - before_mb))


def main():
    parts = {part.__name__: part for part in (holters, strip, batch, start, bombs)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", nargs="?", type=Path, help="of real strips, as WFDB records")
    parser.add_argument("--against", type=Path, metavar="TREE", help="for `strip`: the other checkout")
    parser.add_argument("--workers", type=int, default=2, choices=(1, 2), help="for `batch`; default: 2")
    parser.add_argument("--count", type=int, help="how many strips, or starts")
    arguments = parser.parse_args()
    print(f"{len(os.sched_getaffinity(0))} cores; load average at the start {os.getloadavg()[0]:.1f}")
    parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
