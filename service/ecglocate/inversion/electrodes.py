"""What swapped limb electrodes do to the leads, and the warnings about them."""

import numpy as np

from ecglocate.results import Notice

# What I and II record, from the true I and II, with two electrodes swapped. Wilson's terminal stays.
LIMB_SWAPS = {
    "right arm and left arm": np.array([[-1, 0], [-1, 1]]),
    "right arm and left leg": np.array([[1, -1], [0, -1]]),
    "left arm and left leg": np.array([[0, 1], [1, 0]]),
}


def inconsistent_limb_leads() -> Notice:
    return Notice(
        code="inconsistent_limb_leads",
        message="The limb leads contradict each other (III is not II − I, and so on): check their names.",
    )


def swapped_limb_electrodes(pair: str) -> Notice:
    return Notice(
        code="limb_electrodes_swapped",
        message=f"The fit is much better with the {pair} electrodes swapped. This answer is for the "
        "leads as they are named: check the cables, and send the corrected ECG.",
    )
