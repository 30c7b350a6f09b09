"""Steps the cell model of `ecglocate_hifi.monodomain.cells`, for 16 cells at a time in float32.

Most of the model's exponentials have slopes that divide 60 mV or 14 mV, so they are powers of two others.
"""

import math
from typing import NamedTuple

import numpy as np

from ecglocate.arrays import Floats, Floats32
from ecglocate_hifi.monodomain import cells
from ecglocate_hifi.monodomain.cells import (
    CA_OUT,
    CYTOPLASM_UM3,
    FARADAY,
    FLUX_PER_CURRENT,
    HEALTHY_K_OUT,
    ISCHEMIC_CONDUCTANCE_LOSS,
    ISCHEMIC_K_OUT_RISE,
    NA_OUT,
    RETICULUM_UM3,
    RT_OVER_F,
    SUBSPACE_UM3,
)
from ecglocate_hifi.monodomain.tuned.lanes import (
    WIDTH,
    Lanes,
    absolute,
    exp,
    inlined,
    load,
    log,
    sqrt,
    store,
    where_below,
)

ROWS = 20
# Where each variable starts in a block: cells.State after v, then the two constants of a cell.
(M, H, J, XR1, XR2, XS, R, S, D, F, F2, F_CASS, R_PRIME, CA_I, CA_SR, CA_SS, NA_I, K_I, ISCHEMIA, G_KATP) = (
    range(0, ROWS * WIDTH, WIDTH)
)
# Sodium and potassium are stored less these: a step's change is below float32's resolution of the whole.
_NA_REST, _K_REST = (float(value) for value in cells.HEALTHY_REST[-2:])


class GateStep(NamedTuple):
    """A gate steps by the θ-method, where `implicit_ms` is θ times the step's length."""

    length_ms: float
    implicit_ms: float


def pack_state(state: cells.State, ischemia: Floats) -> Floats:
    """Pack the cells' state, without the voltage, into (ROWS, nodes) in the order of a block."""
    stored = state._replace(na_i=state.na_i - _NA_REST, k_i=state.k_i - _K_REST)
    return np.array([*stored[1:], ischemia, cells.katp_conductance(ischemia)])


@inlined
def _boltzmann(exponential: Lanes, shift: float) -> Lanes:
    """Return 1 / (1 + e^(x + shift)), given eˣ."""
    return 1.0 / (1.0 + exponential * math.exp(shift))


@inlined
def _relax(block: Floats32, at: int, steady: Lanes, tau: Lanes, step: GateStep) -> None:
    gate = load(block, at)
    store(block, at, gate + step.length_ms * (steady - gate) / (tau + step.implicit_ms))


@inlined
def _load_factor(ca_sr: Lanes) -> Lanes:
    return 2.5 - 1.5 * ca_sr * ca_sr / (ca_sr * ca_sr + 2.25)


@inlined
def _advance_sodium_inactivation(states: Floats32, at: int, v: Lanes, down10: Lanes, step: GateStep) -> None:
    # The two branches of each rate share their exponentials.
    h_shared = exp(where_below(v, -40.0, (v + 80.0) / -6.8, (v + 10.66) / -11.1))
    h_low = 0.057 * h_shared + 2.7 * exp(0.079 * v) + 3.1e5 * exp(0.3485 * v)
    h_rate = where_below(v, -40.0, h_low, 0.77 / 0.13 / (1.0 + h_shared))
    j_shared = exp(v * where_below(v, -40.0, -0.01052, 0.057))
    j_opening = (-25428.0 * exp(0.2444 * v) - 6.948e-6 * exp(-0.04391 * v)) * (v + 37.78)
    j_low = j_opening / (1.0 + exp(0.311 * (v + 79.23)))
    j_low += 0.02424 * j_shared / (1.0 + exp(-0.1378 * (v + 40.14)))
    j_rate = where_below(v, -40.0, j_low, 0.6 * j_shared * _boltzmann(down10, -3.2))
    root = 1.0 / (1.0 + exp((v + 71.55) / 7.43))
    _relax(states, at + H, root * root, 1.0 / h_rate, step)
    _relax(states, at + J, root * root, 1.0 / j_rate, step)


@inlined
def advance_gates(states: Floats32, at: int, v: Lanes, step: GateStep) -> None:
    """Advance the gates of the block at offset `at`, in place, at the voltages `v`.

    In the names below, upN is e^(v / N), and downN is its inverse.
    """
    up60 = exp(v / 60.0)
    up30 = up60 * up60
    up20, up15 = up30 * up60, up30 * up30
    up10 = up20 * up20
    up5 = up10 * up10
    down20, down15 = 1.0 / up20, 1.0 / up15
    down10 = down20 * down20
    down6 = down10 * down15
    down14 = exp(v / -14.0)
    down7 = down14 * down14
    up7 = 1.0 / down7

    root = 1.0 / (1.0 + exp((v + 56.86) / -9.03))
    tau = (
        0.1 * _boltzmann(down10 * down10, -12.0) * (_boltzmann(up5, 7.0) + _boltzmann(exp(v / 200.0), -0.25))
    )
    _relax(states, at + M, root * root, tau, step)
    _advance_sodium_inactivation(states, at, v, down10, step)
    tau = 2700.0 * _boltzmann(down10, -4.5) * _boltzmann(exp(v / 11.5), 30 / 11.5)
    _relax(states, at + XR1, _boltzmann(down7, -26 / 7), tau, step)
    tau = 3.36 * _boltzmann(down20, -3.0) * _boltzmann(up20, -3.0)
    _relax(states, at + XR2, _boltzmann(exp(v / 24.0), 88 / 24), tau, step)
    tau = 1400.0 * sqrt(_boltzmann(down6, 5 / 6)) * _boltzmann(up15, -35 / 15) + 80.0
    _relax(states, at + XS, _boltzmann(down14, -5 / 14), tau, step)
    tau = 9.5 * exp((v + 40.0) * (v + 40.0) / -1800.0) + 0.8
    _relax(states, at + R, _boltzmann(down6, 20 / 6), tau, step)
    tau = 85.0 * exp((v + 45.0) * (v + 45.0) / -320.0) + 5.0 * _boltzmann(up5, -4.0) + 3.0
    _relax(states, at + S, _boltzmann(up5, 4.0), tau, step)
    tau = (1.96 * _boltzmann(exp(v / -13.0), -35 / 13) + 0.35) * _boltzmann(up5, 1.0) + _boltzmann(
        down20, 2.5
    )
    _relax(states, at + D, _boltzmann(down15 * down15, -8 / 7.5), tau, step)
    square, closing = (v + 27.0) * (v + 27.0), _boltzmann(up10, 3.0)
    tau = 1102.5 * exp(square / -225.0) + 200.0 * _boltzmann(down10, 1.3) + 180.0 * closing + 20.0
    _relax(states, at + F, _boltzmann(up7, 20 / 7), tau, step)
    tau = 562.0 * exp(square / -240.0) + 31.0 * _boltzmann(down10, 2.5) + 80.0 * closing
    _relax(states, at + F2, 0.67 * _boltzmann(up7, 5.0) + 0.33, tau, step)

    ca_ss = load(states, at + CA_SS)
    free = 1.0 / (1.0 + 400.0 * ca_ss * ca_ss)
    _relax(states, at + F_CASS, 0.6 * free + 0.4, 80.0 * free + 2.0, step)
    tau = 1.0 / (0.045 * _load_factor(load(states, at + CA_SR)) * ca_ss + 0.005)
    _relax(states, at + R_PRIME, 0.005 * tau, tau, step)


@inlined
def _potassium_current(states: Floats32, at: int, v: Lanes, k_out: Lanes, na_i: Lanes) -> Lanes:
    k_i = load(states, at + K_I) + _K_REST
    drive = v - RT_OVER_F * log(k_out / k_i)
    ks_drive = v - RT_OVER_F * log((k_out + 0.03 * NA_OUT) / (k_i + 0.03 * na_i))
    up10 = exp(0.1 * drive)
    up2 = up10 * up10 * up10 * up10 * up10
    opening = 0.1 * _boltzmann(exp(0.06 * drive), -12.0)
    closing = (3.0 * exp(0.0002 * (drive + 100.0)) + up10 * math.exp(-1.0)) / (1.0 + 1.0 / up2)
    rectifiers = 5.405 * opening / (opening + closing) + 0.153 * load(states, at + XR1) * load(
        states, at + XR2
    )
    conductance = sqrt(k_out / 5.4) * rectifiers + 0.294 * load(states, at + R) * load(states, at + S)
    conductance += 0.0146 / (1.0 + exp((25.0 - v) / 5.98)) + load(states, at + G_KATP)
    xs = load(states, at + XS)
    return conductance * drive + 0.392 * xs * xs * ks_drive


@inlined
def _unbuffered(calcium: Lanes, total: float, half_saturation: float) -> Lanes:
    square = (calcium + half_saturation) * (calcium + half_saturation)
    return square / (square + total * half_saturation)


@inlined
def _advance_calcium(states: Floats32, at: int, l_type: Lanes, outward: Lanes, step_ms: float) -> None:
    ca_i, ca_sr, ca_ss = load(states, at + CA_I), load(states, at + CA_SR), load(states, at + CA_SS)
    opening = 0.15 * ca_ss * ca_ss
    release = 0.102 * opening / (0.06 * _load_factor(ca_sr) + opening)
    release = release * load(states, at + R_PRIME) * (ca_sr - ca_ss)
    uptake = 0.006375 * ca_i * ca_i / (ca_i * ca_i + 0.00025**2) - 0.00036 * (ca_sr - ca_i)
    transfer = 0.0038 * (ca_ss - ca_i)
    cytoplasm = transfer - uptake * (RETICULUM_UM3 / CYTOPLASM_UM3) - outward * (FLUX_PER_CURRENT / 2)
    subspace = release * (RETICULUM_UM3 / SUBSPACE_UM3)
    subspace = subspace - (transfer + l_type * (FLUX_PER_CURRENT / 2)) * (CYTOPLASM_UM3 / SUBSPACE_UM3)
    store(states, at + CA_I, ca_i + step_ms * cytoplasm * _unbuffered(ca_i, 0.2, 0.001))
    store(states, at + CA_SR, ca_sr + step_ms * (uptake - release) * _unbuffered(ca_sr, 10.0, 0.3))
    store(states, at + CA_SS, ca_ss + step_ms * subspace * _unbuffered(ca_ss, 0.4, 0.00025))


@inlined
def advance_concentrations(states: Floats32, at: int, v: Lanes, step_ms: float) -> Lanes:
    """Advance a block's ion concentrations in place, and return its total ionic current in mV/ms."""
    ischemia = load(states, at + ISCHEMIA)
    k_out, spared = HEALTHY_K_OUT + ISCHEMIC_K_OUT_RISE * ischemia, 1.0 - ISCHEMIC_CONDUCTANCE_LOSS * ischemia
    na_i, ca_i = load(states, at + NA_I) + _NA_REST, load(states, at + CA_I)
    potassium = _potassium_current(states, at, v, k_out, na_i)
    m = load(states, at + M)
    fast = 14.838 * spared * m * m * m * load(states, at + H) * load(states, at + J)
    sodium = (fast + 0.00029) * (v + RT_OVER_F * log(na_i / NA_OUT))
    calcium = 0.000592 * (v + RT_OVER_F / 2 * log(ca_i / CA_OUT)) + 0.1238 * ca_i / (ca_i + 0.0005)

    outward, backward = exp(v * (0.35 / RT_OVER_F)), exp(v / -RT_OVER_F)
    inward = outward * backward
    pump = 2.724 * k_out * na_i / ((k_out + 1.0) * (na_i + 40.0))
    pump = pump / (1.0 + 0.1245 * exp(v * (-0.1 / RT_OVER_F)) + 0.0353 * backward)
    exchanger = outward * na_i * na_i * na_i * CA_OUT - inward * ca_i * (NA_OUT**3 * 2.5)
    exchanger = exchanger * (1000 / ((87.5**3 + NA_OUT**3) * (1.38 + CA_OUT))) / (1.0 + 0.1 * inward)

    shifted = (v - 15.0) * (2 / RT_OVER_F)
    growth = math.exp(-30 / RT_OVER_F) / (backward * backward)
    # x / (eˣ − 1) loses its digits near V = 15, where its series is exact enough.
    series = 1.0 + shifted * (shifted / 12.0 - 0.5)
    flux = where_below(absolute(shifted), 0.2, series, shifted / (growth - 1.0))
    gates = load(states, at + D) * load(states, at + F) * load(states, at + F2) * load(states, at + F_CASS)
    l_type = (
        (0.0398 * 2 * FARADAY) * spared * gates * flux * (0.25 * load(states, at + CA_SS) * growth - CA_OUT)
    )

    _advance_calcium(states, at, l_type, calcium - 2.0 * exchanger, step_ms)
    moved = step_ms * FLUX_PER_CURRENT
    store(states, at + NA_I, load(states, at + NA_I) - moved * (sodium + 3.0 * (pump + exchanger)))
    store(states, at + K_I, load(states, at + K_I) - moved * (potassium - 2.0 * pump))
    return sodium + potassium + l_type + calcium + pump + exchanger
