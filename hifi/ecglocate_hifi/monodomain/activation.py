"""Measures local activation times from a series of voltages."""

import numpy as np

from ecglocate.arrays import Floats


class Activation:
    """Records in `times_ms` when each node first rises through 0 mV, or NaN if it has not yet."""

    def __init__(self, node_count: int) -> None:
        self.times_ms = np.full(node_count, np.nan)
        self._last: tuple[float, Floats] | None = None

    def add(self, time_ms: float, voltage_mv: Floats) -> None:
        """Take the next sample of the nodes' voltages, and interpolate the crossings since the last."""
        if self._last is not None:
            before_ms, before_mv = self._last
            fired = np.flatnonzero((voltage_mv >= 0) & np.isnan(self.times_ms))
            share = before_mv[fired] / (before_mv[fired] - voltage_mv[fired])
            self.times_ms[fired] = before_ms + share * (time_ms - before_ms)
        self._last = time_ms, voltage_mv
