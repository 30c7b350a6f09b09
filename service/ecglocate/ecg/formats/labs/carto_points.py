"""Reads the points of a CARTO 3 export: where the catheter was, and the ECG that was taken there.

The layout is the one that pyCEPS reads. `MAP_Points_Export.xml` lists a map's points and each one's
`MAP_P7_Point_Export.xml`, which names its ECG file and gives the reference annotation. Positions, in mm, are
in the study's XML file (`Position3D`) and again in `MAP_car.txt`.
"""

import re
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from ecglocate.ecg.errors import damaged
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.file import File, base_name
from ecglocate.ecg.files.text import decode, natural_order, number, opening

NAME = "CARTO"
# No file states it; the system has no other.
SAMPLE_RATE_HZ = 1000.0

_POINT_FILE = re.compile(
    r"(?P<map>.+)_P(?P<id>\d+)_(?P<kind>Point_Export\.xml|ECG_Export.*\.txt)", re.IGNORECASE
)
_OTHER_FILE = re.compile(r"visitagexport|paso[\\/]|\.mesh$|(?:^|[\\/])(?:rf|contactforce)\w*_", re.IGNORECASE)
# Among the cells of a line of `MAP_car.txt` that starts with P.
_CAR_ID, _CAR_POSITION = 2, slice(4, 7)

_Position = tuple[float, float, float]


class CartoPoint(NamedTuple):
    """A mapped point has its ECG's file and its position.

    `time_ms` is the reference annotation in the point's ECG, usually set within the QRS complex.
    """

    file_name: str
    position_mm: _Position
    time_ms: float | None


def is_export_file(name: str) -> bool:
    """Return whether only an export with positions has a file of this name."""
    return name.lower().endswith(("_point_export.xml", "_points_export.xml", "_car.txt"))


def export_files(files: Sequence[File]) -> set[File]:
    """Pick out what CARTO writes besides ECGs: the files of the study, its maps and ablation sites."""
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


def read_points(files: Sequence[File | tuple[str, bytes]]) -> list[CartoPoint]:
    """List the points that have a position and an ECG file among `files`, by map and number."""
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
        ecg_name, time_ms = _described(file)
        # The points that a catheter of many electrodes takes at once share one ECG file.
        if named := by_name.get(ecg_name):
            ecgs[key] = (named, time_ms)
    return [CartoPoint(file.name, positions[key], time_ms) for key, (file, time_ms) in ecgs.items()]


def is_point_file(name: str) -> bool:
    """Say whether a file of this name describes one point."""
    return name.lower().endswith("_point_export.xml")


def point_file_for(ecg_name: str, files: Sequence[File]) -> File | None:
    """Find the file of the point whose ECG has this base name: its namesake, or else one that names it."""
    wanted, points = ecg_name.lower(), [file for file in files if is_point_file(file.name)]
    namesake = re.sub(r"ecg_export.*", "point_export.xml", wanted)
    namesakes = (file for file in points if file.base_name.lower() == namesake)
    # Looking for the name in the text spares parsing thousands of files.
    named = re.compile(rf"""["'\\/]{re.escape(wanted)}["']""", re.IGNORECASE)
    return next(chain(namesakes, (file for file in points if named.search(decode(file.head)))), None)


def annotation_ms(ecg_name: str, files: Sequence[File]) -> float | None:
    """Return the reference annotation of the point whose ECG has this base name, if its file is given."""
    point = point_file_for(ecg_name, files)
    return _described(point)[1] if point else None


def _described(point: File) -> tuple[str, float | None]:
    """Read the name of a point's ECG file, in lower case, and its reference annotation."""
    root = markup.parse(NAME, point.content)
    ecg, annotations = root.find("ECG"), root.find("Annotations")
    sample = None if annotations is None else number(annotations.get("Reference_Annotation"))
    return (
        "" if ecg is None else base_name(ecg.get("FileName", "")).lower(),
        None if sample is None or sample < 0 else 1000 * sample / SAMPLE_RATE_HZ,
    )


def _positions(files: Sequence[File]) -> dict[tuple[str, int], _Position]:
    """Read positions by map and point, from `_car.txt` if possible, as the study's file may be huge."""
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
