"""Forms ECG leads from electrode potentials."""

import numpy as np
from scipy.spatial.transform import Rotation

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import LIMB_WEIGHTS, STANDARD_LEADS
from ecglocate_hifi.scenarios.settings import Scenario


def lead_names(scenario: Scenario) -> list[str]:
    """Return the scenario's leads: one for each electrode, or the standard twelve."""
    return list(scenario.electrodes if scenario.recorder.leads == "unipolar" else STANDARD_LEADS)


def independent_leads(scenario: Scenario) -> Floats:
    """Return the (independent leads, electrodes) weights. Of the twelve, those leads are I, II and V1–V6."""
    potential = dict(zip(scenario.electrodes, np.eye(len(scenario.electrodes)), strict=True))
    if scenario.recorder.leads == "unipolar":
        return np.array(list(potential.values()))
    wilson = (potential["RA"] + potential["LA"] + potential["LL"]) / 3
    chest = [potential[name] - wilson for name in STANDARD_LEADS[6:]]
    return np.array([potential["LA"] - potential["RA"], potential["LL"] - potential["RA"], *chest])


def lead_weights(scenario: Scenario) -> Floats:
    """Return the (leads, independent leads) weights that give all of the scenario's leads."""
    if scenario.recorder.leads == "unipolar":
        return np.eye(len(scenario.electrodes))
    return standard_lead_weights()


def standard_lead_weights() -> Floats:
    """Return the (12, 8) weights that give the standard leads from I, II and V1–V6."""
    weights = np.eye(12, 8, -4)
    weights[:6, :2] = [LIMB_WEIGHTS[name] for name in STANDARD_LEADS[:6]]
    return weights


def placed_electrodes(scenario: Scenario, centre_cm: Floats, generator: np.random.Generator) -> Floats:
    """Return the electrodes' positions with random errors: all turned about the tissue, and each moved."""
    positions = np.array(list(scenario.electrodes.values()))
    directions = generator.standard_normal((len(positions) + 1, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    turn = Rotation.from_rotvec(scenario.recorder.heart_turn_deg * directions[0], degrees=True)
    turned: Floats = centre_cm + turn.apply(positions - centre_cm)
    return turned + scenario.recorder.electrode_shift_cm * directions[1:]
