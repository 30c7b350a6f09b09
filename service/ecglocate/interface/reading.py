"""This module holds `ecglocate.read`."""

from collections.abc import Sequence

from ecglocate.ecg.completion import Fields
from ecglocate.interface.ecg import Ecg
from ecglocate.interface.sources import Source, lead_names, opened


def read(
    source: Source,
    *,
    sample_rate_hz: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
    variable: str | None = None,
    gain: float | None = None,
    record: int | None = None,
    start_ms: float | None = None,
    end_ms: float | None = None,
) -> Ecg:
    """Reads a recording with its `samples`, `beats`, `shapes`, `rhythm` and `warnings`, as `/ecg/read` does.

    Args:
        source: Any one file of a recording, a list of its files, a zip, or an array with the leads in rows or
            in columns, in which NaN is a gap.
        sample_rate_hz: Where the file does not say. An array needs this and the next two.
        unit: V, mV or uV.
        leads: The channels' names, in the file's order.
        variable: Which of a file's several arrays holds the ECG.
        gain: Counts per mV, in place of a unit.
        record: Which of a file's several ECGs, from 0.
        start_ms: Keep nothing earlier. All times stay on the clock of the whole recording.
        end_ms: Keep nothing later.

    Bad input raises an error with the API's `code` and `detail`, and a missing file an `OSError`.
    """
    found = opened(source, Fields(sample_rate_hz, unit, lead_names(leads), variable, gain, record))
    return Ecg(found.recording, found.warnings, start_ms, end_ms, found.onset_ms)
