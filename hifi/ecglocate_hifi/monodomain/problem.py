"""One run's physics, as nodal arrays: what both time steppers take."""

from dataclasses import dataclass

from ecglocate.arrays import Floats
from ecglocate_hifi.monodomain.grids import Grid


@dataclass(frozen=True)
class Problem:
    """`ischemia` is the weight q, and `stimulus` the applied current in mV/ms, at each node of the grid."""

    grid: Grid
    ischemia: Floats
    stimulus: Floats
    stimulus_ms: float
    step_ms: float
    sample_interval_ms: float
    duration_ms: float

    @property
    def stimulus_steps(self) -> int:
        return round(self.stimulus_ms / self.step_ms)

    @property
    def steps_per_sample(self) -> int:
        return round(self.sample_interval_ms / self.step_ms)

    @property
    def sample_count(self) -> int:
        return round(self.duration_ms / self.sample_interval_ms) + 1
