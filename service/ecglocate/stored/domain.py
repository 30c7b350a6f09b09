"""Maps a model's domain to a unit box of search coordinates, so that a bounded optimiser never leaves it."""

from abc import ABC, abstractmethod

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.errors import InputError
from ecglocate.stored.card import Description, WallDomain

# A point given to four decimals may lie this far outside, in search coordinates.
_ROUNDING = 2e-4


class Chart(ABC):
    """A chart is a smooth map between search coordinates and a model's parameters.

    Search coordinates run from 0 to 1. A `periodic` one is unbounded, with a period of 1.
    """

    periodic: tuple[bool, ...]

    def __init__(self, description: Description) -> None:
        self._names = description.parameter_names

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """Return the lower and upper limit of each search coordinate."""
        return [(-np.inf, np.inf) if periodic else (0.0, 1.0) for periodic in self.periodic]

    @abstractmethod
    def parameters(self, coordinates: Floats) -> Floats:
        """Convert (..., d) search coordinates to (..., d) parameters."""

    @abstractmethod
    def coordinates(self, parameters: Floats) -> Floats:
        """Convert (..., d) parameters to (..., d) search coordinates."""

    @abstractmethod
    def jacobian(self, coordinates: Floats) -> Floats:
        """Return the (..., d, d) Jacobian, whose row i is the parameters' derivative by coordinate i."""

    @abstractmethod
    def _explain_outside(self, parameters: Floats, axis: int) -> str: ...

    def checked(self, values: dict[str, float]) -> Floats:
        """Return the named values as a vector, or raise an InputError if they are no point of the domain."""
        if set(values) != set(self._names):
            given = [name[:40] for name in sorted(values)[:10]]
            raise InputError("wrong_parameters", f"parameters: got {given}, expected {self._names}")
        parameters = np.array([values[name] for name in self._names], dtype=np.float64)
        with np.errstate(all="ignore"):
            inside = np.abs(self.coordinates(parameters) - 0.5) <= 0.5 + _ROUNDING
        if not inside.all():
            raise InputError("outside_domain", self._explain_outside(parameters, int(np.argmin(inside))))
        return parameters


class BoxChart(Chart):
    """This chart is for parameters that each have their own bounds, as on a sheet."""

    def __init__(self, description: Description) -> None:
        super().__init__(description)
        self._lower: Floats = np.array([parameter.lower for parameter in description.parameters])
        self._upper: Floats = np.array([parameter.upper for parameter in description.parameters])
        self.periodic = (False,) * len(self._names)

    def parameters(self, coordinates: Floats) -> Floats:
        """Scale each coordinate from [0, 1] to its parameter's bounds."""
        return (1 - coordinates) * self._lower + coordinates * self._upper

    def coordinates(self, parameters: Floats) -> Floats:
        """Scale each parameter from its bounds to [0, 1]."""
        return (parameters - self._lower) / (self._upper - self._lower)

    def jacobian(self, coordinates: Floats) -> Floats:
        """Return the constant, diagonal Jacobian."""
        return np.broadcast_to(np.diag(self._upper - self._lower), (*coordinates.shape, len(self._names)))

    def _explain_outside(self, parameters: Floats, axis: int) -> str:
        return (
            f"parameters.{self._names[axis]}: got {parameters[axis]:g}, "
            f"expected {self._lower[axis]:g} to {self._upper[axis]:g}"
        )


class WallChart(Chart):
    """This chart gives a ventricle's latitude from apex to base, its depth, and its azimuth in turns."""

    periodic = (False, False, True)

    def __init__(self, description: Description, wall: WallDomain) -> None:
        super().__init__(description)
        self._wall = wall

    def _unfold(self, coordinates: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        wall = self._wall
        return (
            _between(wall.equatorial_radii_cm, coordinates[..., 1]),
            _between(wall.polar_radii_cm, coordinates[..., 1]),
            _between(wall.latitudes_rad, coordinates[..., 0]),
            2 * np.pi * coordinates[..., 2],
        )

    def parameters(self, coordinates: Floats) -> Floats:
        """Convert latitude, depth and azimuth to x, y and z in cm."""
        equatorial, polar, latitude, azimuth = self._unfold(coordinates)
        return _cylindrical(equatorial * np.cos(latitude), azimuth, polar * np.sin(latitude))

    def coordinates(self, parameters: Floats) -> Floats:
        """Convert x, y and z in cm to latitude, depth and azimuth."""
        wall = self._wall
        x, y, z = parameters[..., 0], parameters[..., 1], parameters[..., 2]
        axial = np.hypot(x, y)
        # The shells are nested, so bisection finds the one through the point.
        low, high = np.full(x.shape, -0.5), np.full(x.shape, 1.5)
        for _ in range(44):
            depth = (low + high) / 2
            cosine = axial / _between(wall.equatorial_radii_cm, depth)
            sine = z / _between(wall.polar_radii_cm, depth)
            beyond = cosine**2 + sine**2 > 1
            low, high = np.where(beyond, depth, low), np.where(beyond, high, depth)
        latitude = (np.arctan2(sine, cosine) - wall.latitudes_rad[0]) / _span(wall.latitudes_rad)
        return np.stack([latitude, depth, np.arctan2(y, x) / (2 * np.pi) % 1.0], axis=-1)

    def jacobian(self, coordinates: Floats) -> Floats:
        """Return the derivatives of x, y and z by latitude, depth and azimuth, a row for each."""
        wall = self._wall
        equatorial, polar, latitude, azimuth = self._unfold(coordinates)
        cosine, sine = np.cos(latitude), np.sin(latitude)
        rows = [
            _span(wall.latitudes_rad) * _cylindrical(-equatorial * sine, azimuth, polar * cosine),
            _cylindrical(
                _span(wall.equatorial_radii_cm) * cosine, azimuth, _span(wall.polar_radii_cm) * sine
            ),
            2 * np.pi * _cylindrical(equatorial * cosine, azimuth + np.pi / 2, 0 * sine),
        ]
        return np.stack(rows, axis=-2)

    def _explain_outside(self, parameters: Floats, axis: int) -> str:
        wall = self._wall
        return (
            f"parameters: got ({', '.join(f'{value:g}' for value in parameters)}), expected a point in the "
            f"wall between the ellipsoids with equatorial radii {wall.equatorial_radii_cm} and polar radii "
            f"{wall.polar_radii_cm} cm, at latitudes {np.degrees(wall.latitudes_rad).round(1).tolist()}°"
        )


def _span(pair: list[float]) -> float:
    return pair[1] - pair[0]


def _between(pair: list[float], share: Floats) -> Floats:
    return pair[0] + _span(pair) * share


def _cylindrical(axial: Floats, azimuth: Floats, z: Floats) -> Floats:
    return np.stack([axial * np.cos(azimuth), axial * np.sin(azimuth), z], axis=-1)


def build_chart(description: Description) -> Chart:
    """Build the chart that suits a model's domain."""
    if isinstance(description.domain, WallDomain):
        return WallChart(description, description.domain)
    return BoxChart(description)
