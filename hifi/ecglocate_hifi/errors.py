"""Defines the errors of a simulation that fails."""

from ecglocate.errors import EcglocateError

# No living cell gets near this, and the cell model overflows not far beyond it.
VOLTAGE_LIMIT_MV = 250.0


class SimulationError(EcglocateError):
    """A run overflowed or did not converge, so it has no ECG."""


def overflow(time_ms: float) -> SimulationError:
    """Return the error for a voltage that left the cell model's range."""
    return SimulationError(
        "overflow",
        f"the voltage left ±{VOLTAGE_LIMIT_MV:g} mV by t = {time_ms:g} ms: "
        "weaken the stimulus or shorten the step",
    )


def no_convergence(time_ms: float, iterations: int) -> SimulationError:
    """Return the error for a linear solve that did not converge."""
    return SimulationError(
        "no_convergence", f"the linear solve took over {iterations} iterations near t = {time_ms:g} ms"
    )
