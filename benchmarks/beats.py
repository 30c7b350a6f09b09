"""The beat detector against the labels of real 12-lead recordings, and its speed on a long one.

FOLDER holds WFDB records, `labels.csv` (file, ectopic, paced) and `ludb-qrs.csv` (file, onset_ms, end_ms).
Records fall into halves A and B by a hash of their names. `--variants` scores altered copies of them too.

`--hours` scans a synthetic Holter of 12 leads at 250 Hz, which is made piece by piece. Its baseline is what
any detector must do at least: SciPy band-passes the same pieces. Times are processor time.

    python benchmarks/beats.py FOLDER [--variants]
    python benchmarks/beats.py --hours 1 6 24
"""

import argparse
import csv
import hashlib
import resource
import sys
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import butter, resample_poly, sosfilt, sosfiltfilt

from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.choice import shapes_of
from ecglocate.ecg.leads import STANDARD_LEADS, derive_limb_leads
from ecglocate.ecg.recording import Recording

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from ecg import strips

# A found beat matches a marked one within this time, as is usual in testing detectors.
MATCH_MS = 150.0


def digest(name):
    return hashlib.sha256(name.encode()).digest()


def half_of(name):
    return "AB"[digest(name)[0] % 2]


def read(path):
    record = wfdb.rdrecord(str(path.with_suffix("")))
    rows = dict(zip(record.sig_name, record.p_signal.T, strict=True))
    rows |= derive_limb_leads(record.sig_name, record.p_signal.T)
    return Recording(float(record.fs), STANDARD_LEADS, np.array([rows[name] for name in STANDARD_LEADS]))


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def at_100_hz(recording, _random):
    samples_mv = resample_poly(recording.samples_mv, 100, int(recording.sample_rate_hz), 1, padtype="line")
    return Recording(100.0, recording.leads, samples_mv)


def filtered(recording, _random):
    low_pass = butter(2, 40, fs=recording.sample_rate_hz, output="sos")
    return replace(
        recording, samples_mv=sosfilt(low_pass, recording.samples_mv - recording.samples_mv[:, :1])
    )


def with_dropouts(recording, random):
    starts_ms = random.uniform([1000, 5500], [3500, 8000])
    for start_ms in starts_ms:
        recording = strips.with_dropout(recording, start_ms, start_ms + random.uniform(60, 900), 0.0)
    return recording


VARIANTS = {
    "at 100 Hz": at_100_hz,
    "through a 40 Hz filter": filtered,
    "with 20 µV of noise, hum and wander": lambda recording, random: strips.spoilt(
        recording, noise_mv=0.02, hum_mv=0.1 * (recording.sample_rate_hz > 100), wander_mv=0.3, seed=random
    ),
    "with two dropouts to zero": with_dropouts,
    "as a 3 × 4 printout with lead II whole": lambda recording, _: strips.printed(recording, np.nan),
    "as a 3 × 4 printout alone": lambda recording, _: strips.printed(recording, np.nan, rhythm_lead=None),
    "leads II and V1 only": lambda recording, _: replace(
        recording, leads=("II", "V1"), samples_mv=recording.samples_mv[[1, 6]]
    ),
}


def called(complexes, labels, kind, label):
    """The records with this label that have a beat of this kind, and those that have none."""
    names = [name for name in complexes if labels[name][kind] == label]
    with_one = [name for name in names if any(one.kind == kind for one in complexes[name])]
    return with_one, [name for name in names if name not in with_one]


def record_scores(complexes, labels):
    scores = {}
    for kind in ("ectopic", "paced"):
        for label, title in (
            ("yes", f"`{kind}` records given such a beat"),
            ("no", f"Others given one (`{kind}`)"),
        ):
            with_one, without = map(len, called(complexes, labels, kind, label))
            scores[title] = (
                f"{with_one} of {with_one + without} ({with_one / max(with_one + without, 1):.1%})"
            )
    return scores


def mark_scores(complexes, marks):
    errors_ms, count, unmarked = [], 0, 0
    for name in complexes.keys() & marks.keys():
        found = np.array(
            [(one.onset_ms, one.onset_ms + one.width_ms) for one in complexes[name]] or [(-1e9, 0)]
        )
        marked = np.array(marks[name])
        distances_ms = np.abs(found[:, :1] - marked[:, 0])
        count += len(marked)
        errors_ms += list((found[distances_ms.argmin(axis=0)] - marked)[distances_ms.min(axis=0) <= MATCH_MS])
        is_among = (found[:, 0] > marked[0, 0]) & (found[:, 0] < marked[-1, 0])
        unmarked += np.count_nonzero(is_among & (distances_ms.min(axis=1) > MATCH_MS))
    onset_ms, end_ms = np.median(np.abs(errors_ms), axis=0)
    return {
        "Marked QRS complexes found": f"{len(errors_ms)} of {count}",
        "Unmarked beats found between them": str(unmarked),
        "Median error of the onset": f"{onset_ms:.1f} ms",
        "Median error of the end": f"{end_ms:.1f} ms",
    }


def print_table(corner, rows):
    titles = list(next(iter(rows.values())))
    print(f"\n| {corner} | {' | '.join(titles)} |\n{'|---' * (len(titles) + 1)}|")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells.values())} |", flush=True)


def score_folder(folder, with_variants):
    labels = {row["file"]: row for row in rows_of(folder / "labels.csv")}
    marks = defaultdict(list)
    for row in rows_of(folder / "ludb-qrs.csv"):
        marks[row["file"]].append((float(row["onset_ms"]), float(row["end_ms"])))
    # Copies, which lack any beats that the reader's checks found.
    recordings = {name: replace(read(folder / name)) for name in labels}
    started = time.process_time()
    complexes = {name: find_rhythm(recording).complexes for name, recording in recordings.items()}
    print(f"{1000 * (time.process_time() - started) / len(recordings):.1f} ms a record")

    rows = defaultdict(dict)
    for title, halves in (("Half A", "A"), ("Half B", "B"), ("All", "AB")):
        part = {name: found for name, found in complexes.items() if half_of(name) in halves}
        for measure, score in (mark_scores(part, marks) | record_scores(part, labels)).items():
            rows[measure][title] = score
    print_table("", rows)
    for kind in ("ectopic", "paced"):
        print(f"\nNo {kind} beat, against the label:", *called(complexes, labels, kind, "yes")[1])
        print(f"Some {kind} beat, against the label:", *called(complexes, labels, kind, "no")[0])
    if with_variants:
        rows = {}
        for title, alter in VARIANTS.items():
            altered = {
                name: find_rhythm(alter(recording, np.random.default_rng(list(digest(name))))).complexes
                for name, recording in recordings.items()
            }
            rows[title] = record_scores(altered, labels)
        print_table("The same records", rows)


def time_holters(lengths_h):
    beats = strips.sinus_with(
        {k: (strips.ECTOPIC, strips.OTHER_ECTOPIC)[k % 3 == 0] for k in range(4, 370, 10)}, count=375
    )
    loop = strips.strip(beats, duration_ms=300_000, rate_hz=250)
    loop = strips.spoilt(loop, noise_mv=0.03, hum_mv=0.05, wander_mv=0.3)
    band = butter(2, (5, 30), "bandpass", fs=250, output="sos")
    rows = {}
    for hours in sorted(lengths_h):
        holter = strips.Looped(loop, hours * 3_600_000)
        started = time.process_time()
        complexes = find_rhythm(holter).complexes
        scanned = time.process_time()
        for start_ms in np.arange(0, holter.duration_ms, 120_000):
            sosfiltfilt(band, holter.between(start_ms, start_ms + 120_000).samples_mv)
        rows[f"{hours:g}"] = {
            "Beats found, of those made": f"{len(complexes)} of {hours * 12 * len(beats):.0f}",
            "Ectopic shapes, of 2": str(len(shapes_of(complexes))),
            "Seconds": f"{scanned - started:.1f}",
            "Over a band-pass": f"{(scanned - started) / (time.process_time() - scanned):.1f}×",
            "The process's peak MB": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}",
        }
    print_table("Hours", rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--variants", action="store_true")
    parser.add_argument("--hours", type=float, nargs="+")
    arguments = parser.parse_args()
    if not (arguments.folder or arguments.hours):
        parser.error("give a folder, or --hours")
    if arguments.hours:
        time_holters(arguments.hours)
    if arguments.folder:
        score_folder(arguments.folder, arguments.variants)


if __name__ == "__main__":
    main()
