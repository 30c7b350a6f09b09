"""Reads the public ECG databases that the beat classifier learns from, and sets test patients aside.

A data folder holds `databases/mitdb`, `databases/ptb-xl` and `databases/chapman`, each in its publisher's
layout, and `real-ecgs`, a folder of WFDB records with a `labels.csv`.
"""

import ast
import csv
import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import standard_names
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError

# De Chazal's training half of MIT-BIH. The other half is left for testing, even where it is at hand.
_MITDB_DS1 = "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230"
MITDB_TRAINING_HALF = _MITDB_DS1.split()
# MIT-BIH's beat symbols by AAMI EC57 class. A call on a fusion or an unclassifiable beat is not scored.
_SYMBOLS = {"normal": "NLRBAaJSejn", "ectopic": "VEr", "paced": "/", "unknown": "FQf?"}
_PTB_XL_ECTOPIC = {"PVC"}
# SNOMED CT: ventricular premature beat, bigeminy, escape beat, escape trigeminy, and paroxysmal tachycardia.
_CHAPMAN_ECTOPIC = {"17338001", "11157007", "75532003", "251180001", "425856008"}
_CHAPMAN_PACED = "10370003"
# The acute infarcts and the tachycardias were studied while the finder was written, so they test nothing.
_STUDIED = {"ptbxl-00514", "ptbxl-01063", *(f"chapman-JS455{number}" for number in (43, 45, 47, 50))}


@dataclass(frozen=True)
class RestingRecord:
    """A ten-second 12-lead record comes with whether its database says that it holds each kind of beat."""

    name: str
    patient: str
    path: Path
    ectopic: bool
    paced: bool
    held_out: bool = False


@dataclass(frozen=True)
class Marks:
    """The marks give a time inside each true QRS complex of a recording, and its kind or `unknown`.

    Nothing is scored or learnt inside the `unscored_ms` spans, such as ventricular flutter.
    """

    times_ms: Floats
    kinds: list[str]
    unscored_ms: tuple[tuple[float, float], ...] = ()


def read_wfdb(path: Path) -> Recording:
    """Read the WFDB record at `path`, which has no suffix."""
    record = wfdb.read_record(path, layout="uniform")
    leads = standard_names([channel.name for channel in record.metadata.signals])
    return Recording(float(record.metadata.fs), tuple(leads), record.signals.values.T.copy())


def read_mitdb(
    folder: Path, names: Sequence[str] = MITDB_TRAINING_HALF
) -> Iterator[tuple[str, Recording, Marks]]:
    """Yield the name, signal and cardiologists' marks of each of these MIT-BIH records."""
    kinds = {symbol: kind for kind, symbols in _SYMBOLS.items() for symbol in symbols}
    for name in names:
        path = _require(folder / "databases" / "mitdb" / f"{name}.atr").with_suffix("")
        recording, notes = read_wfdb(path), wfdb.read_annotations(path, annotator="atr")
        times_ms, symbols = notes.sample_indices * 1000 / recording.sample_rate_hz, np.array(notes.symbols)
        is_beat = np.isin(symbols, list(kinds))
        flutter_ms = tuple(zip(times_ms[symbols == "["], times_ms[symbols == "]"], strict=True))
        yield name, recording, Marks(times_ms[is_beat], [kinds[one] for one in symbols[is_beat]], flutter_ms)


def list_resting_records(folder: Path) -> list[RestingRecord]:
    """List every 12-lead record once. Half of the patients outside `real-ecgs`, by a hash, are held out."""
    ptb_xl = {one.name: one for one in _list_ptb_xl(folder / "databases" / "ptb-xl")}
    tuning = []
    for row in _read_rows(folder / "real-ecgs" / "labels.csv"):
        path = (folder / "real-ecgs" / row["file"]).with_suffix("")
        name = re.sub(r"_[lh]r$", "", path.name)
        patient = ptb_xl[name].patient if name in ptb_xl else name
        tuning.append(RestingRecord(name, patient, path, row["ectopic"] == "yes", row["paced"] == "yes"))
    names = {one.name for one in tuning}
    others = [*ptb_xl.values(), *_list_chapman(folder / "databases" / "chapman")]
    seen = {one.patient for one in tuning} | {one.patient for one in others if one.name in _STUDIED}
    return tuning + [
        replace(one, held_out=one.patient not in seen and hash_name(one.patient) % 2 == 1)
        for one in others
        if one.name not in names
    ]


def hash_name(name: str, byte: int = 0) -> int:
    """Return a number from 0 to 255 that is the same on every machine."""
    return hashlib.sha256(name.encode()).digest()[byte]


def _list_ptb_xl(folder: Path) -> Iterator[RestingRecord]:
    for row in _read_rows(folder / "ptbxl_database.csv"):
        codes = set(ast.literal_eval(row["scp_codes"]))
        fine = folder / row["filename_hr"]
        yield RestingRecord(
            name=f"ptbxl-{int(row['ecg_id']):05d}",
            patient=f"ptbxl-{int(float(row['patient_id']))}",
            path=fine if fine.with_suffix(".hea").exists() else folder / row["filename_lr"],
            ectopic=bool(codes & _PTB_XL_ECTOPIC),
            paced="PACE" in codes,
        )


def _list_chapman(folder: Path) -> Iterator[RestingRecord]:
    for header in sorted(_require(folder).rglob("*.hea")):
        codes = set(",".join(re.findall(r"Dx: *(\S+)", header.read_text())).split(","))
        name = f"chapman-{header.stem}"
        yield RestingRecord(
            name, name, header.with_suffix(""), bool(codes & _CHAPMAN_ECTOPIC), _CHAPMAN_PACED in codes
        )


def _read_rows(path: Path) -> list[dict[str, str]]:
    with _require(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _require(path: Path) -> Path:
    if not path.exists():
        raise InputError("missing_data", f"{path} is missing. docs/beats.md lists the databases needed.")
    return path
