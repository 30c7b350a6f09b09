"""A folder of PTB-XL as PhysioNet gives it, whole or in part: its records, their groups, and their split."""

import csv
import hashlib
import itertools
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ecglocate.ecg.reading import read_recording
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.stored.dataset import SplitName

TABLE_FILE = "ptbxl_database.csv"
CREDIT = (
    "What is not ischemia was learnt from PTB-XL (Wagner et al., Scientific Data 7, 2020; PhysioNet; "
    "CC BY 4.0), as its cardiologists labelled it."
)
Group = Literal[
    "normal", "hypertrophy", "old infarct", "other ST-T change", "other",
    "read as ischemic", "acute infarct", "paced", "left block", "right block",
]  # fmt: skip

_COLUMNS = ("ecg_id", "patient_id", "age", "sex", "recording_date", "scp_codes", "filename_lr", "filename_hr")
_STATEMENT = re.compile(r"'([^']+)':\s*(\d+(?:\.\d+)?)")
_HYPERTROPHY = {"LVH", "RVH", "SEHYP"}
_ST_T_CHANGES = {"NDT", "NST_", "DIG", "LNGQT", "EL", "ANEUR", "STD_", "INVT", "NT_", "TAB_", "IVCD", "ILBBB"}
_RECENT_STAGES = {"Stadium I", "Stadium I-II", "Stadium II"}
# The likelihood, in percent, from which a reader's NORM counts.
_SURELY_NORMAL = 80
# Of each hundred patients, those below the first train and those below the second tune. The rest test.
_TRAIN_PERCENT, _VALIDATION_PERCENT = 68, 84


@dataclass(frozen=True)
class Record:
    """A record is one row of the table whose files are there.

    `header` is the 500 Hz one where there is a choice.
    """

    number: int
    patient: int
    day: str
    header: Path
    group: Group
    is_young_man: bool

    def read(self) -> Recording:
        """Reads the record's 12 leads."""
        paths = (self.header, self.header.with_suffix(".dat"))
        return read_recording([(path.name, path.read_bytes()) for path in paths])[0]


def _group(row: dict[str, str]) -> Group:
    codes = {code: float(likelihood) for code, likelihood in _STATEMENT.findall(row["scp_codes"])}
    stages = {row.get("infarction_stadium1"), row.get("infarction_stadium2")}
    # The first rule that holds names the group.
    rules: dict[Group, object] = {
        "paced": "PACE" in codes,
        "left block": "CLBBB" in codes,
        "right block": "CRBBB" in codes,
        "acute infarct": stages & _RECENT_STAGES or any(code.startswith(("INJ", "STE_")) for code in codes),
        "old infarct": any(code.endswith("MI") for code in codes),
        "hypertrophy": _HYPERTROPHY & set(codes),
        "read as ischemic": any(code.startswith("ISC") for code in codes),
        "normal": codes.get("NORM", 0) >= _SURELY_NORMAL,
        "other ST-T change": _ST_T_CHANGES & set(codes),
    }
    return next((group for group, holds in rules.items() if holds), "other")


def _record(folder: Path, row: dict[str, str]) -> Record | None:
    headers = [folder / f"{row[column]}.hea" for column in ("filename_hr", "filename_lr")]
    header = next((path for path in headers if path.is_file() and path.with_suffix(".dat").is_file()), None)
    if header is None:
        return None
    return Record(
        number=int(row["ecg_id"]),
        patient=int(float(row["patient_id"])),
        day=row["recording_date"][:10],
        header=header,
        group=_group(row),
        is_young_man=float(row["sex"]) == 0 and float(row["age"] or "inf") < 40,
    )


def list_records(folder: Path) -> list[Record]:
    """Lists the records that the folder holds. Rows whose files were not downloaded are passed over."""
    table = folder / TABLE_FILE
    if not table.is_file():
        raise InputError("no_ptb_xl", f"{folder} has no {TABLE_FILE}: expected PTB-XL as PhysioNet gives it")
    with table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = csv.DictReader(file, restval="")
        try:
            if missing := [name for name in _COLUMNS if name not in (rows.fieldnames or ())]:
                raise InputError("no_ptb_xl", f"{table} lacks the columns {', '.join(missing)}")
            records = [record for row in rows if (record := _record(folder, row))]
        except (ValueError, csv.Error) as error:
            raise InputError("no_ptb_xl", f"{table}, line {rows.line_num}: {error}") from error
    if not records:
        raise InputError("no_ptb_xl", f"{folder} holds none of the records that {TABLE_FILE} lists")
    return records


def normal_pairs(records: list[Record]) -> list[tuple[Record, Record]]:
    """Pairs each normal ECG with the same patient's next one, where that is from a later day."""
    by_patient = defaultdict(list)
    for record in sorted(records, key=lambda record: record.day):
        if record.group == "normal":
            by_patient[record.patient].append(record)
    pairs = [pair for own in by_patient.values() for pair in itertools.pairwise(own)]
    return [(earlier, later) for earlier, later in pairs if earlier.day != later.day]


def split_by_patient(records: list[Record]) -> dict[SplitName, list[Record]]:
    """Splits the records by a hash of the patient's number.

    Two kinds of patient are too rare to spend on training. Those with an acute infarct are all kept for the
    test, and those with a pair of normal ECGs are halved between tuning and the test.
    """
    acute = {record.patient for record in records if record.group == "acute infarct"}
    paired = {earlier.patient for earlier, _ in normal_pairs(records)}
    splits: dict[SplitName, list[Record]] = {"train": [], "validation": [], "test": []}
    for record in records:
        percent = int.from_bytes(hashlib.sha256(str(record.patient).encode()).digest()[:4]) % 100
        train, validation = (0, 50) if record.patient in paired else (_TRAIN_PERCENT, _VALIDATION_PERCENT)
        if record.patient in acute or percent >= validation:
            splits["test"].append(record)
        else:
            splits["train" if percent < train else "validation"].append(record)
    return splits
