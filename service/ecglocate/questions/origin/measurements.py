"""This module measures a beat as an electrophysiologist does with a ruler.

Amplitudes are from the level just before the QRS. R is a lead's highest point within the QRS and S its
lowest, so a QS complex has an S and no R.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.beats import Complex
from ecglocate.ecg.leads import CHEST_LEADS, LIMB_WEIGHTS
from ecglocate.inversion.posterior.beat import Beat
from ecglocate.results import Measurements

# From the QRS onset. The grid is fine, as a peak's time and height are read from it.
MEASURING_TIMES_MS: Floats = np.arange(-24.0, 281.0, 1.0)
# A QS complex in V3 would make V2S/V3R infinite.
_LARGEST_RATIO = 99.0
# A conducted beat that is narrower than this has no bundle branch block.
_BLOCK_MS = 120.0
# A longer interval spans a pause, or a stretch in which no beat could be found.
_LONGEST_INTERVAL_MS = 3000.0
# Yoshida et al. (2011) call a lead transitional where its R/S is in this range.
_TRANSITIONAL = (0.9, 1.1)


@dataclass(frozen=True)
class Qrs:
    """A QRS holds each lead's samples between its onset and its end, at `times_ms` from the onset."""

    width_ms: float
    times_ms: Floats
    leads_mv: dict[str, Floats]

    @classmethod
    def from_beat(cls, beat: Beat, width_ms: float) -> Self:
        """Cuts the QRS out of a beat, with I and II wherever two limb leads give them."""
        whole, inside = beat.with_all_limb_leads(), (beat.times_ms >= 0) & (beat.times_ms <= width_ms)
        leads_mv = dict(zip(whole.leads, whole.lead_samples_mv[:, inside], strict=True))
        return cls(width_ms, beat.times_ms[inside], leads_mv)

    def has(self, *leads: str) -> bool:
        """Returns whether all these leads show the QRS."""
        return all(lead in self.leads_mv and self.leads_mv[lead].any() for lead in leads)

    def r_mv(self, lead: str) -> float:
        """Returns the height of the R wave."""
        return max(float(self.leads_mv[lead].max()), 0.0)

    def s_mv(self, lead: str) -> float:
        """Returns the depth of the S wave, as a positive number."""
        return max(-float(self.leads_mv[lead].min()), 0.0)

    def r_share(self, lead: str) -> float:
        """Returns R / (R + S)."""
        return self.r_mv(lead) / (self.r_mv(lead) + self.s_mv(lead))

    def axis_deg(self) -> float | None:
        """Returns the direction of the net QRS area in the frontal plane, from −180 to 180."""
        if not set(LIMB_WEIGHTS) <= set(self.leads_mv):
            return None
        # An augmented lead is √3 / 2 times as sensitive as a bipolar one.
        down = self.leads_mv["aVF"].sum() * 2 / np.sqrt(3)
        return float(np.degrees(np.arctan2(down, self.leads_mv["I"].sum())))

    def transition_lead(self) -> str | None:
        """Returns the first chest lead in which R exceeds S, unless one before it is missing."""
        for lead in CHEST_LEADS:
            if not self.has(lead):
                return None
            if self.r_share(lead) > 0.5:
                return lead
        return None

    def transition_score(self) -> float | None:
        """Returns where R equals S, in half steps: 3 is at V3, 3.5 between V3 and V4, and 6.5 past V6."""
        for number, lead in enumerate(CHEST_LEADS, 1):
            if not self.has(lead):
                return None
            if self.r_mv(lead) >= _TRANSITIONAL[0] * self.s_mv(lead):
                return number - 0.5 * (self.r_mv(lead) > _TRANSITIONAL[1] * self.s_mv(lead))
        return len(CHEST_LEADS) + 0.5

    def v2s_v3r(self) -> float | None:
        """Returns S in V2 over R in V3."""
        if not self.has("V2", "V3"):
            return None
        return _capped_ratio(self.s_mv("V2"), self.r_mv("V3"))

    def max_deflection_index(self) -> float | None:
        """Returns the shortest time to a chest lead's largest deflection, over the QRS duration."""
        peaks = [np.abs(self.leads_mv[lead]).argmax() for lead in CHEST_LEADS if self.has(lead)]
        return float(self.times_ms[min(peaks)] / self.width_ms) if peaks else None


def _capped_ratio(above: float, below: float) -> float:
    return above / max(below, above / _LARGEST_RATIO, 1e-12)


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def coupling_and_rate(complexes: list[Complex], onsets_ms: list[float]) -> tuple[float | None, float | None]:
    """Returns the coupling interval in ms, and the rate a minute, of the beats at these onsets.

    An ectopic beat has a coupling interval where it follows a beat of another shape. Beats have a rate where
    most of them lie in a row of three or more of one shape, as in a tachycardia or under pacing.
    """
    all_ms = np.array([one.onset_ms for one in complexes])
    couplings_ms, cycles_ms = [], []
    for index in np.searchsorted(all_ms, np.array(onsets_ms) - 1e-6).tolist():
        own = complexes[index]
        if index and own.kind == "ectopic" and complexes[index - 1].family != own.family:
            couplings_ms.append(all_ms[index] - all_ms[index - 1])
        rows = (complexes[first : first + 3] for first in range(max(index - 2, 0), index + 1))
        alike = [row for row in rows if [one.family for one in row] == [own.family] * 3]
        if alike:
            cycles_ms.append(np.mean([row[2].onset_ms - row[0].onset_ms for row in alike]) / 2)
    couplings_ms, cycles_ms = (
        [each for each in intervals if each < _LONGEST_INTERVAL_MS] for intervals in (couplings_ms, cycles_ms)
    )
    return (
        round(float(np.median(couplings_ms)), 1) if couplings_ms else None,
        round(60_000 / float(np.median(cycles_ms)), 1) if 2 * len(cycles_ms) >= len(onsets_ms) else None,
    )


def measure(qrs: Qrs, sinus: Qrs | None, *, is_conducted: bool = False) -> Measurements:
    """Returns the measurements of a QRS's shape. `sinus` is the same recording's normal beat."""
    found = Measurements(
        qrs_ms=round(qrs.width_ms, 1),
        axis_deg=_rounded(qrs.axis_deg(), 1),
        transition_lead=qrs.transition_lead(),
        v2s_v3r=_rounded(qrs.v2s_v3r(), 3),
        max_deflection_index=_rounded(qrs.max_deflection_index(), 3),
    )
    if qrs.has("V1") and not (is_conducted and qrs.width_ms < _BLOCK_MS):
        found.bundle_pattern = "right" if qrs.r_share("V1") > 0.5 else "left"
    if sinus and qrs.has("V2") and sinus.has("V2"):
        found.v2_transition_ratio = round(_capped_ratio(qrs.r_share("V2"), sinus.r_share("V2")), 3)
    return found
