"""Loads a model bundle: the card, and the network and its derivative in ONNX Runtime."""

import functools
import hashlib
import io
from pathlib import Path
from typing import Any, cast

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from ecglocate.arrays import Floats, Floats32
from ecglocate.errors import StoredFormatError
from ecglocate.stored.atlas import ATLAS_FILE, MUSCLE_FILE, HeartMap, MuscleMask
from ecglocate.stored.calibration import (
    CALIBRATION_FILE,
    MISMATCH_MODES_FILE,
    Calibration,
    PopulationCalibration,
)
from ecglocate.stored.card import BUNDLE_FORMAT_VERSION, ModelCard
from ecglocate.stored.documents import first_problem, read_versioned
from ecglocate.stored.domain import build_chart

CARD_FILE = "card.json"
FORWARD_FILE = "forward.onnx"
JVP_FILE = "jvp.onnx"
POSTERIOR_FILE = "posterior.onnx"
_REQUIRED = (FORWARD_FILE, JVP_FILE, CALIBRATION_FILE)
_REQUIRED_OF_POPULATION = (POSTERIOR_FILE, ATLAS_FILE, MUSCLE_FILE)
# Small batches keep the runtime's scratch memory small.
_BATCH = 16


class Surrogate:
    """A surrogate is a checked bundle, ready to run.

    Parameters are in cm and in the card's order; ECGs are (leads, samples) in mV. Thread-safe.

    A model of a population takes its traits after the parameters. Without them it gives the mean body.
    """

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.card = read_versioned(directory / CARD_FILE, ModelCard, BUNDLE_FORMAT_VERSION, "bundle")
        required = _REQUIRED + (_REQUIRED_OF_POPULATION if self.card.population else ())
        self.files = {name: self._read(name) for name in {*required, *self.card.sha256}}
        self._width = len(self.card.parameters) + len(self.card.trait_names)
        # Equal for two bundles exactly when they give the same answers.
        # Queued jobs carry it, so a field that an older card lacks must not enter it.
        left_out = {"accuracy", "question", "headlines", "credits"}
        left_out |= {name for name in ("population", "features") if getattr(self.card, name) is None}
        self.fingerprint = hashlib.sha256(self.card.model_dump_json(exclude=left_out).encode()).hexdigest()
        self.chart = build_chart(self.card)
        self._parsed: dict[str, BaseModel] = {}
        self.calibration = self.document(CALIBRATION_FILE, Calibration)
        self._forward = self._ldnet_session(FORWARD_FILE)
        self._jvp = self._ldnet_session(JVP_FILE)

    @functools.cached_property
    def posterior(self) -> onnxruntime.InferenceSession:
        """Loads the network that gives a population's map."""
        # Its weights are stored at half precision, and folding the constants widens them once.
        return self._session(POSTERIOR_FILE, onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC)

    @functools.cached_property
    def muscle(self) -> MuscleMask:
        """Loads which voxels of the mean heart are muscle."""
        return MuscleMask.from_bytes(self.files[MUSCLE_FILE])

    @functools.cached_property
    def heart(self) -> HeartMap:
        """Loads the mean heart's sites and regions."""
        return HeartMap(self.files[ATLAS_FILE], self.muscle)

    @property
    def population_calibration(self) -> PopulationCalibration:
        """Gives the part of the calibration that a population's bundle must have."""
        if self.calibration.population is None:
            raise self.damaged(f"{CALIBRATION_FILE} has no `population`")
        return self.calibration.population

    def document[Document: BaseModel](self, name: str, kind: type[Document]) -> Document:
        """Parses one of the bundle's JSON files, once."""
        if name not in self._parsed:
            try:
                self._parsed[name] = kind.model_validate_json(self.files.get(name) or self._read(name))
            except ValidationError as error:
                raise self.damaged(f"{name}: {first_problem(error)}") from error
        return cast(Document, self._parsed[name])

    def array(self, name: str) -> NDArray[Any]:
        """Loads one of the bundle's `.npy` files."""
        return np.asarray(np.load(io.BytesIO(self.files.get(name) or self._read(name)), allow_pickle=False))

    def in_muscle(self, parameters: Floats) -> Floats:
        """Moves a point into the muscle: a whole heart's domain is a box, mostly of blood and lung."""
        if self.card.population is None:
            return parameters
        return np.concatenate([self.muscle.nearest(parameters[:3]), parameters[3:]])

    def _padded(self, values: Floats) -> Floats32:
        padded = np.zeros((*values.shape[:-1], self._width), dtype=np.float32)
        padded[..., : values.shape[-1]] = values
        return padded

    @functools.cached_property
    def mismatch_modes_mv(self) -> Floats32 | None:
        """Gives the modes (k, leads, samples) of what differing hearts leave unfitted, if measured."""
        if self.calibration.mismatch is None:
            return None
        modes: Floats32 = self.array(MISMATCH_MODES_FILE).astype(np.float32)
        return modes * np.float32(self.calibration.mismatch.mode_unit_mv)

    def damaged(self, reason: str) -> StoredFormatError:
        """Returns the error to raise for a fault in the bundle's files."""
        return StoredFormatError("damaged_bundle", f"the bundle in {self.directory} is damaged: {reason}")

    def _read(self, name: str) -> bytes:
        if Path(name).name != name or not (self.directory / name).is_file():
            raise self.damaged(f"{name} is missing")
        content = (self.directory / name).read_bytes()
        if hashlib.sha256(content).hexdigest() != self.card.sha256.get(name):
            raise self.damaged(f"{name} does not match its checksum in {CARD_FILE}")
        return content

    def _session(self, name: str, level: onnxruntime.GraphOptimizationLevel) -> onnxruntime.InferenceSession:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.graph_optimization_level = level
        try:
            return onnxruntime.InferenceSession(self.files[name], options, ["CPUExecutionProvider"])
        except Exception as error:  # The runtime's errors share no narrower base.
            raise self.damaged(f"{name}: {error}") from error

    def _ldnet_session(self, name: str) -> onnxruntime.InferenceSession:
        # The graphs are exported lean; optimising them again only slows the start.
        session = self._session(name, onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL)
        found = [*session.get_inputs()[0].shape[1:], *session.get_outputs()[0].shape[1:]]
        expected = [self._width, len(self.card.leads), self.card.sample_count]
        if found != expected:
            raise self.damaged(f"{name} has (parameters, leads, samples) {found}, the card says {expected}")
        return session

    def forward(self, parameters: Floats) -> Floats:
        """Takes parameters (batch, d) to ECGs (batch, leads, samples)."""
        points = self._padded(parameters)
        batches = [
            self._forward.run(None, {"parameters": points[start : start + _BATCH]})[0]
            for start in range(0, len(points), _BATCH)
        ]
        return np.concatenate(batches, dtype=np.float64)

    def jvp(self, parameters: Floats, tangents: Floats) -> tuple[Floats, Floats]:
        """Returns the ECGs at (batch, d), and their derivatives (batch, k, ...) along (batch, k, d)."""
        inputs = {"parameters": self._padded(parameters), "tangents": self._padded(tangents)}
        ecg, derivatives = self._jvp.run(None, inputs)
        return ecg.astype(np.float64), derivatives.astype(np.float64)

    def linearise(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Returns the ECG at one point, and its Jacobian (d, leads, samples) in mV/cm."""
        ecg, derivatives = self.jvp(parameters[None], np.eye(len(parameters))[None])
        return ecg[0], derivatives[0]
