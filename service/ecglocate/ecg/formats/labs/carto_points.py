"""The points of a CARTO 3 export: where the catheter was, and the ECG that was taken there.

The layout is the one that pyCEPS reads. `MAP_Points_Export.xml` lists a map's points and each one's
`MAP_P7_Point_Export.xml`, which names its ECG file and gives the reference annotation. Positions, in mm, are
in the study's XML file (`Position3D`) and again in `MAP_car.txt`.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ecglocate.ecg.errors import damaged
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.file import File, base_name
from ecglocate.ecg.files.text import decode, natural_order, number, opening
from ecglocate.ecg.formats.labs.carto import SAMPLE_RATE_HZ

NAME = "CARTO"

_POINT_FILE = re.compile(
    r"(?P<map>.+)_P(?P<id>\d+)_(?P<kind>Point_Export\.xml|ECG_Export.*\.txt)", re.IGNORECASE
)
_OTHER_FILE = re.compile(r"visitagexport|paso[\\/]|\.mesh$|(?:^|[\\/])(?:rf|contactforce)\w*_", re.IGNORECASE)
# Among the cells of a line of `MAP_car.txt` that starts with P.
_CAR_ID, _CAR_POSITION = 2, slice(4, 7)

_Position = tuple[float, float, float]


class CartoPoint(NamedTuple):
    """`time_ms` is the reference annotation in the point's ECG, usually set within the QRS complex."""

    file_name: str
    position_mm: _Position
    time_ms: float | None


def is_export_file(name: str) -> bool:
    """Whether only an export with positions has a file of this name."""
    return name.lower().endswith(("_point_export.xml", "_points_export.xml", "_car.txt"))


def export_files(files: Sequence[File]) -> set[File]:
    """What CARTO writes besides ECGs: the files of the study, of its maps and of ablation sites."""
    found = (
        re.match(r"(.+?)_(?:car\.txt|points_export\.xml|p\d+_point_export\.xml)$", one.base_name.lower())
        for one in files
    )
    prefixes = tuple({f"{match[1]}{mark}" for match in found if match for mark in "_."})
    return {
        file
        for file in files
        if "ecg_export" not in file.name.lower()
        if file.base_name.lower().startswith(prefixes) or _OTHER_FILE.search(file.name) or _is_study(file)
    }


def _is_study(file: File) -> bool:
    is_xml = file.name.lower().endswith(".xml") and not is_export_file(file.name)
    return is_xml and markup.has_root(opening(file.head), "Study")


def points_of(files: Sequence[File | tuple[str, bytes]]) -> list[CartoPoint]:
    """Those that have a position and an ECG file, by map and number. `file_name` is as in `files`."""
    given = [file if isinstance(file, File) else File(*file) for file in files]
    by_name = {file.base_name.lower(): file for file in given}
    positions = _positions(given)
    ecgs: dict[tuple[str, int], tuple[File, float | None]] = {}
    for file in sorted(given, key=lambda file: natural_order(file.base_name)):
        match = _POINT_FILE.fullmatch(file.base_name)
        if not match or (key := (match["map"].lower(), int(match["id"]))) not in positions:
            continue
        if match["kind"].lower().startswith("ecg"):
            ecgs.setdefault(key, (file, None))
            continue
        root = markup.parse(NAME, file.content)
        ecg, annotations = root.find("ECG"), root.find("Annotations")
        # The points that a catheter of many electrodes takes at once share one ECG file.
        if ecg is not None and (named := by_name.get(base_name(ecg.get("FileName", "")).lower())):
            sample = None if annotations is None else number(annotations.get("Reference_Annotation"))
            ecgs[key] = (named, None if sample is None or sample < 0 else 1000 * sample / SAMPLE_RATE_HZ)
    return [CartoPoint(file.name, positions[key], time_ms) for key, (file, time_ms) in ecgs.items()]


def _positions(files: Sequence[File]) -> dict[tuple[str, int], _Position]:
    """By map and point. The short `_car.txt` files are preferred, as the study's file may be huge."""
    positions = {}
    for file in (file for file in files if file.name.lower().endswith("_car.txt")):
        for line_number, line in enumerate(decode(file.content).split("\n"), start=1):
            if (cells := line.split())[:1] == ["P"]:
                where = f"line {line_number} of a _car.txt file"
                key = file.base_name[: -len("_car.txt")].lower(), _id("".join(cells[_CAR_ID:][:1]), where)
                positions[key] = _position(cells[_CAR_POSITION], where)
    for file in [] if positions else filter(_is_study, files):
        for one in markup.parse(NAME, file.content).iter("Map"):
            for point in one.findall("CartoPoints/Point"):
                key = one.get("Name", "").lower(), _id(point.get("Id", ""), "a point of the study")
                positions[key] = _position(point.get("Position3D", "").split(), "a point of the study")
    return positions


def _id(text: str, where: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise damaged(NAME, f"{where} has no number")
    return int(text)


def _position(cells: Sequence[str], where: str) -> _Position:
    values = [value for cell in cells if (value := number(cell)) is not None]
    if len(values) != 3 or len(cells) != 3:
        raise damaged(NAME, f"{where} has no position of three numbers")
    return values[0], values[1], values[2]
