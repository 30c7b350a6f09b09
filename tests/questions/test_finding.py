"""The finding, the options that choose a beat, and the model that answers."""

import csv
import io
import os
from dataclasses import replace

import numpy as np
import pytest

import ecglocate
from ecg import writers
from ecg.strips import ECTOPIC, OTHER_ECTOPIC, sinus_with, strip, with_noise
from ecglocate import findings, inversion
from ecglocate.cli import main
from ecglocate.errors import InputError, ModelVersionError
from ecglocate.locate.routing import route
from ecglocate.results import Hour, RegionOdds, Run, Shape
from ecglocate.stored.catalogue import bundle_folders
from hearts import ORIGIN, beat_from, middle_of, sites_around


@pytest.fixture(scope="module")
def two_shapes():
    beats = sinus_with({1: OTHER_ECTOPIC, 3: ECTOPIC, 5: OTHER_ECTOPIC, 7: ECTOPIC, 9: ECTOPIC})
    return with_noise(strip(beats), noise_mv=0.02)


def codes(result):
    return [one.code for one in result.warnings]


def test_the_summary_and_the_table_name_the_likeliest_region(root, capsys):
    path = root / "examples" / "strip.csv"
    result = ecglocate.invert(path)
    finding, likeliest = result.finding, result.regions[0]
    assert (finding.status, finding.region, finding.probability) == (
        "located",
        likeliest.name,
        likeliest.probability,
    )
    assert f"Place    {likeliest.name} (" in str(result)
    assert main(["invert", str(path), "--csv", "-"]) == 0
    (row,) = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert [row[name] for name in ("place", "region", "finding", "model_version")] == [
        *(likeliest.name, likeliest.name, finding.text, result.model_version)
    ]
    # The point may lie in another region than the likeliest.
    result.regions.insert(0, RegionOdds(name="elsewhere", probability=0.6))
    assert findings.located(result, "").region == "elsewhere"


def test_assume_ventricular_overrules_a_normal_beat(ask, example):
    sinus = example.between(0, 2400)
    assert ask(sinus).finding.reason == "normal_beat"
    assert "assumed_ventricular" in codes(ask(sinus, assume_ventricular=True))
    # A strip of one wide shape at a resting rate may well be called a block.
    slow = strip([(onset_ms, ECTOPIC) for onset_ms in range(300, 9500, 900)])
    finding = ask(slow, assume_ventricular=True).finding
    assert finding.status == "located" and finding.text.startswith("If the rhythm is ventricular")


def test_each_shape_is_located_from_its_median(ask, two_shapes):
    result, second = ask(two_shapes, all_shapes=True), ask(two_shapes, shape=1)
    assert [shape.count for shape in result.shapes] == [3, 2]
    assert (result.beat.shape, second.beat.shape, len(second.beat.onsets_ms)) == (0, 1, 2)
    for shape, alone in zip(result.shapes, (result, second), strict=True):
        assert (shape.parameters, shape.finding) == (alone.parameters, alone.finding)
        assert shape.radius_95_cm == (alone.uncertainty and alone.uncertainty.radius_95_cm)
    assert second.shapes[0].finding is None
    with pytest.raises(InputError, match="shape: got 2, and there are 2"):
        ask(two_shapes, shape=2)


def test_an_onset_on_a_t_wave_invents_no_beat(ask):
    recording = strip(sinus_with({}))
    assert ask(recording, onset_ms=1200 + 180).beat.kind == "normal"
    with pytest.raises(InputError, match="there is no beat within"):
        ask(recording, onset_ms=1200 + 330)


def test_a_beat_that_matches_no_reference_gets_no_position(models):
    far_cm = middle_of(models[ORIGIN], "LV inferior wall")
    references = [{"ecg": beat_from(at), "position_cm": at} for at in sites_around(models[ORIGIN], far_cm)]
    result = ecglocate.invert(beat_from(middle_of(models[ORIGIN], "RVOT free wall")), references=references)
    assert (result.referenced.position_cm, result.referenced.radius_95_cm) == (None, None)
    assert "no_matching_reference" in codes(result)


def test_a_second_origin_model_leaves_the_default_or_is_ambiguous(models, example):
    cards = {name: surrogate.card for name, surrogate in models.items()}
    cards |= {name: cards[ORIGIN].model_copy(update={"name": name}) for name in ("mine", "yours")}
    options = {"calibrated": False, "has_references": False}
    assert [card.name for card in route(example.leads, cards, **options)] == [ORIGIN, "stimulus-3d"]
    del cards[ORIGIN]
    with pytest.raises(InputError) as caught:
        route(example.leads, cards, **options)
    assert caught.value.code == "ambiguous_model"


def test_a_beat_with_a_t_wave_is_not_tried_on_the_idealised_ventricle(ask, example, monkeypatch):
    monkeypatch.setattr(inversion, "could_be_good", lambda *_: pytest.fail("it paid for a second model"))
    assert ask(example).model == ORIGIN


def test_a_pinned_version_is_held_to(ask, example, models):
    assert ask(example, model_version=models[ORIGIN].card.version).model == ORIGIN
    with pytest.raises(ModelVersionError, match=f"got 'older', and {ORIGIN} is at"):
        ask(example, model=ORIGIN, model_version="older")


def test_bundles_can_be_served_beside_the_shipped_ones(root, models):
    own = root / "tests" / "formats" / "v1" / "wall" / "bundle"
    assert len(bundle_folders(type(own)(f"shipped{os.pathsep}{own}"))) == len(models) + 1


def test_the_map_is_exported_only_with_a_claim(example, tmp_path, capsys):
    for name, recording in (("ectopic", example), ("sinus", example.between(0, 2400))):
        path = writers.save(writers.csv(replace(recording, start_ms=0.0)), tmp_path / name)
        assert main(["invert", str(path), "--export", str(tmp_path / f"{name}.ply")]) == (name == "sinus")
    assert "claims no place" in capsys.readouterr().err and not (tmp_path / "sinus.ply").exists()
    ecglocate.invert(next((tmp_path / "ectopic").iterdir())).export(tmp_path / "again.ply")
    assert (tmp_path / "again.ply").read_bytes() == (tmp_path / "ectopic.ply").read_bytes()


def test_the_summary_of_a_holter_with_many_shapes_and_runs_fits_on_a_screen(ask, example):
    result = ask(example)
    result.shapes = [Shape(kind="ectopic", count=9, share=1e-4, onset_ms=1e6 * at) for at in range(80)]
    result.rhythm.hours = [Hour(beats=4000, ectopic=100 * hour) for hour in range(24)]
    result.rhythm.runs = [
        Run(start_ms=3_723_400, beats=count, rate_bpm=180, shape=0) for count in np.arange(3, 91).tolist()
    ]
    text = " ".join(str(result).split())
    assert "90 beats at 180 a minute from 1:02:03.4" in text and "675 in 75 rarer shapes" in text
    assert len(str(result).splitlines()) <= 30
