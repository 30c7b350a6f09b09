"""A model bundle, loaded: the card, and the network and its derivative in ONNX Runtime."""

import functools
import hashlib
import io
from pathlib import Path

import numpy as np
import onnxruntime
from pydantic import ValidationError

from ecglocate.arrays import Floats, Floats32
from ecglocate.calibration import CALIBRATION_FILE, MISMATCH_MODES_FILE, Calibration
from ecglocate.card import BUNDLE_FORMAT_VERSION, ModelCard
from ecglocate.domain import chart_of
from ecglocate.errors import StoredFormatError
from ecglocate.stored import first_problem, read_versioned

CARD_FILE = "card.json"
FORWARD_FILE = "forward.onnx"
JVP_FILE = "jvp.onnx"
EXAMPLE_FILE = "example.json"
_REQUIRED = (FORWARD_FILE, JVP_FILE, CALIBRATION_FILE)
# Small batches keep the runtime's scratch memory small.
_BATCH = 16


class Surrogate:
    """Parameters are in cm and in the card's order; ECGs are (leads, samples) in mV. Thread-safe."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.card = read_versioned(directory / CARD_FILE, ModelCard, BUNDLE_FORMAT_VERSION, "bundle")
        self.files = {name: self._read(name) for name in {*_REQUIRED, *self.card.sha256}}
        # Equal for two bundles exactly when they give the same answers.
        # Queued jobs carry it, so a field that an older card lacks must not enter it.
        left_out = {"accuracy"} if self.card.population else {"accuracy", "population"}
        self.fingerprint = hashlib.sha256(self.card.model_dump_json(exclude=left_out).encode()).hexdigest()
        self.chart = chart_of(self.card)
        try:
            self.calibration = Calibration.model_validate_json(self.files[CALIBRATION_FILE])
        except ValidationError as error:
            raise self._damaged(f"{CALIBRATION_FILE}: {first_problem(error)}") from error
        self._forward = self._session(FORWARD_FILE)
        self._jvp = self._session(JVP_FILE)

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

    def _session(self, name: str) -> onnxruntime.InferenceSession:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # The graphs are exported lean; optimising them again only slows the start.
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        try:
            session = onnxruntime.InferenceSession(self.files[name], options, ["CPUExecutionProvider"])
        except Exception as error:  # The runtime's errors share no narrower base.
            raise self._damaged(f"{name}: {error}") from error
        found = [*session.get_inputs()[0].shape[1:], *session.get_outputs()[0].shape[1:]]
        expected = [len(self.card.parameters), len(self.card.leads), self.card.sample_count]
        if found != expected:
            raise self._damaged(f"{name} has (parameters, leads, samples) {found}, the card says {expected}")
        return session

    def forward(self, parameters: Floats) -> Floats:
        """(batch, d) to (batch, leads, samples)."""
        points = parameters.astype(np.float32)
        batches = [
            self._forward.run(None, {"parameters": points[start : start + _BATCH]})[0]
            for start in range(0, len(points), _BATCH)
        ]
        return np.concatenate(batches, dtype=np.float64)

    def jvp(self, parameters: Floats, tangents: Floats) -> tuple[Floats, Floats]:
        """The ECGs at (batch, d), and their derivatives along (batch, k, d): (batch, k, leads, samples)."""
        inputs = {"parameters": parameters.astype(np.float32), "tangents": tangents.astype(np.float32)}
        ecg, derivatives = self._jvp.run(None, inputs)
        return ecg.astype(np.float64), derivatives.astype(np.float64)

    def linearise(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The ECG at one point, and its Jacobian (d, leads, samples) in mV/cm."""
        ecg, derivatives = self.jvp(parameters[None], np.eye(len(parameters))[None])
        return ecg[0], derivatives[0]
