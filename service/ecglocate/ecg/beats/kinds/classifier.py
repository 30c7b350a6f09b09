"""Runs the trained network that gives each family's probability of being of each kind.

`classifier.onnx` is written by `ecglocate train-beats`. Its metadata name its features, and credit the
recordings that it learnt from: MIT-BIH, PTB-XL, LUDB and the Chapman database, all from PhysioNet.
"""

import functools
from pathlib import Path

import numpy as np
import onnxruntime

from ecglocate.arrays import Floats
from ecglocate.ecg.beats.kinds.features import FeatureTable
from ecglocate.errors import StoredFormatError
from ecglocate.results import BeatKind

SHIPPED_FILE = Path(__file__).with_name("classifier.onnx")
# The network's outputs are these kinds, and then an artefact.
KINDS: tuple[BeatKind, ...] = ("normal", "ectopic", "paced")


class Classifier:
    """The classifier is an ONNX network that takes a table of features to probabilities."""

    def __init__(self, graph: bytes) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        self._names = tuple(self._session.get_modelmeta().custom_metadata_map["features"].split())

    def predict(self, table: FeatureTable) -> Floats:
        """Return (families, 4): the probability of each of `KINDS`, and then of an artefact."""
        if table.names != self._names:
            raise StoredFormatError(
                "damaged_model",
                "The beat classifier was trained on other features: run ecglocate train-beats.",
            )
        inputs = {"features": table.values, "used": (table.references >= 0).astype(np.float32)}
        return np.asarray(self._session.run(None, inputs)[0], np.float64)


@functools.cache
def load_shipped_classifier() -> Classifier:
    """Return the classifier that is part of the package, which is loaded once."""
    return Classifier(SHIPPED_FILE.read_bytes())
