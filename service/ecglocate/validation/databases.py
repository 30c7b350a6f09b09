"""Finds the labels and recordings of a public database in its download, and says what its files leave out."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ecglocate.ecg.completion import Fields
from ecglocate.ecg.files.archives import zip_members
from ecglocate.ecg.files.file import DiskFile
from ecglocate.ecg.formats.paths import Input
from ecglocate.errors import InputError


@dataclass(frozen=True)
class Database:
    """Recordings with their table of labels. `fields` holds what the recordings do not say."""

    labels: Path
    inputs: list[Input]
    fields: Fields
    credit: str = ""


def _zheng_2020(folder: Path) -> Database:
    """Open the 334 ablated patients of Zheng et al., unpacked or with their recordings still in the zip."""
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file()
        and not any(part.startswith((".", "__MACOSX")) for part in file.relative_to(folder).parts)
    ]
    tables = [file for file in files if re.fullmatch(r"diagnos[ie]s.*\.(xlsx|csv)", file.name, re.IGNORECASE)]
    if not tables:
        raise InputError(
            "no_files", f"--database: {folder} holds no Diagnosis.xlsx; give the folder of the download"
        )

    def spelled(path: Path) -> str:
        return re.sub("[^a-z]", "", str(path.relative_to(folder)).lower())

    recordings = [file for file in files if file.suffix.lower() == ".csv" and file not in tables]
    inputs = [Input((file,)) for file in recordings if "rawecg" in spelled(file)]
    archives = [file for file in files if file.suffix.lower() == ".zip" and "rawecg" in spelled(file)]
    for archive in [] if inputs else archives[:1]:
        inputs = [Input((archive,), member.name) for member in zip_members(DiskFile(archive))]
    # The denoised copy, PVCVTECGData, was filtered lead by lead, and breaks Einthoven's law.
    inputs = inputs or [Input((file,)) for file in recordings if "pvcvtecg" not in spelled(file)]
    if not inputs:
        raise InputError(
            "no_files",
            f"--database: {folder} holds no PVCVTRawECGData folder or zip; the denoised copy is unfit",
        )
    credit = (
        "Data: Zheng et al., Scientific Data 7, 98 (2020). "
        "Its gain is not published, and is estimated unless --gain gives it."
    )
    # Others' estimates of the gain lie between 13,000 and 16,000 counts a mV.
    fields = Fields(sample_rate_hz=2000.0, gain=14_500.0)
    return Database(min(tables, key=lambda file: file.suffix.lower() != ".xlsx"), inputs, fields, credit)


DATABASES: dict[str, Callable[[Path], Database]] = {"zheng-2020": _zheng_2020}
