"""Reading a folder of WFDB records with a labels.csv, for the benchmarks on real ECGs."""

import csv
from pathlib import Path

from ecglocate.ecg.reading import read_recording


def read_record(folder, header_name):
    paths = folder.glob(f"{Path(header_name).stem}.*")
    return read_recording([(path.name, path.read_bytes()) for path in paths])[0]


def labelled(folder):
    return list(csv.DictReader((folder / "labels.csv").open()))
