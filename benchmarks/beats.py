"""Score the beat finder against the marks and labels of real recordings.

FOLDER holds `databases/` and `real-ecgs/`, as for `ecglocate train-beats`. With no option, it scores the
shipped classifier on the 12-lead patients that training holds out, and the QRS bounds on LUDB's marks.

    python benchmarks/beats.py FOLDER [--variants]
    ecglocate train-beats FOLDER --output runs/beats/all.onnx --folds runs/beats
    python benchmarks/beats.py FOLDER --folds runs/beats
"""

import argparse
import csv
import sys
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import butter, resample_poly, sosfilt

from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.beats.kinds.classifier import Classifier
from ecglocate.ecg.beats.scan import classify_pieces, measure_pieces
from ecglocate.ecg.recording import Recording
from ecglocate.errors import EcglocateError
from ecglocate_training.beats.databases import hash_name, list_resting_records, read_mitdb, read_wfdb
from ecglocate_training.beats.examples import FOLDS, assign_mitdb_fold
from ecglocate_training.beats.scoring import MATCH_MS, count_calls, score_ventricular

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from ecg import strips

# With --variants, every record with an ectopic or a paced beat is altered, and one in this many others.
OTHERS_STRIDE = 5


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
    "with 20 µV of noise, hum and wander": lambda recording, random: strips.with_noise(
        recording, noise_mv=0.02, hum_mv=0.1 * (recording.sample_rate_hz > 100), wander_mv=0.3, seed=random
    ),
    "with two dropouts to zero": with_dropouts,
    "as a 3 × 4 printout with lead II whole": lambda recording, _: strips.printed(recording, np.nan),
    "as a 3 × 4 printout alone": lambda recording, _: strips.printed(recording, np.nan, rhythm_lead=None),
    "leads II and V1 only": lambda recording, _: replace(
        recording, leads=("II", "V1"), samples_mv=recording.samples_mv[[1, 6]]
    ),
}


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


def share(part, total):
    return f"{part} of {total} ({part / max(total, 1):.1%})"


def record_scores(complexes):
    """Count the records that get a beat of each kind, by their label. Also list those that disagree."""
    scores, disagreements = {}, {}
    for kind in ("ectopic", "paced"):
        for label, title in (
            (True, f"`{kind}` records given such a beat"),
            (False, f"Others given one (`{kind}`)"),
        ):
            called = {
                record.name: any(one.kind == kind for one in found)
                for record, found in complexes.items()
                if getattr(record, kind) == label
            }
            scores[title] = share(sum(called.values()), len(called))
            disagreements[title] = [name for name, call in called.items() if call != label]
    title = "Others whose rhythm is in doubt"
    others = [record for record in complexes if not record.ectopic]
    disagreements[title] = [
        record.name for record in others if any(one.in_doubt for one in complexes[record])
    ]
    return scores | {title: share(len(disagreements[title]), len(others))}, disagreements


def score_held_out(folder, with_variants):
    recordings = {one: read_wfdb(one.path) for one in list_resting_records(folder) if one.held_out}
    scores, disagreements = record_scores(
        {one: find_rhythm(ecg).complexes for one, ecg in recordings.items()}
    )
    rows = {"as recorded": scores}
    some = [one for one in recordings if one.ectopic or one.paced or hash_name(one.name) % OTHERS_STRIDE == 0]
    for title, alter in VARIANTS.items() if with_variants else ():
        altered = {
            one: alter(recordings[one], np.random.default_rng(list(one.name.encode()))) for one in some
        }
        rows[title] = record_scores({one: find_rhythm(ecg).complexes for one, ecg in altered.items()})[0]
    print_table("Held-out patients", rows)
    for title, names in disagreements.items():
        print(f"\n{title}, against the label:", *names)


def score_ludb(folder):
    marks = defaultdict(list)
    with (folder / "ludb-qrs.csv").open() as file:
        for row in csv.DictReader(file):
            marks[row["file"]].append((float(row["onset_ms"]), float(row["end_ms"])))
    complexes = {name: find_rhythm(read_wfdb((folder / name).with_suffix(""))).complexes for name in marks}
    print_table("", {"LUDB": mark_scores(complexes, marks)})


def score_mitdb(folder, folds):
    """Classify each record with the classifier that did not learn from it."""
    paths = [folds / f"without-fold-{fold}.onnx" for fold in range(FOLDS)]
    classifiers = [Classifier(path.read_bytes()) for path in paths]
    counts = {}
    for name, recording, marks in read_mitdb(folder):
        rhythm = classify_pieces(recording, measure_pieces(recording), classifiers[assign_mitdb_fold(name)])
        counts[name] = count_calls(rhythm.complexes, marks)
    counts["All"] = sum(counts.values(), Counter())
    rows = {}
    for name, calls in counts.items():
        found, missed, false = score_ventricular(calls)
        rows[name] = {
            "Ventricular beats called ectopic": share(found, found + missed),
            "Ectopic calls that are right": share(found, found + false),
            "Ventricular beats not found": str(calls["ectopic", "missed"]),
            "Normal beats not found": str(calls["normal", "missed"]),
            "Called paced": str(sum(count for (_, kind), count in calls.items() if kind == "paced")),
        }
    print_table("MIT-BIH record", rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--variants", action="store_true", help="also score altered copies of the records")
    parser.add_argument("--folds", type=Path, metavar="DIR", help="cross-validate on MIT-BIH instead")
    arguments = parser.parse_args()
    try:
        if arguments.folds:
            score_mitdb(arguments.folder, arguments.folds)
        else:
            score_held_out(arguments.folder, arguments.variants)
            score_ludb(arguments.folder / "real-ecgs")
    except (EcglocateError, FileNotFoundError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
