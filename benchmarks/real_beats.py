"""Sends real beats through the service's own path, and compares the answers with their labels.

FOLDER holds WFDB records and these tables:

    patterns     beats.csv (file, onset_ms, pattern): does a beat land where its textbook pattern points?
    outflow      outflow.csv (file, side): does the commonest ectopic shape get its side?
    durations    ludb-qrs.csv (file, onset_ms, end_ms): is `qrs_ms` that of the cardiologists' marks?

With --databases, `outflow` also labels the ectopic beats of PTB-XL and Chapman's database that FOLDER lacks.
Agreement with such labels shows that an answer is sane, not that it is accurate.
The patterns' rules are no part of the product.
"""

import argparse
import csv
import sys
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np

from ecglocate.errors import InputError
from ecglocate.findings import is_located
from ecglocate.locate import prepare, solve
from ecglocate.stored.card import Headline
from ecglocate.stored.documents import write_document
from ecglocate.stored.surrogate import CARD_FILE, Surrogate
from ecglocate_hifi.heart.shape import AORTIC, APEX, AXES, LEFT, MEAN_HEART, PULMONARY, RIGHT
from records import read_record, shipped_model

# SNOMED CT: ventricular premature beats, bigeminy, trigeminy and tachycardia.
VENTRICULAR_CODES = ("17338001", "11157007", "251180001", "427172004", "164884008", "425856008")


def table(folder, name):
    if not (folder / name).is_file():
        sys.exit(f"{folder} holds no {name}: see --help")
    with (folder / name).open() as file:
        return list(csv.DictReader(file))


def answer(model, recording, onset_ms=None, **options):
    cards = {model.card.name: model.card}
    return solve(
        prepare(recording, cards, model=model.card.name, calibrated=False, onset_ms=onset_ms, **options),
        model,
    )


def position_mm(result):
    return 10 * np.array(list(result.parameters.values()))


def agrees(pattern, point_mm):
    left_mm, right_mm = (MEAN_HEART.cavities[side](point_mm[None])[0] for side in (LEFT, RIGHT))
    is_anterior = (point_mm - APEX) @ AXES[2] > 0
    return {
        "left-inferior": min(np.linalg.norm(point_mm - valve.centre) for valve in (PULMONARY, AORTIC)) <= 35,
        "left-superior": right_mm <= 10 and point_mm[2] < 15,
        "paced": right_mm <= 10 and point_mm[2] < 15,
        "right-inferior": left_mm <= 10 and is_anterior,
        "right-superior": left_mm <= 10 and not is_anterior,
    }[pattern]


def patterns(model, arguments):
    rows, results, sane = table(arguments.folder, "beats.csv"), [], Counter()
    for row in rows:
        results.append(
            result := answer(model, read_record(arguments.folder, row["file"]), float(row["onset_ms"]))
        )
        sane[row["pattern"]] += (is_sane := bool(agrees(row["pattern"], position_mm(result))))
        if not is_sane or not is_located(result):
            verdict = "agrees" if is_sane else "disagrees"
            print(row["file"], row["pattern"], verdict, position_mm(result).round(), result.finding.text)
    counts = Counter(row["pattern"] for row in rows)
    print({name: f"{sane[name]} of {counts[name]}" for name in counts})
    correlations = np.percentile([one.fit.correlation for one in results], [10, 50, 90]).round(3)
    print(f"correlation over the whole QRS, percentiles 10, 50 and 90: {correlations}")
    radii_mm = [10 * one.uncertainty.radius_95_cm for one in results if one.uncertainty]
    print(f"with a radius: {len(radii_mm)} of {len(rows)}, median {np.median(radii_mm):.1f} mm")
    return (
        f"{sane.total()} of {len(rows)} real beats land where their textbook pattern points. They also "
        "guided the model's design, and no origin has been confirmed in a patient."
    )


def clear_side(result):
    """Returns the side on which the transition and V2S/V3R agree, of an ectopic, inferior beat."""
    found = result.measurements
    if not found or result.beat.kind != "ectopic" or found.v2s_v3r is None or not 30 < found.axis_deg < 150:
        return None
    if found.transition_lead in ("V1", "V2") and found.v2s_v3r <= 1.5:
        return "left"
    return "right" if found.transition_lead in ("V4", "V5", "V6") and found.v2s_v3r > 1.5 else None


def ectopic_records(databases, known):
    """Yields the headers of the records with ventricular ectopy whose number is not among those `known`."""
    for row in table(databases / "ptb-xl", "ptbxl_database.csv"):
        if any(code in row["scp_codes"] for code in ("PVC", "BIGU", "TRIGU")):
            paths = [databases / "ptb-xl" / f"{row[column]}.hea" for column in ("filename_hr", "filename_lr")]
            if f"{int(row['ecg_id']):05}" not in known:
                yield from [path for path in paths if path.is_file()][:1]
    for path in sorted((databases / "chapman").rglob("*.hea")):
        if path.stem not in known and any(code in path.read_text() for code in VENTRICULAR_CODES):
            yield path


def sides_right(labelled):
    """Prints the misses, and returns how many results take their label's side. No answer is a miss."""
    counts = Counter()
    for name, side, result in labelled:
        is_right = bool(result.outflow) and getattr(result.outflow, side) > 0.5
        counts[side, is_right] += 1
        if not is_right:
            print(f"{name} is {side}: {result.outflow}; {result.finding.text}")
    print(
        {
            side: f"{counts[side, True]} of {counts[side, True] + counts[side, False]}"
            for side in ("right", "left")
        }
    )
    return f"{counts['right', True] + counts['left', True]} of {counts.total()}"


def outflow(model, arguments):
    folder, rows = arguments.folder, table(arguments.folder, "outflow.csv")
    listed = sides_right(
        (row["file"], row["side"], answer(model, read_record(folder, row["file"]))) for row in rows
    )
    text = f"{listed} real outflow beats get the side on which two published criteria agree"
    if arguments.databases:
        known, more = {Path(row["file"]).stem.split("-")[1].split("_")[0] for row in rows}, []
        for path in ectopic_records(arguments.databases, known):
            try:
                result = answer(model, read_record(path.parent, path.name))
            except InputError:
                continue
            more += [(path.stem, side, result)] if (side := clear_side(result)) else []
        text += f", and so do {sides_right(more)} more that guided the design"
    return f"{text}. Those labels come from the ECG, not from an ablation."


def durations(model, arguments):
    marks, errors_ms = defaultdict(list), []
    for row in table(arguments.folder, "ludb-qrs.csv"):
        marks[row["file"]].append((float(row["onset_ms"]), float(row["end_ms"])))
    for name, spans in marks.items():
        recording = read_record(arguments.folder, name)
        for onset_ms, end_ms in spans:
            with suppress(InputError):
                found = answer(model, recording, onset_ms).measurements
                errors_ms += [found.qrs_ms - (end_ms - onset_ms)] if found else []
    count = sum(map(len, marks.values()))
    print(f"measured {len(errors_ms)} of {count} beats; median bias {np.median(errors_ms):+.1f} ms")
    return (
        f"The QRS duration is a median of {np.median(np.abs(errors_ms)):.1f} ms from cardiologists' marks, "
        f"in {len(errors_ms)} real beats."
    )


def main():
    checks = {check.__name__: check for check in (outflow, patterns, durations)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--databases", type=Path, metavar="DIR", help="holds ptb-xl/ and chapman/")
    parser.add_argument("--only", nargs="+", choices=checks, default=list(checks))
    parser.add_argument("--bundle", type=Path, metavar="DIR", help="default: the shipped stimulus-heart")
    parser.add_argument("--write-card", action="store_true", help="make the results its real headlines")
    arguments = parser.parse_args()
    model, headlines = (
        Surrogate(arguments.bundle) if arguments.bundle else shipped_model("stimulus-heart"),
        [],
    )
    for name in arguments.only:
        headlines.append(Headline(measured_on="real", text=checks[name](model, arguments)))
        print(headlines[-1].text, end="\n\n", flush=True)
    if arguments.write_card:
        headlines += [one for one in model.card.headlines if one.measured_on != "real"]
        write_document(model.directory / CARD_FILE, model.card.model_copy(update={"headlines": headlines}))


if __name__ == "__main__":
    main()
