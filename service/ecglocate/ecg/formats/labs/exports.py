"""Tells the ECGs in a lab system's export from its meshes, positions, settings and ablation data."""

import re
from collections.abc import Sequence

from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.text import opening
from ecglocate.ecg.formats import pick_reader
from ecglocate.ecg.formats.general import delimited
from ecglocate.ecg.formats.labs import carto_points, ensite
from ecglocate.ecg.leads import is_standard
from ecglocate.errors import InputError

_ENSITE_ECG = re.compile(r"ecg_(waveforms_)?(raw|filtered).*\.csv", re.IGNORECASE)


def marks_export(name: str) -> bool:
    """Say whether only a mapping system's export has a file of this base name."""
    return (
        carto_points.is_export_file(name)
        or name.lower().endswith(".mesh")
        or bool(_ENSITE_ECG.fullmatch(name))
    )


def ecg_files(files: Sequence[File]) -> list[File]:
    """Return those of an export's files that may hold an ECG. A user's own recordings among them are kept."""
    known = carto_points.export_files(files)
    table_suffix = ".csv" if any(_ENSITE_ECG.fullmatch(file.base_name) for file in files) else ".txt"
    return [file for file in files if file not in known and _may_hold_ecg(file, table_suffix)]


def _may_hold_ecg(file: File, table_suffix: str) -> bool:
    # A damaged ECG is to be reported, and a signal file has no mark of its own.
    if "ecg_export" in file.base_name.lower() or _ENSITE_ECG.fullmatch(file.base_name):
        return True
    if file.name.lower().endswith((".dat", ".xyz")):
        return True
    try:
        text = opening(file.head)
    except InputError, OSError:
        return True
    if ensite.is_other_export(text) or (reader := pick_reader(file)) is None:
        return False
    if reader is not delimited or not file.name.lower().endswith(table_suffix):
        return True
    # An export's tables have titles, which name no leads. Bare numbers are the user's own.
    titles = re.findall(r"[A-Za-z]\w*", text[:4096])
    return not titles or sum(map(is_standard, titles)) > 2
