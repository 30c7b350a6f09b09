"""Describes one run's physics as nodal arrays, for either time stepper."""

from dataclasses import dataclass

from ecglocate.arrays import Floats
from ecglocate_hifi.monodomain.grids import Grid


@dataclass(frozen=True)
class Problem:
    """A problem holds one run's mesh, stimulus and timing.

    `ischemia` is the weight q, and `stimulus` the applied current in mV/ms, at each node of the grid.
    """

    grid: Grid
    ischemia: Floats
    stimulus: Floats
    stimulus_ms: float
    step_ms: float
    sample_interval_ms: float
    duration_ms: float

    @property
    def stimulus_steps(self) -> int:
        """Return the number of time steps for which the stimulus is on."""
        return round(self.stimulus_ms / self.step_ms)

    @property
    def steps_per_sample(self) -> int:
        """Return the number of time steps between two samples of the ECG."""
        return round(self.sample_interval_ms / self.step_ms)

    @property
    def sample_count(self) -> int:
        """Return the number of samples, including that at t = 0."""
        return round(self.duration_ms / self.sample_interval_ms) + 1
