"""This module holds the classifier to facts that its few examples cannot be trusted to teach."""

from ecglocate.arrays import Floats
from ecglocate.ecg.beats.catalogue import Sighting
from ecglocate.ecg.beats.kinds.features import FeatureTable

# A complex paced from a ventricle is at least this wide, unless it fuses; and then its spike shows.
_PACED_WIDTH_MS = 120.0
# Three beats make a habit, which chance spikes and artefacts do not have.
_HABIT = 3
# Under this probability of pacing, what looked like a spike is the complex's own sharp start.
_LEAST_PACED = 0.15
# Dropping a likely beat costs this many times more than keeping an artefact.
_COST_OF_DROPPING = 3.0
# In the features' units: a beat is mostly over when its QRS ends, and shows at more than one electrode.
_MOST_REMAINDER, _MOST_AT_ONE_ELECTRODE = 0.3, 1.0
# The log of the unrest around a complex, below which no muscle or motion is at work.
_CALM = -1.0
# A block this wide has a tall T wave, whose log height is above the second figure.
_BLOCK_MS, _FLAT_T_WAVE = 150.0, -0.4


def constrain_probabilities(
    sightings: list[Sighting], features: FeatureTable, probabilities: Floats
) -> Floats:
    """Return a piece's probabilities of normal, ectopic, paced and artefact, corrected for each family."""
    corrected = probabilities.copy()
    for one, values, row in zip(sightings, features.values, corrected, strict=True):
        own = dict(zip(features.names, values[0].tolist(), strict=True))
        normal, ectopic, paced, artefact = row.tolist()
        if not one.spikes_ms and one.width_ms < _PACED_WIDTH_MS:
            normal, paced = normal + paced, 0.0
        elif len(one.spikes_ms) >= max(_HABIT, len(one.onsets_ms) / 2) and paced >= _LEAST_PACED:
            # A ventricular beat that a spike leads into is a paced one.
            ectopic, paced = 0.0, paced + ectopic
        elif len(one.onsets_ms) == 1 and not own["tall_spike_share"]:
            # One faint spike is as likely the complex's own sharp start.
            ectopic, paced = ectopic + paced / 2, paced / 2
        has_no_waves = (
            own["t_wave_shown"] and own["t_wave_height"] < _FLAT_T_WAVE and own["p_wave_height"] < 0
        )
        if one.width_ms >= _BLOCK_MS and has_no_waves:
            # Only a simulated ventricular beat is so wide with neither a P nor a T wave.
            normal, ectopic = 0.0, ectopic + normal
        is_beatlike = (
            own["remainder"] < _MOST_REMAINDER and own["one_electrode_share"] < _MOST_AT_ONE_ELECTRODE
        )
        is_truncated = len(one.onsets_ms) == 1 and one.onsets_ms[0] <= 0
        if len(sightings) == 1 and own["whole"] and is_beatlike:
            artefact = 0.0
        elif (
            len(one.onsets_ms) >= _HABIT
            or len(sightings) == 1
            or is_truncated
            or (is_beatlike and own["unrest"] < _CALM)
        ):
            artefact /= _COST_OF_DROPPING
        row[:] = normal, ectopic, paced, artefact
    return corrected / corrected.sum(axis=1, keepdims=True)
