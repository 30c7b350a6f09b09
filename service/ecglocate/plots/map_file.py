"""Writes a result's map as a surface file, for ParaView and for mapping systems.

The file holds the heart's surface in mm, with each point's probability and region. The estimate is a small
octahedron beside it, since a mapping system shows nothing but triangles, and its centre is the last point.
"""

import base64
import json
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ecglocate.arrays import Floats, Integers
from ecglocate.errors import InputError
from ecglocate.findings import headline, is_located
from ecglocate.results import Result
from ecglocate.stored.atlas import ATLAS_FILE, Atlas
from ecglocate.stored.surrogate import Surrogate

MAP_MEDIA_TYPES = {"vtp": "application/xml", "ply": "application/octet-stream"}
_MARKER_MM = 2.0
_MARKER_POINTS = np.vstack([np.eye(3), -np.eye(3), np.zeros(3)])
_MARKER_TRIANGLES = np.array(
    [[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]]
)
_MARKER_COLOUR = (0.1, 0.3, 0.85)
_VTK_TYPES = {"<f4": "Float32", "<f8": "Float64", "<i4": "Int32", "|u1": "UInt8"}


@dataclass(frozen=True)
class _Map:
    """Either format is written from these arrays.

    `facts` holds what belongs to no one point, as numbers or as text.
    """

    points_mm: Floats
    triangles: Integers
    probability: Floats
    region: Integers
    facts: dict[str, list[float] | list[str]]

    @property
    def is_estimate(self) -> NDArray[np.bool_]:
        return np.arange(len(self.points_mm)) >= len(self.points_mm) - len(_MARKER_POINTS)


def _no_map(reason: str) -> InputError:
    return InputError("no_map", f"there is no map to export: {reason}")


def _placement(result: Result, estimate_cm: Floats) -> tuple[Floats, Floats, float | None]:
    """Returns the estimate in the file's frame, the rotation into that frame, and the 95% radius."""
    referenced = result.referenced
    if referenced is None:
        return estimate_cm, np.eye(3), result.uncertainty.radius_95_cm if result.uncertainty else None
    if referenced.position_cm is None:
        raise _no_map("the references do not fix their frame. Mend them, or ask again without them")
    if referenced.rotation is None:
        raise _no_map("an older release answered, which did not keep the references' frame. Ask again")
    return np.array(referenced.position_cm), np.array(referenced.rotation), referenced.radius_95_cm


def _surface_map(result: Result, atlas: Atlas, site_probabilities: Floats) -> _Map:
    estimate_cm = np.array([result.parameters[name] for name in "xyz"])
    centre_cm, rotation, radius_cm = _placement(result, estimate_cm)
    offsets_mm = 10 * (np.array(atlas.surface.vertices_cm) - estimate_cm) @ rotation.T
    # A mirrored frame would turn the triangles inside out.
    triangles = np.array(atlas.surface.triangles)[:, :: 1 if np.linalg.det(rotation) > 0 else -1]
    sites_cm = np.array([site.position_cm for site in atlas.sites])
    at_estimate = np.linalg.norm(sites_cm - estimate_cm, axis=1).argmin()
    sites = np.append(atlas.surface.sites, np.full(len(_MARKER_POINTS), at_estimate))
    names = [region.name for region in atlas.regions]
    facts: dict[str, list[float] | list[str]] = {
        "estimate_mm": (10 * centre_cm).round(4).tolist(),
        "radius_95_mm": [] if radius_cm is None else [round(10 * radius_cm, 4)],
        "region_names": names,
        "frame": ["references" if result.referenced else "meshes" if atlas.body_axes else "mean heart"],
        "model": [result.model, result.model_version],
    }
    return _Map(
        points_mm=10 * centre_cm + np.vstack([offsets_mm, _MARKER_MM * _MARKER_POINTS]),
        triangles=np.vstack([triangles, len(offsets_mm) + _MARKER_TRIANGLES]),
        probability=site_probabilities[sites],
        region=np.array([names.index(site.region) for site in atlas.sites])[sites],
        facts={name: values for name, values in facts.items() if values},
    )


def _add_array(parent: ElementTree.Element, name: str, values: NDArray[Any]) -> ElementTree.Element:
    """Adds a VTK data array: its length in bytes and then its bytes, in base64."""
    components = str(values.shape[1] if values.ndim > 1 else 1)
    kind = _VTK_TYPES[values.dtype.str]
    array = ElementTree.SubElement(
        parent, "DataArray", type=kind, Name=name, NumberOfComponents=components, format="binary"
    )
    array.text = base64.b64encode(values.nbytes.to_bytes(4, "little") + values.tobytes()).decode()
    return array


def _vtp(surface: _Map) -> bytes:
    add = ElementTree.SubElement
    root = ElementTree.Element("VTKFile", type="PolyData", version="1.0", byte_order="LittleEndian")
    data = add(root, "PolyData")
    fields = add(data, "FieldData")
    for name, values in surface.facts.items():
        if isinstance(values[0], str):
            # VTK spells strings as their bytes' numbers, each string ending in a zero.
            texts = add(fields, "Array", type="String", Name=name, format="ascii")
            texts.set("NumberOfTuples", str(len(values)))
            texts.text = " ".join(str(byte) for text in values for byte in f"{text}\0".encode())
        else:
            _add_array(fields, name, np.array([values], "<f8")).set("NumberOfTuples", "1")
    count = len(surface.triangles)
    piece = add(data, "Piece", NumberOfPoints=str(len(surface.points_mm)), NumberOfPolys=str(count))
    at_points = add(piece, "PointData", Scalars="probability")
    _add_array(at_points, "probability", surface.probability.astype("<f4"))
    _add_array(at_points, "region", surface.region.astype("<i4"))
    _add_array(at_points, "is_estimate", surface.is_estimate.astype("u1"))
    _add_array(add(piece, "Points"), "Points", surface.points_mm.astype("<f4"))
    polygons = add(piece, "Polys")
    _add_array(polygons, "connectivity", surface.triangles.astype("<i4").ravel())
    _add_array(polygons, "offsets", np.arange(3, 3 * count + 1, 3, dtype="<i4"))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _ply(surface: _Map) -> bytes:
    """Gives each point a colour too, since most readers of PLY drop the other properties."""
    from ecglocate.plots.colours import heat_over_muscle

    colours = heat_over_muscle(surface.probability / (surface.probability.max() or 1))
    colours[surface.is_estimate] = _MARKER_COLOUR
    kinds = {"float": "<f4", "uchar": "u1", "int": "<i4"}
    columns: list[tuple[str, str, NDArray[Any]]] = [
        *(("float", name, axis) for name, axis in zip("xyz", surface.points_mm.T, strict=True)),
        *(
            ("uchar", name, (255 * share).round())
            for name, share in zip(("red", "green", "blue"), colours.T, strict=True)
        ),
        ("float", "probability", surface.probability),
        ("int", "region", surface.region),
        ("uchar", "is_estimate", surface.is_estimate),
    ]
    points = np.empty(len(surface.points_mm), [(name, kinds[kind]) for kind, name, _ in columns])
    for _, name, values in columns:
        points[name] = values
    faces = np.empty(len(surface.triangles), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, surface.triangles
    header = [
        "ply",
        "format binary_little_endian 1.0",
        *(
            f"comment {name} {json.dumps(values)}"
            for name, values in surface.facts.items()
            if name != "region_names"
        ),
        *(
            f"comment region {number} {json.dumps(name)}"
            for number, name in enumerate(surface.facts["region_names"])
        ),
        f"element vertex {len(points)}",
        *(f"property {kind} {name}" for kind, name, _ in columns),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    return "\n".join(header).encode() + points.tobytes() + faces.tobytes()


def checked_map_format(name: str) -> str:
    """Returns `vtp` or `ply` from a format's name or a file's suffix, and refuses any other."""
    file_format = name.lower().removeprefix(".")
    if file_format not in MAP_MEDIA_TYPES:
        raise InputError("unknown_map_format", f"the map's format: got {name[:40]!r}, expected vtp or ply")
    return file_format


def map_file(result: Result, model: Surrogate, file_format: str = "vtp") -> bytes:
    """Returns the heart's surface with the result's map and estimate, as a .vtp or .ply file in mm.

    With references, the heart is turned and moved into their frame. A result that claims no place has no
    map, and raises an InputError with the code `no_map`.
    """
    write = {"vtp": _vtp, "ply": _ply}[checked_map_format(file_format)]
    if (result.model, result.model_version) != (model.card.name, model.card.version):
        raise _no_map(f"version {result.model_version} of {result.model} answered, and is no longer loaded")
    if ATLAS_FILE not in model.files:
        raise _no_map(f"{result.model} is a model of one tissue, and only a whole heart has a map")
    # A job that an older release answered has no finding, and gave an error bar only with a claim.
    if not (is_located(result) if result.finding else result.uncertainty):
        raise _no_map(f"the answer claims no place. {headline(result)}".strip())
    if result.map is None:
        raise _no_map("the result was stripped of it")
    atlas = Atlas.model_validate_json(model.files[ATLAS_FILE])
    return write(_surface_map(result, atlas, np.array(result.map.probability)))
