"""A model bundle, loaded: the card, and the network and its derivative in ONNX Runtime."""

import functools
import hashlib
import io
from pathlib import Path

import numpy as np
import onnxruntime
from pydantic import ValidationError

from ecglocate.arrays import Floats, Floats32
from ecglocate.errors import StoredFormatError
from ecglocate.stored.atlas import ATLAS_FILE, MUSCLE_FILE, HeartMap, MuscleMask
from ecglocate.stored.calibration import (
    CALIBRATION_FILE,
    MISMATCH_MODES_FILE,
    ST_LIBRARY_FILE,
    Calibration,
    HealthySt,
    PopulationCalibration,
)
from ecglocate.stored.card import BUNDLE_FORMAT_VERSION, ModelCard
from ecglocate.stored.documents import first_problem, read_versioned
from ecglocate.stored.domain import chart_of

CARD_FILE = "card.json"
FORWARD_FILE = "forward.onnx"
JVP_FILE = "jvp.onnx"
POSTERIOR_FILE = "posterior.onnx"
_REQUIRED = (FORWARD_FILE, JVP_FILE, CALIBRATION_FILE)
_REQUIRED_OF_POPULATION = (POSTERIOR_FILE, ATLAS_FILE, MUSCLE_FILE)
# Small batches keep the runtime's scratch memory small.
_BATCH = 16


class Surrogate:
    """Parameters are in cm and in the card's order; ECGs are (leads, samples) in mV. Thread-safe.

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
        left_out = {"accuracy"} if self.card.population else {"accuracy", "population"}
        self.fingerprint = hashlib.sha256(self.card.model_dump_json(exclude=left_out).encode()).hexdigest()
        self.chart = chart_of(self.card)
        try:
            self.calibration = Calibration.model_validate_json(self.files[CALIBRATION_FILE])
        except ValidationError as error:
            raise self._damaged(f"{CALIBRATION_FILE}: {first_problem(error)}") from error
        self._forward = self._ldnet_session(FORWARD_FILE)
        self._jvp = self._ldnet_session(JVP_FILE)

    @functools.cached_property
    def posterior(self) -> onnxruntime.InferenceSession:
        # Its weights are stored at half precision, and folding the constants widens them once.
        return self._session(POSTERIOR_FILE, onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC)

    @functools.cached_property
    def muscle(self) -> MuscleMask:
        return MuscleMask.from_bytes(self.files[MUSCLE_FILE])

    @functools.cached_property
    def heart(self) -> HeartMap:
        return HeartMap(self.files[ATLAS_FILE], self.muscle)

    @property
    def population_calibration(self) -> PopulationCalibration:
        if self.calibration.population is None:
            raise self._damaged(f"{CALIBRATION_FILE} has no `population`")
        return self.calibration.population

    @property
    def healthy_st(self) -> HealthySt:
        if self.population_calibration.healthy_st is None:
            raise self._damaged(f"{CALIBRATION_FILE} has no `healthy_st`")
        return self.population_calibration.healthy_st

    @functools.cached_property
    def st_library_mv(self) -> Floats:
        """(regions, 8): the ST shifts of simulated regions."""
        content = self.files.get(ST_LIBRARY_FILE) or self._read(ST_LIBRARY_FILE)
        return np.asarray(np.load(io.BytesIO(content), allow_pickle=False), dtype=np.float64)

    def in_muscle(self, parameters: Floats) -> Floats:
        """A whole heart's domain is a box, most of which is blood or lung: the nearest point that is not."""
        if self.card.population is None:
            return parameters
        return np.concatenate([self.muscle.nearest(parameters[:3]), parameters[3:]])

    def _padded(self, values: Floats) -> Floats32:
        padded = np.zeros((*values.shape[:-1], self._width), dtype=np.float32)
        padded[..., : values.shape[-1]] = values
        return padded

    @functools.cached_property
    def mismatch_modes_mv(self) -> Floats32 | None:
        """(k, leads, samples)."""
        if self.calibration.mismatch is None:
            return None
        modes: Floats32 = np.load(io.BytesIO(self.files[MISMATCH_MODES_FILE]), allow_pickle=False).astype(
            np.float32
        )
        return modes * np.float32(self.calibration.mismatch.mode_unit_mv)

    def _damaged(self, reason: str) -> StoredFormatError:
        return StoredFormatError("damaged_bundle", f"the bundle in {self.directory} is damaged: {reason}")

    def _read(self, name: str) -> bytes:
        if Path(name).name != name or not (self.directory / name).is_file():
            raise self._damaged(f"{name} is missing")
        content = (self.directory / name).read_bytes()
        if hashlib.sha256(content).hexdigest() != self.card.sha256.get(name):
            raise self._damaged(f"{name} does not match its checksum in {CARD_FILE}")
        return content

    def _session(self, name: str, level: onnxruntime.GraphOptimizationLevel) -> onnxruntime.InferenceSession:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.graph_optimization_level = level
        try:
            return onnxruntime.InferenceSession(self.files[name], options, ["CPUExecutionProvider"])
        except Exception as error:  # The runtime's errors share no narrower base.
            raise self._damaged(f"{name}: {error}") from error

    def _ldnet_session(self, name: str) -> onnxruntime.InferenceSession:
        # The graphs are exported lean; optimising them again only slows the start.
        session = self._session(name, onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL)
        found = [*session.get_inputs()[0].shape[1:], *session.get_outputs()[0].shape[1:]]
        expected = [self._width, len(self.card.leads), self.card.sample_count]
        if found != expected:
            raise self._damaged(f"{name} has (parameters, leads, samples) {found}, the card says {expected}")
        return session

    def forward(self, parameters: Floats) -> Floats:
        """(batch, d) to (batch, leads, samples)."""
        points = self._padded(parameters)
        batches = [
            self._forward.run(None, {"parameters": points[start : start + _BATCH]})[0]
            for start in range(0, len(points), _BATCH)
        ]
        return np.concatenate(batches, dtype=np.float64)

    def jvp(self, parameters: Floats, tangents: Floats) -> tuple[Floats, Floats]:
        """The ECGs at (batch, d), and their derivatives along (batch, k, d): (batch, k, leads, samples)."""
        inputs = {"parameters": self._padded(parameters), "tangents": self._padded(tangents)}
        ecg, derivatives = self._jvp.run(None, inputs)
        return ecg.astype(np.float64), derivatives.astype(np.float64)

    def linearise(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The ECG at one point, and its Jacobian (d, leads, samples) in mV/cm."""
        ecg, derivatives = self.jvp(parameters[None], np.eye(len(parameters))[None])
        return ecg[0], derivatives[0]
