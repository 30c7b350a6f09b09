"""An ECG in memory."""

from dataclasses import dataclass

from ecglocate.arrays import Floats


@dataclass(frozen=True)
class Recording:
    """`samples_mv` is (leads, samples), with NaN for a gap. Lead names are distinct, and standard if known.

    `start_ms` is where the first sample lies in the recording that this one was cut from.
    """

    sample_rate_hz: float
    leads: tuple[str, ...]
    samples_mv: Floats
    start_ms: float = 0.0

    @property
    def duration_ms(self) -> float:
        """From the first sample to the last."""
        return float(self.samples_mv.shape[1] - 1) * 1000.0 / self.sample_rate_hz
