"""Locate tachycardias made by repeating a real ectopic beat, and compare each place with the single beat's.

FOLDER holds WFDB records and a `beats.csv` (file, onset_ms, pattern). Each copy of a beat rides on the T wave
of the one before. The request names no beat and assumes nothing, so the beat finder's call counts too.

    python benchmarks/tachycardia.py FOLDER [--rates 150 190 220]
"""

import argparse
import csv
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from ecglocate.errors import InputError
from ecglocate.locate import prepare, solve
from ecglocate.stored.catalogue import load_models
from records import read_record

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from ecg.junk import repeated


def locate(recording, models, onset_ms=None):
    """Return the estimate in mm, or else the code that says why there is none."""
    cards = {name: one.card for name, one in models.items()}
    try:
        plan = prepare(recording, cards, model=None, calibrated=False, onset_ms=onset_ms)
    except InputError as error:
        return error.code
    result = solve(plan, models[plan.model], models=models)
    if result.finding.status != "located":
        return result.finding.reason
    return 10 * np.array([result.parameters[axis] for axis in "xyz"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rates", type=float, nargs="+", default=[150, 190, 220], help="in beats a minute")
    arguments = parser.parse_args()
    if not (table := arguments.folder / "beats.csv").is_file():
        sys.exit(
            f"{table} is missing: this benchmark needs real recordings, which are not part of the project."
        )
    with table.open() as file:
        rows = [row for row in csv.DictReader(file) if row["pattern"] != "paced"]
    models = load_models()
    answers = {rate: [] for rate in arguments.rates}
    for row in rows:
        recording, onset_ms = read_record(arguments.folder, row["file"]), float(row["onset_ms"])
        single = locate(recording, models, onset_ms)
        for rate, pairs in answers.items():
            pairs.append((single, locate(repeated(recording, onset_ms, rate), models)))
    answers = {f"{rate:g}": pairs for rate, pairs in answers.items()}
    answers["All"] = [pair for pairs in answers.values() for pair in pairs]
    print("| Rate | Given a place | Median move | 90th percentile | Why no place |\n" + "|---" * 5 + "|")
    for title, pairs in answers.items():
        reasons = Counter(fast for _, fast in pairs if isinstance(fast, str))
        moves_mm = [np.linalg.norm(a - b) for a, b in pairs if not (isinstance(a, str) or isinstance(b, str))]
        median_mm, most_mm = np.percentile(moves_mm or [np.nan], [50, 90])
        placed = f"{len(pairs) - reasons.total()} of {len(pairs)}"
        why = ", ".join(f"{count} `{code}`" for code, count in reasons.items())
        print(f"| {title} | {placed} | {median_mm:.1f} mm | {most_mm:.1f} mm | {why} |")


if __name__ == "__main__":
    main()
