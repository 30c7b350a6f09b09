"""Every way to give a person's anatomy, and every way to get it wrong."""

from dataclasses import replace

import nibabel
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from conftest import outside_data
from ecglocate.errors import InputError
from ecglocate_hifi.heart.shape import LEFT, MEAN_HEART, RIGHT
from ecglocate_hifi.person.assembly import Parts, assemble
from ecglocate_hifi.person.electrodes import patient_axes, read_electrodes
from ecglocate_hifi.person.example import voxels_surface, write_electrodes
from ecglocate_hifi.person.frame import Frame, Size
from ecglocate_hifi.person.label_volume import read_label_volume
from ecglocate_hifi.person.skin import skin_from_electrodes, skin_from_surface
from ecglocate_hifi.person.surfaces import Surface, read_surface
from ecglocate_hifi.person.ventricles import ventricles_from_surfaces
from ecglocate_hifi.person.volume import Lattice
from ecglocate_hifi.scenarios.settings import TORSO_ELECTRODES

SAME = Frame(np.eye(3), np.zeros(3))
ELECTRODES_MM = np.array([
    [-150, 0, 150], [140, 10, 165], [70, -50, -220], [-25, -105, 20], [22, -108, 15],
    [55, -106, 0], [88, -98, -18], [138, -62, -22], [158, 5, -20],
], dtype=float)  # fmt: skip


def parts(body, **changes):
    electrodes = Size("electrodes", "table", changes.pop("electrodes", body.electrodes))
    return replace(Parts([body.ventricles], body.torso, electrodes), **changes)


def moved(surface, change):
    return surface.at(change(surface.points))


def cut(surface, is_kept):
    corners = surface.points[surface.triangles]
    return Surface.welded(surface.source, corners[is_kept(corners.mean(axis=1))])


def holed(surface, centre, radius_mm=12):
    nearest = surface.points[np.linalg.norm(surface.points - centre, axis=1).argmin()]
    return cut(surface, lambda points: np.linalg.norm(points - nearest, axis=1) > radius_mm)


def mirrored(body, points):
    """The points with the patient's left and right exchanged."""
    return body.frame.into_meshes(body.frame.into_patient(points) * [-1, 1, 1])


def shifted(body, way_mm):
    return [moved(body.ventricles, lambda points: points + way_mm @ body.frame.axes)]


FAULTS = {
    "the unit seems to be mm: give --unit mm": lambda body: parts(body, unit="m"),
    "differ in their unit": lambda body: parts(body, electrodes=body.electrodes / 10),
    "the frame is mirrored": lambda body: parts(body, electrodes=mirrored(body, body.electrodes)),
    "RA and LA seem to be swapped": lambda body: parts(
        body, electrodes=body.electrodes[[1, 0, *range(2, 9)]]
    ),
    "heart lies outside the torso": lambda body: parts(body, ventricles=shifted(body, [0, -70, 0])),
    "outside the chest": lambda body: parts(body, ventricles=shifted(body, [0, 0, 300]), torso=None),
    "torso has a hole": lambda body: parts(body, torso=holed(body.torso, body.electrodes[4], 30)),
    "ventricles has a hole": lambda body: parts(
        body, ventricles=[holed(body.ventricles, body.electrodes[6])], torso=None
    ),
    "mirrored against them": lambda body: parts(
        body, ventricles=[moved(body.ventricles, lambda points: mirrored(body, points))], torso=None
    ),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_refused_with_its_cause(body, cause):
    with pytest.raises(InputError, match=f"(?i){cause}"):
        assemble(FAULTS[cause](body), MEAN_HEART)


@given(st.integers(0, 10**6), st.lists(st.integers(0, 8), min_size=2, max_size=2, unique=True))
def test_electrodes_give_the_axes_in_any_frame_and_any_swap_is_named(seed, pair):
    generator = np.random.default_rng(seed)
    turn = Rotation.random(rng=generator).as_matrix()
    points = (ELECTRODES_MM + generator.normal(0, 5, (9, 3))) @ turn + generator.normal(0, 500, 3)
    assert np.diag(patient_axes(points) @ turn.T).min() > np.cos(np.radians(14))
    points[pair] = points[pair[::-1]]
    with pytest.raises(InputError, match=" and ".join(TORSO_ELECTRODES[index] for index in sorted(pair))):
        patient_axes(points)


def test_a_spreadsheets_table_of_electrodes_is_read(tmp_path):
    names = ["R", "L", "F", *(f"C{number}" for number in range(1, 7))]
    rows = [
        f"{z / 10};{name};{x / 10};{y / 10}" for name, (x, y, z) in zip(names, ELECTRODES_MM, strict=True)
    ]
    text = "\r\n".join(["CT of May", "Z (cm);Electrode;X (cm);Y (cm)", "0;RL;0;0", *rows[::-1], ";;;"])
    (tmp_path / "table.csv").write_text(text.replace(".", ","), "utf-16", newline="")
    found = read_electrodes(tmp_path / "table.csv")
    assert found.unit == "cm"
    assert found.points == pytest.approx(ELECTRODES_MM / 10)
    (tmp_path / "table.csv").write_text(text.replace(";C3;", ";V7;"))
    with pytest.raises(InputError, match="no row for V3"):
        read_electrodes(tmp_path / "table.csv")


def test_a_huge_or_damaged_mesh_is_refused(tmp_path):
    with (tmp_path / "huge.stl").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(InputError, match="too large: 1024 MB"):
        read_surface(tmp_path / "huge.stl")
    (tmp_path / "cut.vtk").write_text(
        "# vtk DataFile Version 3.0\nheart\nASCII\nDATASET POLYDATA\nPOINTS 90 float\n1 2"
    )
    with pytest.raises(InputError, match="damaged"):
        read_surface(tmp_path / "cut.vtk")


@pytest.fixture(scope="module")
def labelled():
    """The mean heart below its valves: its lattice, and its left wall, right wall and cavities."""
    lattice = Lattice(np.array([-72.0, -48, -56]), 2.0, (72, 56, 60))
    points = lattice.points()
    tissue, is_kept = replace(MEAN_HEART, has_bands=False).tissue(points), points @ [-0.5, 0.65, 0.58] < 18
    in_left = MEAN_HEART.cavities[LEFT](points) < 0
    masks = [tissue.part == LEFT, tissue.part == RIGHT, tissue.is_blood & in_left, tissue.is_blood & ~in_left]
    return lattice, [(mask & is_kept).reshape(lattice.shape) for mask in masks]


def check_volumes(ventricles, labelled):
    lattice, (left_wall, right_wall, left, right) = labelled
    found = ventricles.with_missing_wall()
    assert found.lattice.millilitres(found.muscle) == pytest.approx(
        lattice.millilitres(left_wall | right_wall), rel=0.25
    )
    assert sorted(map(found.lattice.millilitres, found.cavities)) == pytest.approx(
        sorted(map(lattice.millilitres, (left, right))), rel=0.12
    )


@pytest.mark.parametrize("kind", ["open surfaces", "solids"])
def test_several_surfaces_give_the_muscle_and_the_cavities(labelled, kind):
    lattice, masks = labelled
    solids = [np.any(masks, axis=0) if kind == "open surfaces" else masks[0], *masks[2:]]
    surfaces = [voxels_surface(solid, lattice.corner, lattice.voxel_mm) for solid in solids]
    if kind == "open surfaces":
        surfaces = [cut(one, lambda points: points @ [-0.5, 0.65, 0.58] < 16) for one in surfaces]
        assert all(one.openings for one in surfaces)
    check_volumes(ventricles_from_surfaces(surfaces[::-1], SAME), labelled)


def test_a_segmentation_in_thick_slices_gets_its_labels_told_and_a_right_wall(labelled, tmp_path):
    lattice, (left_wall, _, left, right) = labelled
    labels = np.select([left_wall, left, right], [205, 600, 3], 0).astype(np.int16)
    affine = np.diag([2.0, 2, 6, 1])
    affine[:3, 3] = lattice.corner
    nibabel.save(nibabel.Nifti1Image(labels[:, :, ::3], affine), tmp_path / "heart.nii.gz")
    volume = read_label_volume(tmp_path / "heart.nii.gz", None)
    assert volume.note == "Labels: muscle=205 left=600 right=3."
    ventricles = volume.ventricles(SAME, 1.0)
    check_volumes(ventricles, labelled)
    assert ventricles.with_missing_wall().bare_share(1) == pytest.approx(0, abs=0.01)


def test_a_torso_is_fitted_to_the_electrodes_or_lengthened_to_them(anatomy, body):
    electrodes, torso = body.frame.into_patient(body.electrodes), moved(body.torso, body.frame.into_patient)
    sides = torso.points[np.abs(torso.points[:, 2]) < 100]
    fitted = skin_from_electrodes(electrodes, anatomy.muscle.points[::20])
    assert np.abs(fitted.level_mm(electrodes[3:])).max() < 3
    assert np.median(np.abs(fitted.level_mm(sides))) < 8
    lengthened = skin_from_surface(cut(torso, lambda points: points[:, 2] > -120), electrodes, SAME)
    assert np.abs(lengthened.level_mm(sides)).mean() < 1.5
    assert lengthened.level_mm(electrodes[2:3]) < 0


def test_a_heart_from_mri_is_taken_as_it_is(tmp_path):
    files = sorted(outside_data("mri-heart").glob("*.vtk"))
    write_electrodes(tmp_path / "electrodes.csv", np.add(ELECTRODES_MM, [-35, 40, -54]))
    person = assemble(Parts.read(files, None, tmp_path / "electrodes.csv", "mm"), MEAN_HEART).person
    # The rims of the meshes are the true valves, and the fit never sees which is which.
    rims = [opening.centre for opening in read_surface(files[0]).openings]
    carried = person.overlay.into_mean_heart(person.frame.into_patient(np.array(rims)))
    gaps_mm = np.linalg.norm(carried[:, None] - [valve.centre for valve in MEAN_HEART.valves], axis=2)
    assert sorted(gaps_mm.argmin(axis=1)) == [0, 1, 2, 3]
    # The regions around the valves reach 10 to 15 mm from their rims.
    assert gaps_mm.min(axis=1).max() < 10
