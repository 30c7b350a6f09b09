"""Time and memory to read a 12-lead Holter at 250 Hz from disk and find its beats, from 1 to 24 hours.

Each length runs in a fresh process, whose peak resident memory is reported. The baseline is the least that
any scan must do: NumPy reads the same file two minutes at a time, and SciPy band-passes its leads. Times are
processor time, but for the one by the clock. The recording is synthetic: four minutes with noise, hum and two
ectopic shapes, repeated.

    python benchmarks/holter.py [--hours 1 4 24]
"""

import argparse
import multiprocessing
import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

from ecglocate.ecg.beats import find_beats
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.reading import read_paths

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from ecg import strips

RATE_HZ, BLOCK_S, BLOCK_BEATS = 250, 240, 300
ECTOPICS = dict.fromkeys(range(4, 295, 20), strips.ECTOPIC) | dict.fromkeys(
    range(13, 295, 60), strips.OTHER_ECTOPIC
)


def write_record(folder, block_count):
    block = strips.strip(strips.sinus_with(ECTOPICS, count=BLOCK_BEATS), 1000 * BLOCK_S, RATE_HZ)
    counts = np.round(1000 * strips.with_noise(block, 0.01, hum_mv=0.05, wander_mv=0.2).samples_mv).astype(
        "<i2"
    )
    with (folder / "holter.dat").open("wb") as stream:
        for _ in range(block_count):
            stream.write(counts.T.tobytes())
    lines = [f"holter 12 {RATE_HZ} {block_count * counts.shape[1]}"] + [
        f"holter.dat 16 1000/mV 16 0 {row[0]} {block_count * int(row.sum()) % 2**16} 0 {lead}"
        for lead, row in zip(STANDARD_LEADS, counts, strict=True)
    ]
    (folder / "holter.hea").write_text("\n".join(lines))


def scan(folder):
    started, clock_started = time.process_time(), time.monotonic()
    kinds = [beat.kind for beat in find_beats(read_paths(folder / "holter.hea")[0])]
    seconds, clock_s = time.process_time() - started, time.monotonic() - clock_started
    peak_kib = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return seconds, clock_s, peak_kib, len(kinds), kinds.count("ectopic")


def baseline_s(folder):
    band, started = butter(2, (5, 30), "bandpass", fs=RATE_HZ, output="sos"), time.process_time()
    with (folder / "holter.dat").open("rb") as stream:
        while piece := stream.read(2 * 12 * 120 * RATE_HZ):
            sosfiltfilt(band, np.frombuffer(piece, "<i2").reshape(-1, 12).T / 1000)
    return time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, nargs="+", default=[1, 4, 24])
    all_hours = parser.parse_args().hours
    print(
        "| Length | File | Time | By the clock | An hour | Time / baseline | Peak memory | Beats | Ectopic |"
    )
    print("|--:" * 9 + "|")
    for hours in all_hours:
        with tempfile.TemporaryDirectory() as name:
            folder, block_count = Path(name), hours * 3600 // BLOCK_S
            write_record(folder, block_count)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, clock_s, peak_kib, beat_count, ectopic_count = pool.submit(scan, folder).result()
            print(
                f"| {hours} h | {(folder / 'holter.dat').stat().st_size / 2**20:.0f} MiB | {seconds:.1f} s "
                f"| {clock_s:.1f} s "
                f"| {seconds / hours:.2f} s | {seconds / baseline_s(folder):.1f} | {peak_kib / 1024:.0f} MiB "
                f"| {beat_count:,} of {block_count * BLOCK_BEATS:,} "
                f"| {ectopic_count:,} of {block_count * len(ECTOPICS):,} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
