"""Time and memory to read a 12-lead file and find its beats, from 10 seconds to 30 minutes.

The baseline is what any detector must do at least: the format's usual library reads the file, and SciPy
band-passes its leads. Times are processor time, the best of a few runs, with the libraries loaded.

With a folder of real recordings, it counts instead how many get a warning about their sample rate: as they
are, and with wrong rates.

    python benchmarks/reading.py [--seconds 10 180 1800] [--real FOLDER]
"""

import argparse
import io
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np
import wfdb
from scipy.signal import butter, sosfiltfilt

from ecglocate.ecg.beats import find_beats
from ecglocate.ecg.checks.sample_rate import sample_rate_doubts
from ecglocate.ecg.reading import read_paths, read_recording

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from ecg import strips, writers

BAND = butter(2, (5, 30), "bandpass", fs=500, output="sos")
FORMATS = {
    "WFDB": (writers.wfdb, lambda path: wfdb.read_record(path, layout="uniform").signals.values.T),
    "EDF": (writers.edf, lambda path: np.array([signal.data for signal in edfio.read_edf(path).signals])),
    "CSV": (writers.csv, lambda path: np.loadtxt(io.BytesIO(path.read_bytes()), delimiter=",", skiprows=2).T),
}
# The stated rate over the true one.
RATE_FACTORS = (0.25, 0.5, 1, 2, 4)


def count_rate_doubts(folder):
    headers = sorted(folder.rglob("*.hea"))
    if not headers:
        sys.exit(f"{folder} holds no WFDB records")
    recordings = [read_paths(header)[0] for header in headers]
    print(f"| Stated rate over the true one | Of {len(recordings)} recordings, doubted |\n|--:|--:|")
    for factor in RATE_FACTORS:
        restated = (replace(one, sample_rate_hz=factor * one.sample_rate_hz) for one in recordings)
        count = sum(bool(sample_rate_doubts(one)) for one in restated)
        print(f"| {factor:g} | {count} ({count / len(recordings):.1%}) |", flush=True)


def best_seconds(work, repeats):
    timings = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        timings.append(time.process_time() - started)
    return min(timings)


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(name, recording, beat_count, folder):
    write, library_read = FORMATS[name]
    files = write(recording)
    path = writers.save(files, folder)

    def ours():
        assert len(find_beats(read_recording(files)[0])) == beat_count

    seconds = recording.samples_mv.shape[1] / recording.sample_rate_hz
    repeats = 7 if seconds < 60 else 1
    own_s = best_seconds(ours, repeats)
    baseline_s = best_seconds(lambda: sosfiltfilt(BAND, library_read(path)), repeats)
    memory = peak_bytes(ours)
    share = memory / recording.samples_mv.nbytes
    return (
        f"| {name} | {seconds:g} s | {1000 * own_s:.0f} ms | {1000 * own_s / seconds:.1f} ms "
        f"| {own_s / baseline_s:.1f} | {memory / 2**20:.1f} MiB | {share:.1f} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, nargs="+", default=[10, 180, 1800])
    parser.add_argument("--real", type=Path, metavar="FOLDER", help="real WFDB records, at any depth")
    arguments = parser.parse_args()
    if arguments.real:
        count_rate_doubts(arguments.real)
        return
    print("| Format | Length | Time | A second of ECG | Time / baseline | Peak memory | Memory / samples |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for seconds in arguments.seconds:
            count = int(seconds / 0.8) - 1
            beats = strips.sinus_with(dict.fromkeys(range(4, count, 9), strips.ECTOPIC), count=count)
            recording = strips.with_noise(
                strips.strip(beats, 1000 * seconds), 0.01, hum_mv=0.05, wander_mv=0.2
            )
            for name in FORMATS:
                print(row(name, recording, count, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
