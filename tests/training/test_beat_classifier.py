"""Training the beat classifier: its data, its scoring and the ONNX file that it writes."""

import argparse

import numpy as np
import pytest

from conftest import outside_data
from ecg import strips
from ecglocate.ecg.beats import Complex
from ecglocate.ecg.beats.kinds.classifier import Classifier
from ecglocate.ecg.beats.scan import classify_pieces, measure_pieces
from ecglocate.errors import InputError
from ecglocate.stored.dataset import Dataset
from ecglocate_training.beats import examples, network
from ecglocate_training.beats.databases import Marks, list_resting_records
from ecglocate_training.beats.scoring import count_calls, score_ventricular
from ecglocate_training.beats.strips import Templates, cut_template
from ecglocate_training.commands import train_beats


def test_beats_are_counted_as_ec57_does():
    marks = Marks(
        np.arange(1000.0, 7001, 1000),
        ["ectopic", "ectopic", "ectopic", "normal", "unknown", "normal", "normal"],
        ((8000.0, 9000.0),),
    )
    calls = {900: "ectopic", 1120: "ectopic", 2000: "normal", 3200: "ectopic"}
    calls |= {4000: "ectopic", 5000: "ectopic", 6000: "normal", 8500: "ectopic"}
    counts = count_calls([Complex(at, 100, kind, 0, True) for at, kind in calls.items()], marks)
    assert score_ventricular(counts) == (1, 2, 3)
    assert counts["normal", "missed"] == 1


def test_a_classifier_learns_from_simulated_strips_and_runs_in_the_service(root, monkeypatch):
    def template(shape, width_ms, kind):
        return cut_template(strips.strip([(400, shape)], 1500), np.array([400.0]), width_ms, 900, kind)

    templates = Templates(
        conducted=[template(strips.NORMAL, 84, "normal")],
        blocked=[template(strips.BUNDLE_BLOCK, 150, "normal")],
        ectopic=[template(strips.ECTOPIC, 150, "ectopic")],
    )
    examples.add_simulated_templates(
        Dataset(root / "datasets" / "stimulus-heart"), [templates] * examples.FOLDS
    )
    monkeypatch.setattr(network, "_STEPS", 80)
    graph = network.train_classifier(list(examples.simulate_examples([templates] * examples.FOLDS, 60)), 2)
    recording = strips.with_noise(strips.strip(strips.sinus_with({4: strips.OTHER_ECTOPIC})), noise_mv=0.01)
    rhythm = classify_pieces(recording, measure_pieces(recording), Classifier(graph))
    assert [one.kind for one in rhythm.complexes] == ["normal"] * 4 + ["ectopic"] + ["normal"] * 7
    assert b"PhysioNet" in graph


def test_no_held_out_patient_is_learnt_from():
    outside_data("real-ecgs")
    records = list_resting_records(outside_data("databases").parent)
    held_out = [one for one in records if one.held_out]
    assert len(held_out) > 500
    assert not {one.patient for one in held_out} & {one.patient for one in records if not one.held_out}
    assert not {one.name for one in held_out} & set(examples.read_labelled_beats())


def test_missing_databases_are_named(root, tmp_path):
    train_beats.configure(parser := argparse.ArgumentParser())
    words = [tmp_path, "--output", tmp_path / "a.onnx", "--dataset", root / "datasets" / "stimulus-heart"]
    with pytest.raises(InputError, match=r"ptbxl_database\.csv is missing"):
        train_beats.run(parser.parse_args(map(str, words)))
