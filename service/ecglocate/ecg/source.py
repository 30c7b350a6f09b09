"""What a format's reader is given, and what it hands back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import STANDARD_LEADS, standard_name
from ecglocate.ecg.limits import check_shape
from ecglocate.errors import InputError
from ecglocate.results import Notice


class File(NamedTuple):
    """The name only pairs a header with its signals; it is never opened."""

    name: str
    content: bytes

    @property
    def base_name(self) -> str:
        return self.name.replace("\\", "/").rpartition("/")[2]

    @property
    def stem(self) -> str:
        return self.base_name.rsplit(".", 1)[0].lower()


@dataclass(frozen=True)
class Source:
    """The file that was recognised, those that came with it, and the array that the caller asked for."""

    file: File
    companions: Sequence[File] = ()
    variable: str | None = None

    @property
    def content(self) -> bytes:
        return self.file.content


@dataclass(frozen=True)
class Channel:
    """`values` are in `unit`, as the file spells it. None stands for what the file does not say."""

    values: Floats
    name: str | None = None
    unit: str | None = None
    sample_rate_hz: float | None = None

    @property
    def is_standard(self) -> bool:
        return standard_name(self.name or "") in STANDARD_LEADS


@dataclass(frozen=True)
class Contents:
    """A file as it stands. `variables` lists its arrays where the caller has yet to choose one."""

    channels: list[Channel]
    warnings: list[Notice] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    # From a whole request body.
    model: str | None = None
    calibrated: bool | None = None
    onset_ms: float | None = None


def stacked(channels: Sequence[Channel]) -> Floats:
    lengths = sorted({len(channel.values) for channel in channels})
    if len(lengths) > 1:
        raise InputError(
            "ragged_samples",
            f"the file's leads have {lengths[0]} to {lengths[-1]} samples, expected one length; "
            "is it cut off?",
        )
    check_shape(len(channels), lengths[0])
    return np.array([channel.values for channel in channels], dtype=np.float64)
