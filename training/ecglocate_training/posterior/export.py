"""The files that a population's bundle holds beside its LDNet."""

import io

import numpy as np

from ecglocate.stored.atlas import atlas_files
from ecglocate.stored.calibration import ST_LIBRARY_FILE
from ecglocate.stored.dataset import EXAMPLE_FILE, Dataset
from ecglocate.stored.surrogate import POSTERIOR_FILE
from ecglocate_training.optimisers.checkpoint import Checkpoint, PosteriorHeader
from ecglocate_training.posterior.batches import (
    FAINTEST_SHIFT_MV,
    beats_by_body,
    peak_shifts_mv,
    st_shifts_mv,
)
from ecglocate_training.posterior.lesson import best_member
from ecglocate_training.posterior.network import ensemble_graph

# With more, the evidence changes by less than the healthy background's own uncertainty.
_LIBRARY_REGIONS = 12_000


def _st_library(dataset: Dataset) -> bytes:
    shifts_mv = st_shifts_mv(dataset, np.concatenate(beats_by_body(dataset, "train")[1]))
    shown_mv = shifts_mv[peak_shifts_mv(dataset, shifts_mv) >= FAINTEST_SHIFT_MV]
    buffer = io.BytesIO()
    np.save(buffer, np.random.default_rng(0).permutation(shown_mv)[:_LIBRARY_REGIONS].astype(np.float16))
    return buffer.getvalue()


def population_files(dataset: Dataset, members: list[Checkpoint[PosteriorHeader]]) -> dict[str, bytes]:
    files = atlas_files(dataset.directory) | {
        POSTERIOR_FILE: ensemble_graph([best_member(dataset, each) for each in members]),
        EXAMPLE_FILE: (dataset.directory / EXAMPLE_FILE).read_bytes(),
    }
    if dataset.description.geometry.target == "ischemia":
        files[ST_LIBRARY_FILE] = _st_library(dataset)
    return files
