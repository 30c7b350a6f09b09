"""Implements the epicardial cell of ten Tusscher and Panfilov (2006), in its CellML version, in NumPy.

This is the reference that the tuned cells are held to. Voltages are in mV, times in ms, concentrations in mM
and currents in mV/ms (pA/pF). `ischemia` is the weight q, from 0 (healthy) to 1.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy import exp, log, sqrt
from scipy.special import exprel

from ecglocate.arrays import Floats

FARADAY = 96.485  # C/mmol
RT_OVER_F = 8.314 * 310.0 / FARADAY  # mV
NA_OUT, CA_OUT, HEALTHY_K_OUT = 140.0, 2.0, 5.4
CYTOPLASM_UM3, RETICULUM_UM3, SUBSPACE_UM3 = 16404.0, 1094.0, 54.68
# mM/ms in the cytoplasm for each pA/pF of a monovalent current, with the model's 185 pF.
FLUX_PER_CURRENT = 185.0 / (CYTOPLASM_UM3 * FARADAY)
ISCHEMIC_K_OUT_RISE = 6.6
ISCHEMIC_CONDUCTANCE_LOSS = 0.3


class State(NamedTuple):
    """The state holds the 19 variables of the cell model, each with a value for every node."""

    v: Floats
    m: Floats
    h: Floats
    j: Floats
    xr1: Floats
    xr2: Floats
    xs: Floats
    r: Floats
    s: Floats
    d: Floats
    f: Floats
    f2: Floats
    f_cass: Floats
    r_prime: Floats
    ca_i: Floats
    ca_sr: Floats
    ca_ss: Floats
    na_i: Floats
    k_i: Floats


# From Niederer et al. (2011), in the order of State.
HEALTHY_REST = np.array([
    -85.23, 0.00172, 0.7444, 0.7045, 0.00621, 0.4712, 0.0095, 2.42e-8, 0.999998, 3.373e-5, 0.7888, 0.9755,
    0.9953, 0.9073, 0.000126, 3.64, 0.00036, 8.604, 136.89,
])  # fmt: skip


def potassium_outside(ischemia: Floats) -> Floats:
    """Return the extracellular potassium in mM, which ischemia raises from 5.4 to 12."""
    return HEALTHY_K_OUT + ISCHEMIC_K_OUT_RISE * ischemia


def katp_conductance(ischemia: Floats) -> Floats:
    """Return the conductance of the ATP-sensitive potassium current in nS/pF: 0 in healthy cells."""
    return ischemia * 0.0064 * (potassium_outside(ischemia) / HEALTHY_K_OUT) ** 0.24


def _boltzmann(x: Floats) -> Floats:
    share: Floats = 1 / (1 + exp(x))
    return share


def _gate_kinetics(v: Floats, ca_ss: Floats) -> dict[str, tuple[Floats, Floats]]:
    """Return each gate's steady state and time constant."""
    low = v < -40
    h_rate = np.where(
        low,
        0.057 * exp(-(v + 80) / 6.8) + 2.7 * exp(0.079 * v) + 3.1e5 * exp(0.3485 * v),
        0.77 / 0.13 * _boltzmann(-(v + 10.66) / 11.1),
    )
    j_rate = np.where(
        low,
        (-25428 * exp(0.2444 * v) - 6.948e-6 * exp(-0.04391 * v))
        * (v + 37.78)
        * _boltzmann(0.311 * (v + 79.23))
        + 0.02424 * exp(-0.01052 * v) * _boltzmann(-0.1378 * (v + 40.14)),
        0.6 * exp(0.057 * v) * _boltzmann(-0.1 * (v + 32)),
    )
    available = _boltzmann((v + 71.55) / 7.43) ** 2
    calcium_free = 1 / (1 + (ca_ss / 0.05) ** 2)
    return {
        "m": (
            _boltzmann((-56.86 - v) / 9.03) ** 2,
            _boltzmann((-60 - v) / 5) * 0.1 * (_boltzmann((v + 35) / 5) + _boltzmann((v - 50) / 200)),
        ),
        "h": (available, 1 / h_rate),
        "j": (available, 1 / j_rate),
        "xr1": (
            _boltzmann((-26 - v) / 7),
            450 * _boltzmann((-45 - v) / 10) * 6 * _boltzmann((v + 30) / 11.5),
        ),
        "xr2": (_boltzmann((v + 88) / 24), 3 * _boltzmann((-60 - v) / 20) * 1.12 * _boltzmann((v - 60) / 20)),
        "xs": (
            _boltzmann((-5 - v) / 14),
            1400 * sqrt(_boltzmann((5 - v) / 6)) * _boltzmann((v - 35) / 15) + 80,
        ),
        "r": (_boltzmann((20 - v) / 6), 9.5 * exp(-((v + 40) ** 2) / 1800) + 0.8),
        "s": (_boltzmann((v + 20) / 5), 85 * exp(-((v + 45) ** 2) / 320) + 5 * _boltzmann((v - 20) / 5) + 3),
        "d": (
            _boltzmann((-8 - v) / 7.5),
            (1.4 * _boltzmann((-35 - v) / 13) + 0.25) * 1.4 * _boltzmann((v + 5) / 5)
            + _boltzmann((50 - v) / 20),
        ),
        "f": (
            _boltzmann((v + 20) / 7),
            1102.5 * exp(-((v + 27) ** 2) / 225)
            + 200 * _boltzmann((13 - v) / 10)
            + 180 * _boltzmann((v + 30) / 10)
            + 20,
        ),
        "f2": (
            0.67 * _boltzmann((v + 35) / 7) + 0.33,
            562 * exp(-((v + 27) ** 2) / 240)
            + 31 * _boltzmann((25 - v) / 10)
            + 80 * _boltzmann((v + 30) / 10),
        ),
        "f_cass": (0.6 * calcium_free + 0.4, 80 * calcium_free + 2),
    }


def _load_factor(ca_sr: Floats) -> Floats:
    return 2.5 - 1.5 / (1 + (1.5 / ca_sr) ** 2)


def _advance_gates(cell: State, step_ms: float) -> State:
    """Advance the gates by implicit Euler, at the old voltage and calcium."""
    gates = {
        name: (getattr(cell, name) * tau + step_ms * steady) / (tau + step_ms)
        for name, (steady, tau) in _gate_kinetics(cell.v, cell.ca_ss).items()
    }
    closing = 0.045 * _load_factor(cell.ca_sr) * cell.ca_ss
    r_prime = (cell.r_prime + step_ms * 0.005) / (1 + step_ms * (closing + 0.005))
    return cell._replace(**gates, r_prime=r_prime)


class _Currents(NamedTuple):
    sodium: Floats
    potassium: Floats
    l_type: Floats
    other_calcium: Floats
    pump: Floats
    exchanger: Floats


def _currents(cell: State, ischemia: Floats) -> _Currents:
    v, k_out = cell.v, potassium_outside(ischemia)
    spared = 1 - ISCHEMIC_CONDUCTANCE_LOSS * ischemia
    reduced = v / RT_OVER_F
    na_drive = v - RT_OVER_F * log(NA_OUT / cell.na_i)
    k_drive = v - RT_OVER_F * log(k_out / cell.k_i)
    ks_drive = v - RT_OVER_F * log((k_out + 0.03 * NA_OUT) / (cell.k_i + 0.03 * cell.na_i))
    ca_drive = v - RT_OVER_F / 2 * log(CA_OUT / cell.ca_i)

    k1_opening = 0.1 * _boltzmann(0.06 * (k_drive - 200))
    k1_closing = (3 * exp(0.0002 * (k_drive + 100)) + exp(0.1 * (k_drive - 10))) * _boltzmann(-0.5 * k_drive)
    g_k1 = 5.405 * sqrt(k_out / 5.4) * k1_opening / (k1_opening + k1_closing)
    g_kr = 0.153 * sqrt(k_out / 5.4) * cell.xr1 * cell.xr2
    g_to = 0.294 * cell.r * cell.s
    g_pk = 0.0146 * _boltzmann((25 - v) / 5.98)

    # exprel(x) = (eˣ − 1) / x has the limit at V = 15.
    shifted = 2 * (v - 15) / RT_OVER_F
    g_cal = 0.0398 * spared * cell.d * cell.f * cell.f2 * cell.f_cass
    pump = 2.724 * k_out / (k_out + 1) * cell.na_i / (cell.na_i + 40)
    inward = exp(-0.65 * reduced)
    exchange = exp(0.35 * reduced) * cell.na_i**3 * CA_OUT - inward * NA_OUT**3 * cell.ca_i * 2.5
    return _Currents(
        sodium=(14.838 * spared * cell.m**3 * cell.h * cell.j + 0.00029) * na_drive,
        potassium=(g_k1 + g_kr + g_to + g_pk + katp_conductance(ischemia)) * k_drive
        + 0.392 * cell.xs**2 * ks_drive,
        l_type=g_cal * 2 * FARADAY * (0.25 * cell.ca_ss * exp(shifted) - CA_OUT) / exprel(shifted),
        other_calcium=0.000592 * ca_drive + 0.1238 * cell.ca_i / (cell.ca_i + 0.0005),
        pump=pump / (1 + 0.1245 * exp(-0.1 * reduced) + 0.0353 * exp(-reduced)),
        exchanger=1000 * exchange / ((87.5**3 + NA_OUT**3) * (1.38 + CA_OUT) * (1 + 0.1 * inward)),
    )


def _unbuffered(calcium: Floats, total: float, half_saturation: float) -> Floats:
    return 1 / (1 + total * half_saturation / (calcium + half_saturation) ** 2)


def _advance_concentrations(cell: State, currents: _Currents, step_ms: float) -> State:
    """Advance the ion concentrations by forward Euler."""
    opening = 0.15 / _load_factor(cell.ca_sr) * cell.ca_ss**2
    release = 0.102 * opening * cell.r_prime / (0.06 + opening) * (cell.ca_sr - cell.ca_ss)
    uptake = 0.006375 / (1 + (0.00025 / cell.ca_i) ** 2) - 0.00036 * (cell.ca_sr - cell.ca_i)
    transfer = 0.0038 * (cell.ca_ss - cell.ca_i)
    into_cytoplasm = (
        transfer
        - uptake * RETICULUM_UM3 / CYTOPLASM_UM3
        - (currents.other_calcium - 2 * currents.exchanger) * FLUX_PER_CURRENT / 2
    )
    into_subspace = (
        release * RETICULUM_UM3 - (transfer + currents.l_type * FLUX_PER_CURRENT / 2) * CYTOPLASM_UM3
    ) / SUBSPACE_UM3
    sodium_out = currents.sodium + 3 * currents.pump + 3 * currents.exchanger
    return cell._replace(
        ca_i=cell.ca_i + step_ms * into_cytoplasm * _unbuffered(cell.ca_i, 0.2, 0.001),
        ca_sr=cell.ca_sr + step_ms * (uptake - release) * _unbuffered(cell.ca_sr, 10.0, 0.3),
        ca_ss=cell.ca_ss + step_ms * into_subspace * _unbuffered(cell.ca_ss, 0.4, 0.00025),
        na_i=cell.na_i - step_ms * FLUX_PER_CURRENT * sodium_out,
        k_i=cell.k_i - step_ms * FLUX_PER_CURRENT * (currents.potassium - 2 * currents.pump),
    )


def react(cell: State, ischemia: Floats, applied: Floats | float, step_ms: float) -> State:
    """Advance the cells by one step without diffusion, under the `applied` current.

    The gates go first, and then the currents, the concentrations and the voltage.
    """
    cell = _advance_gates(cell, step_ms)
    currents = _currents(cell, ischemia)
    cell = _advance_concentrations(cell, currents, step_ms)
    return cell._replace(v=cell.v + step_ms * (applied - sum(currents)))


@functools.cache
def _ischemic_rest() -> Floats:
    """Return the state of a fully ischemic cell after 1000 ms without a stimulus."""
    cell, ischemia = State(*HEALTHY_REST), np.ones(())
    for _ in range(20_000):
        cell = react(cell, ischemia, 0.0, 0.05)
    return np.array(cell)


def initial_state(ischemia: Floats) -> State:
    """Blend the healthy and the ischemic resting state by each node's weight q."""
    states = np.outer(HEALTHY_REST, 1 - ischemia)
    if ischemia.any():
        states += np.outer(_ischemic_rest(), ischemia)
    return State(*states)
