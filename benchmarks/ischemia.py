"""The ischemia model on real ECGs of LUDB and Chapman, which neither its training nor its threshold saw.

FOLDER holds WFDB records and a labels.csv with the columns st, block and paced. Its PTB-XL records are passed
over, as some of those patients trained the model: `ecglocate evaluate --ptb-xl` measures on the others.
"""

import argparse
import functools
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import scipy.signal

from ecglocate.stored.catalogue import load_models
from ecglocate_training.evaluation.markdown import markdown
from ecglocate_training.evaluation.trials import shown
from ecglocate_training.ischemia.changes import PATIENT_MEANS_MV
from ecglocate_training.ischemia.trials import (
    Carriers,
    ask,
    claims_nothing,
    is_evident,
    named_class,
    one_beat,
)
from records import labelled, read_record


def at_100_hz(recording):
    """Resamples a recording, with a filter against aliasing."""
    rates = 100, round(recording.sample_rate_hz)
    samples_mv = scipy.signal.resample_poly(recording.samples_mv, *rates, axis=1, padtype="line")
    return replace(recording, sample_rate_hz=100.0, samples_mv=samples_mv)


def group(row):
    """Names a record's group by its database's labels."""
    if row["paced"] == "yes":
        return "paced"
    return f"{row['block']} block" if row["block"] else (row["st"].split() or ["any other, or no label"])[0]


def as_they_are(surrogate, folder, rows):
    """Prints how often each group is evident, and the answer to each record with ST elevation."""
    groups = defaultdict(list)
    for row in shown(rows, "as they are", len(rows)):
        recording = read_record(folder, row["file"])
        groups[group(row)].append(result := ask(surrogate, recording))
        if group(row) == "normal":
            groups["normal, at 100 Hz"].append(ask(surrogate, at_100_hz(recording)))
            groups["normal, one beat"].append(ask(surrogate, one_beat(recording, result)))
        elif row["st"] or (group(row) in ("paced", "left block") and not claims_nothing(result)):
            print(f"{row['file']} ({row['st'] or group(row)}): {named_class(result) or 'not evident'}")
    table = [
        [name, len(results), sum(map(is_evident, results)), sum(map(claims_nothing, results))]
        for name, results in sorted(groups.items())
    ]
    print(markdown(["Label", "Records", "Evident", "Nothing claimed"], table))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", type=int, default=40, help="of each patients' mean; default: 40")
    parser.add_argument("--models-dir", type=Path)
    arguments = parser.parse_args()
    if not (arguments.folder / "labels.csv").is_file():
        parser.error(
            f"{arguments.folder} has no labels.csv: this benchmark needs real ECGs, which do not ship"
        )
    surrogate = load_models(arguments.models_dir)["ischemia-heart"]
    rows = [row for row in labelled(arguments.folder) if not row["file"].startswith("ptbxl")]
    as_they_are(surrogate, arguments.folder, rows)
    readers = [
        functools.partial(read_record, arguments.folder, row["file"])
        for row in rows
        if group(row) == "normal"
    ]
    carriers = Carriers(surrogate, readers, seed=0)
    means = [carriers.with_patient_mean(artery, arguments.cases) for artery in PATIENT_MEANS_MV]
    table = [[one.name, len(one.results), one.evident, one.right] for one in means]
    print(markdown(["Added to the normal ones", "Cases", "Evident", "Right artery"], table))


if __name__ == "__main__":
    main()
