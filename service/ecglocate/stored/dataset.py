"""Defines the dataset format, which the simulator or `import` writes and training reads.

A dataset is a folder with `dataset.json` and one `.npz` a split. A run has one or more views: the ECGs of its
site moved by the tissue's symmetries. The first view is the run itself. In a population a run is one anatomy,
its views are its beats, and each beat's parameters are followed by its body's traits.
"""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from ecglocate.arrays import Floats
from ecglocate.errors import StoredFormatError
from ecglocate.stored.card import Description
from ecglocate.stored.documents import read_versioned

# Version 2 added populations. Other datasets are still written as version 1.
DATASET_FORMAT_VERSION = 2
MANIFEST_FILE = "dataset.json"
EXAMPLE_FILE = "example.json"
MISMATCH_FOLDER = "mismatch"
SplitName = Literal["train", "validation", "test"]
SPLITS: tuple[SplitName, ...] = get_args(SplitName)
# A run's peak is this many steps, so rounding adds an NRMSE of at most 4e-5.
_STEPS_TO_PEAK = 8000


class Manifest(BaseModel):
    """Describes a dataset. `lead_weights` is (leads, stored leads): 8 of the 12 standard ones are stored."""

    format_version: int
    software: str
    stepper: str
    settings: dict[str, Any]
    description: Description
    lead_weights: list[list[float]]
    traits: list[str] = []


@dataclass(frozen=True)
class Runs:
    """Holds `parameters` (runs, views, d), and ECGs as second differences in time, which compress well."""

    parameters: Floats
    step_mv: Floats
    differences: NDArray[np.int16]

    def __len__(self) -> int:
        return len(self.parameters)

    @classmethod
    def of_one(cls, parameters: Floats, ecgs_mv: Floats) -> Self:
        """Packs one run, from its parameters (views, d) and its ECGs (views, stored leads, samples)."""
        step_mv = max(float(np.abs(ecgs_mv).max()), 1e-30) / _STEPS_TO_PEAK
        differences = np.diff(np.round(ecgs_mv / step_mv), n=2, prepend=np.zeros((*ecgs_mv.shape[:-1], 2)))
        return cls(parameters[None], np.array([step_mv]), differences.astype(np.int16)[None])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Returns the parts' runs, one after another."""
        return cls(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))

    def _between(self, start: int, stop: int | None) -> Self:
        return type(self)(*(array[start:stop] for array in vars(self).values()))

    def head(self, count: int | None) -> Self:
        """Returns the first runs, or all of them."""
        return self._between(0, count)

    def one_by_one(self) -> Iterator[Self]:
        """Yields each run alone. Unpacked all at once, a population's ECGs take many GB."""
        for index in range(len(self)):
            yield self._between(index, index + 1)

    def every(self, stride: int) -> Self:
        """Keeps each run's first view, and every `stride`-th after it."""
        return type(self)(self.parameters[:, ::stride], self.step_mv, self.differences[:, ::stride])

    def ecgs_mv(self) -> Floats:
        """Unpacks the ECGs as (runs, views, stored leads, samples)."""
        steps: Floats = self.differences.cumsum(axis=-1, dtype=np.float64).cumsum(axis=-1)
        return steps * self.step_mv[:, None, None, None]

    def to_bytes(self) -> bytes:
        """Returns the content of a split's file."""
        buffer = io.BytesIO()
        np.savez_compressed(buffer, **vars(self))
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes, source: object) -> Self:
        """Reads a split's file, which `source` names in an error."""
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
                return cls(arrays["parameters"], arrays["step_mv"], arrays["differences"])
        except (ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error) as error:
            raise StoredFormatError("damaged_dataset", f"{source} is damaged: {error}") from error


class Dataset:
    """A dataset is a folder of simulated runs, split for training, validation and test.

    The manifest is read at once, and the splits when they are asked for.
    """

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.manifest = read_versioned(directory / MANIFEST_FILE, Manifest, DATASET_FORMAT_VERSION, "dataset")
        self.description = self.manifest.description
        self.lead_weights = np.array(self.manifest.lead_weights)

    def path(self, split: SplitName) -> Path:
        """Returns where a split's file lies, once it is finished."""
        return self.directory / f"{split}.npz"

    def runs(self, split: SplitName) -> Runs:
        """Reads a split."""
        path = self.path(split)
        if not path.is_file():
            raise StoredFormatError(
                "missing_dataset", f"{self.directory} has no finished {split} split: run ecglocate simulate"
            )
        return Runs.from_bytes(path.read_bytes(), path)

    def cases(self, split: SplitName) -> tuple[Floats, Floats]:
        """Returns parameters (cases, d) and ECGs (cases, leads, samples): the runs, then their next views."""
        runs = self.runs(split)
        ecgs = runs.ecgs_mv().swapaxes(0, 1)
        parameters = runs.parameters.swapaxes(0, 1)
        return np.concatenate(parameters), self.lead_weights @ np.concatenate(ecgs)

    def sha256(self) -> str:
        """Returns the hash of what training sees."""
        digest = hashlib.sha256()
        for split in SPLITS[:2]:
            for array in vars(self.runs(split)).values():
                digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def mismatches(self, split: SplitName) -> list[Dataset]:
        """Returns the simulations of hearts or recorders that differ from this one."""
        return [
            Dataset(path.parent) for path in sorted(self.directory.glob(f"{MISMATCH_FOLDER}/*/{split}.npz"))
        ]
