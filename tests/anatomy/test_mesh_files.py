"""One octahedron, written by hand in each format as its specification lays it out."""

import itertools
import struct

import numpy as np
import pytest

from ecglocate.errors import InputError
from ecglocate_hifi.person.surfaces import read_surface

POINTS = np.array([[30.5, 0, 0], [-30, 0, 0], [0, 20, 0], [0, -20.25, 0], [0, 0, 45], [0, 0, -10]])
FACES = list(itertools.product((0, 1), (2, 3), (4, 5)))
POINT_LINES = [" ".join(map(str, point)) for point in POINTS]
FACE_LINES = [f"3 {a} {b} {c}" for a, b, c in FACES]


def text(*lines, end="\n"):
    return (end.join(lines) + end).encode()


def text_stl():
    facets = (
        [
            "facet normal 0 0 0",
            "outer loop",
            *(f"vertex {POINT_LINES[i]}" for i in face),
            "endloop",
            "endfacet",
        ]
        for face in FACES
    )
    return text("solid heart", *itertools.chain(*facets), "endsolid heart", end="\r\n")


def binary_stl():
    # Some programs begin a binary file with the word that marks a text one.
    facets = (struct.pack("<12fH", 0, 0, 0, *POINTS[list(face)].ravel(), 0) for face in FACES)
    return b"solid heart".ljust(80) + struct.pack("<I", len(FACES)) + b"".join(facets)


def ply_header(layout):
    corners = [f"property float {axis}" for axis in "xyz"]
    faces = ["element face 8", "property list uchar int vertex_indices"]
    return text("ply", f"format {layout} 1.0", "element vertex 6", *corners, *faces, "end_header")


def binary_ply():
    faces = b"".join(struct.pack("<B3i", 3, *face) for face in FACES)
    return ply_header("binary_little_endian") + POINTS.astype("<f4").tobytes() + faces


def obj():
    faces = ("f " + " ".join(f"{corner + 1}//1" for corner in face) for face in FACES)
    return text("# heart", *(f"v {line}" for line in POINT_LINES), "vn 0 0 1", *faces, end="\r\n")


def tetrahedra_vtk():
    head = ["# vtk DataFile Version 3.0", "heart", "ASCII", "DATASET UNSTRUCTURED_GRID", "POINTS 7 float"]
    cells = [f"4 {a} {b} {c} 6" for a, b, c in FACES]
    return text(*head, *POINT_LINES, "0 0 0", "CELLS 8 40", *cells, "CELL_TYPES 8", *["10"] * 8)


FILES = {
    "text.stl": text_stl(),
    "binary.STL": binary_stl(),
    "text.ply": ply_header("ascii") + text(*POINT_LINES, *FACE_LINES),
    "binary.ply": binary_ply(),
    "heart.obj": obj(),
    "volume.vtk": tetrahedra_vtk(),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_closed_surface(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    surface = read_surface(tmp_path / name)
    found = {frozenset(map(tuple, corners)) for corners in surface.points[surface.triangles]}
    assert found == {frozenset(map(tuple, POINTS[list(face)])) for face in FACES}
    assert not surface.openings


@pytest.mark.parametrize("name", ["text.stl", "binary.STL", "text.ply", "binary.ply"])
def test_a_file_that_breaks_off_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name][:-40])
    with pytest.raises(InputError, match="damaged"):
        read_surface(tmp_path / name)
