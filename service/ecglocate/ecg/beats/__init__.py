"""Finding the beats of a recording, and telling their kinds apart."""

from ecglocate.ecg.beats.bounds import bounds_of
from ecglocate.ecg.beats.detection import find_complexes, noise_level
from ecglocate.ecg.beats.families import families_of
from ecglocate.ecg.beats.kinds import kinds_of, pacing_spikes
from ecglocate.ecg.beats.rhythm import Beat, Complex, Rhythm
from ecglocate.ecg.beats.traces import TICK_MS, traces_of
from ecglocate.ecg.recording import Recording

__all__ = ["Beat", "Complex", "Rhythm", "find_beats", "find_rhythm"]


def find_beats(recording: Recording) -> list[Beat]:
    """In order. A beat that began before the recording is put at its first sample."""
    complexes = find_rhythm(recording).complexes
    return [Beat(max(one.onset_ms, recording.start_ms), one.kind) for one in complexes]


def find_rhythm(recording: Recording) -> Rhythm:
    traces = traces_of(recording)
    if traces is None:
        return Rhythm([], [])
    start_ms = recording.start_ms
    noise = noise_level(traces)
    peaks = find_complexes(traces, noise)
    if not peaks:
        return Rhythm([], [])
    families = families_of(traces, bounds_of(traces, noise, peaks))
    complexes = []
    for number, (family, kind) in enumerate(zip(families, kinds_of(traces, families), strict=True)):
        width_ms = family.width_ms
        for member, onset in zip(family.members, family.onsets, strict=True):
            onset_ms = round(float(start_ms + onset * TICK_MS), 1)
            complexes.append(Complex(onset_ms, width_ms, kind, number, member.whole))
    spikes = {spike for spike in traces.spikes if spike.is_tall}
    spikes.update(spike for family in families for spike in pacing_spikes(traces, family))
    spikes_ms = [(start_ms + spike.start_ms, start_ms + spike.end_ms) for spike in sorted(spikes)]
    return Rhythm(sorted(complexes, key=lambda one: one.onset_ms), spikes_ms)
