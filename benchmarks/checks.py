"""Measures the check of leads and signal on real recordings, on faults added to them, and on junk.

With --fit, it writes instead the figures of normal P waves and QRS complexes that the check uses.
"""

import argparse
import json
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.checks import wiring
from ecglocate.ecg.checks.faults import FAULTS, find_faults
from ecglocate.ecg.leads import LIMB_WEIGHTS
from records import read_record

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from ecg.junk import SOURCES, junk

CREDIT = "Fitted to PTB-XL (Wagner et al., Scientific Data 7, 2020; PhysioNet, CC BY 4.0)."
# Added to each variance, so that no direction in which these people happen to agree counts for too much.
RIDGE = 0.002


def swapped(pair):
    limbs = np.array(list(LIMB_WEIGHTS.values())) @ wiring.LIMB_SWAPS[pair]
    return lambda mv: np.vstack([limbs @ mv[:2], mv[6:]])


ADDED_FAULTS = {
    "as they are": lambda mv: mv,
    **{f"{pair} swapped": swapped(pair) for pair in wiring.LIMB_SWAPS},
    "every lead upside down": lambda mv: -mv,
    "V1 to V6 in reverse order": lambda mv: mv[[*range(6), *range(11, 5, -1)]],
    "V2 and V5 swapped": lambda mv: mv[[*range(7), 10, 8, 9, 7, 11]],
    "V1 and V2 swapped": lambda mv: mv[[*range(6), 7, 6, *range(8, 12)]],
    "I and II named the wrong way round": lambda mv: mv[[1, 0, *range(2, 12)]],
}


def with_beats(headers):
    for header in headers:
        recording = read_record(header.parent, header.name)
        yield header.stem, recording, find_rhythm(recording).complexes


def fit(headers):
    features = []
    for _, recording, complexes in with_beats(headers):
        if len(normal := [one for one in complexes if one.kind == "normal" and one.whole]) > 1:
            onsets_ms, width_ms = (
                [one.onset_ms for one in normal],
                np.median([one.width_ms for one in normal]),
            )
            features.append(wiring.wave_features(wiring.normal_waves_mv(recording, onsets_ms, width_ms)))
    features = np.array([row for row in features if np.isfinite(row).all()])
    covariance = np.cov(features.T) + RIDGE * np.eye(features.shape[1])
    figures = {"mean": features.mean(axis=0).round(5).tolist(), "covariance": covariance.round(6).tolist()}
    wiring.WAVES_FILE.write_text(json.dumps({"credit": CREDIT, "records": len(features), **figures}) + "\n")


def measure_real(headers):
    warned, withheld = Counter(), Counter()
    for name, recording, complexes in with_beats(headers):
        time_ms = next((one.onset_ms for one in complexes if one.kind != "normal"), 0)
        for fault, add in ADDED_FAULTS.items():
            found = find_faults(replace(recording, samples_mv=add(recording.samples_mv)), complexes, time_ms)
            warned[fault] += bool(found)
            withheld[fault] += any(one.code in FAULTS for one in found)
            if found and fault == "as they are":
                print(f"{name}: {found[0].code}", file=sys.stderr)
    print(f"| {len(headers)} real recordings | Warned of | No claim |\n|---|--:|--:|")
    for fault in ADDED_FAULTS:
        print(f"| {fault} | {warned[fault]} | {withheld[fault]} |")


def measure_junk(seeds):
    print("\n| Synthetic signal | Cases | Passed the check |\n|---|--:|--:|")
    for kind in SOURCES:
        passed = 0
        for seed in seeds:
            complexes = find_rhythm(recording := junk(kind, seed)).complexes
            found = find_faults(recording, complexes, complexes[0].onset_ms) if complexes else []
            passed += bool(complexes) and not any(one.code in FAULTS for one in found)
        print(f"| {kind} | {len(seeds)} | {passed} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="12-lead WFDB records, at any depth; for --fit, PTB-XL's")
    parser.add_argument("--fit", action="store_true", help="write the figures, and measure nothing")
    parser.add_argument("--without", type=Path, metavar="FOLDER", help="leave out the records ptbxl-N there")
    parser.add_argument("--seed", type=int, default=1000, help="of the first of 25 junk signals of each kind")
    arguments = parser.parse_args()
    left_out = {path.stem[6:11] for path in arguments.without.glob("ptbxl-*")} if arguments.without else ()
    headers = [path for path in sorted(arguments.folder.rglob("*.hea")) if path.stem[:5] not in left_out]
    if not headers:
        parser.error(f"{arguments.folder} holds no WFDB record; see docs/trust.md for the databases")
    if arguments.fit:
        fit(headers)
    else:
        measure_real(headers)
        measure_junk(range(arguments.seed, arguments.seed + 25))


if __name__ == "__main__":
    main()
