"""Reads from the network's outputs each beat's position, and the covariance between two beats' errors.

Within one body the error of that position is a smooth function of the beat. It is taken to be a Student's t
process, the same along each axis, so that it looks alike in any frame. The network gives its kernel too:

    K(i, j) = 1 cm² + uᵢ·uⱼ + aᵢ aⱼ exp(−|wᵢ − wⱼ|² / 2) + σᵢ² δᵢⱼ

and is trained for the likelihood of whole bodies' beats under it (deep kernel learning, Wilson et al. 2016).
The arithmetic is plain, so that training runs it on tensors.
"""

from typing import Any

# An array or a tensor, (..., beats, OUTPUTS).
Outputs = Any
_LINEAR, _CURVED, _AMPLITUDE, _NOISE = slice(3, 15), slice(15, 21), slice(21, 22), 22
OUTPUTS = 23
DEGREES_OF_FREEDOM = 8.0
# Outputs start near 1, and hearts reach some 3 cm from their centre.
_POSITION_CM, _ERROR_CM, _LEAST_NOISE_CM = 3.0, 0.3, 0.05


def positions_cm(outputs: Outputs) -> Any:
    """Return each beat's predicted position in the mean heart, as (..., beats, 3)."""
    return _POSITION_CM * outputs[..., :3]


def shared_kernel_cm2(outputs: Outputs) -> Any:
    """Return the kernel K without its σ term, as (..., beats, beats)."""
    linear, curved, amplitudes = outputs[..., _LINEAR], outputs[..., _CURVED], 1 + outputs[..., _AMPLITUDE]
    squares = ((curved[..., :, None, :] - curved[..., None, :, :]) ** 2).sum(-1)
    bumps = (amplitudes @ amplitudes.swapaxes(-1, -2)) * 2.718281828 ** (-squares / 2)
    return 1 + _ERROR_CM**2 * (linear @ linear.swapaxes(-1, -2) + bumps)


def noise_cm2(outputs: Outputs) -> Any:
    """Return σ² for each beat: the variance of the error that it shares with no other."""
    return _LEAST_NOISE_CM**2 + (_ERROR_CM * (1 + outputs[..., _NOISE])) ** 2
