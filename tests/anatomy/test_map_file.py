import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hearts
from ecglocate.ecg.recording import build_recording
from ecglocate.errors import InputError
from ecglocate.locate import Reference, prepare, solve
from ecglocate.plots.map_file import map_file

# A mapping system's frame: turned, mirrored and far from the heart's.
TURN = Rotation.from_rotvec([1.0, -2.0, 0.5]).as_matrix() * [1, 1, -1]
SHIFT_CM = np.array([30.0, -12.0, 7.0])


def answer(model, position_cm, references=()):
    recording, card = build_recording(**hearts.beat_from(position_cm)), model.card
    options = {"model": card.name, "calibrated": False, "onset_ms": None, "references": list(references)}
    return solve(prepare(recording, {card.name: card}, **options), model)


@pytest.fixture(scope="module")
def exported(models, tmp_path_factory):
    """The model, its answers without and with references, and what VTK reads in their files."""
    model, folder = models[hearts.ORIGIN], tmp_path_factory.mktemp("maps")
    origin_cm = hearts.middle_of(model, "LV lateral wall")
    references = [
        Reference(build_recording(**hearts.beat_from(site)), (TURN @ site + SHIFT_CM).tolist())
        for site in model.heart.positions_cm[:: len(model.heart.sites) // 10][:10].tolist()
    ]
    plain, referenced = answer(model, origin_cm), answer(model, origin_cm, references)
    files = {"plain.vtp": plain, "plain.ply": plain, "referenced.vtp": referenced}
    for name, result in files.items():
        (folder / name).write_bytes(map_file(result, model, name[-3:]))
    command = [sys.executable, Path(__file__).with_name("read_map_with_vtk.py"), *files]
    read = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    assert not read.stderr
    return model, plain, referenced, dict(zip(files, json.loads(read.stdout), strict=True))


def volume_ml(content):
    first, second, third = np.array(content["points"])[content["triangles"]].swapaxes(0, 1)
    return (first * np.cross(second, third)).sum() / 6000


def test_vtk_finds_the_estimate_where_the_answer_puts_it(exported):
    _, result, _, files = exported
    content, estimate_mm = files["plain.vtp"], [10 * result.parameters[name] for name in "xyz"]
    points_mm, on_heart = np.array(content["points"]), np.array(content["is_estimate"]) == 0
    assert content["estimate_mm"] == pytest.approx(estimate_mm, abs=1e-3)
    assert points_mm[~on_heart].mean(axis=0) == pytest.approx(estimate_mm, abs=1e-3)
    assert content["radius_95_mm"] == pytest.approx([10 * result.uncertainty.radius_95_cm], abs=1e-3)
    peak = np.where(on_heart, content["probability"], 0).argmax()
    assert np.linalg.norm(points_mm[peak] - estimate_mm) < 15
    assert content["region_names"][content["region"][peak]] == "LV lateral wall"
    assert 80 < volume_ml(content) < 300


def test_the_ply_file_holds_the_same_surface(exported):
    files = exported[-1]
    assert files["plain.ply"]["points"] == files["plain.vtp"]["points"]
    assert files["plain.ply"]["triangles"] == files["plain.vtp"]["triangles"]


def test_with_references_the_heart_lies_in_their_frame(exported):
    _, _, result, files = exported
    content = files["referenced.vtp"]
    assert content["points"][-1] == pytest.approx(10 * np.array(result.referenced.position_cm), abs=1e-3)
    expected_mm = np.array(files["plain.vtp"]["points"]) @ TURN.T + 10 * SHIFT_CM
    assert np.median(np.linalg.norm(content["points"] - expected_mm, axis=1)) < 10
    assert volume_ml(content) == pytest.approx(volume_ml(files["plain.vtp"]), rel=1e-3)


def test_what_has_no_map_is_refused_with_the_cause(exported, models):
    model, plain, referenced, _ = exported
    unfixed = referenced.referenced.model_copy(update={"position_cm": None, "rotation": None})
    sheet = models["stimulus-2d"]
    of_sheet = {"model": "stimulus-2d", "model_version": sheet.card.version}
    for result, answering, file_format, cause in (
        (plain, model, "stl", "expected vtp or ply"),
        (plain.model_copy(update={"model_version": "old"}), model, "vtp", "no longer loaded"),
        (plain.model_copy(update=of_sheet), sheet, "vtp", "one tissue"),
        (referenced.model_copy(update={"referenced": unfixed}), model, "vtp", "do not fix their frame"),
    ):
        with pytest.raises(InputError, match=cause):
            map_file(result, answering, file_format)
