"""Correlation models: values shared by fitting, kriging and simulation.

Points are rows of ground metres (east, north), with the logarithm of depth as an optional third
column. The nugget is what the sills leave of 1, and belongs to an observation, not to a place:
two wells at the same coordinates share all but the nugget.
"""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError, require_choice
from geocensor.base.stored import stored


class Correlation(ABC):
    """One structure or a sum of them."""

    @property
    @abstractmethod
    def structures(self) -> tuple["Structure", ...]: ...

    @property
    def nugget(self) -> float:
        return max(1.0 - sum(structure.sill for structure in self.structures), 0.0)

    def __add__(self, other: "Correlation") -> "Nested":
        if not isinstance(other, Correlation):
            return NotImplemented
        return Nested(self.structures + other.structures)

    def between(self, first: Floats, second: Floats) -> Floats:
        """The matrix of correlations between different observations at two sets of points."""
        total = np.zeros((len(first), len(second)))
        for structure in self.structures:
            lag = cdist(structure.rescale(first), structure.rescale(second))
            total += structure.sill * structure.shape(lag)
        return total

    def matrix(self, points: Floats) -> Floats:
        """The correlation matrix of observations at the points, with 1 on its diagonal."""
        matrix = self.between(points, points)
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def at(self, offsets: Floats) -> Floats:
        """The correlation between different observations that lie `offsets` (rows) apart."""
        total = np.zeros(len(offsets))
        for structure in self.structures:
            lag = np.linalg.norm(structure.rescale(offsets), axis=1)
            total += structure.sill * structure.shape(lag)
        return total

    def describe(self) -> str:
        parts = [structure.describe_part() for structure in self.structures]
        return " + ".join([f"nugget {self.nugget:.2f}", *parts])


@dataclass(frozen=True)
class Structure(Correlation):
    """A share of the variance, and how its correlation falls with distance.

    Parameters
    ----------
    sill : share of the variance, from 0 to 1.
    scale : metres, along the long axis.
    angle : direction of the long axis, in degrees clockwise from north.
    ratio : the short axis over the long one, above 0 and at most 1.
    depth_scale : the difference in log depth that counts as much as one `scale`.
    """

    sill: float
    scale: float
    _: KW_ONLY
    angle: float = 0.0
    ratio: float = 1.0
    depth_scale: float = math.inf

    family: ClassVar[str]

    def __post_init__(self) -> None:
        _require("sill", self.sill, 0 <= self.sill <= 1, "from 0 to 1")
        _require("scale", self.scale, 0 < self.scale < math.inf, "above 0 metres, and finite")
        _require("angle", self.angle, math.isfinite(self.angle), "a finite number of degrees")
        _require("ratio", self.ratio, 0 < self.ratio <= 1, "above 0 and at most 1")
        _require("depth_scale", self.depth_scale, self.depth_scale > 0, "above 0")

    @abstractmethod
    def shape(self, lag: Floats) -> Floats:
        """The correlation at distances given in scales. It is 1 at 0."""

    @property
    def structures(self) -> tuple["Structure", ...]:
        return (self,)

    def rescale(self, points: Floats) -> Floats:
        """Turn and stretch points so that plain distance between them is the lag in scales."""
        east, north = math.sin(math.radians(self.angle)), math.cos(math.radians(self.angle))
        along, across = self.scale, self.scale * self.ratio
        axes = np.array(
            [
                [east / along, north / across, 0.0],
                [north / along, -east / across, 0.0],
                [0.0, 0.0, 1.0 / self.depth_scale],
            ]
        )
        return points @ axes[: points.shape[1], : points.shape[1]]

    def describe_part(self) -> str:
        extent = format_distance(self.scale)
        if self.ratio < 1:
            across = format_distance(self.scale * self.ratio)
            extent += f" towards {self.angle % 180:.0f} degrees and {across} across"
        if math.isfinite(self.depth_scale):
            extent += f", {self.depth_scale:.2g} in log depth"
        return f"{self.family} {self.sill:.2f} ({extent})"


@stored("exponential")
@dataclass(frozen=True)
class Exponential(Structure):
    """``sill * exp(-h / scale)``.

    >>> (Exponential(0.3, 2_000) + Exponential(0.5, 40_000)).describe()
    'nugget 0.20 + exponential 0.30 (2 km) + exponential 0.50 (40 km)'
    """

    family = "exponential"

    def shape(self, lag: Floats) -> Floats:
        return np.exp(-lag)


@stored("spherical")
@dataclass(frozen=True)
class Spherical(Structure):
    """``sill * (1 - 1.5 r + 0.5 r**3)`` for ``r = h / scale`` below 1, and 0 beyond."""

    family = "spherical"

    def shape(self, lag: Floats) -> Floats:
        lag = np.minimum(lag, 1.0)
        return 1.0 - lag * (1.5 - 0.5 * lag * lag)


@stored("gaussian")
@dataclass(frozen=True)
class Gaussian(Structure):
    """``sill * exp(-(h / scale)**2)``."""

    family = "gaussian"

    def shape(self, lag: Floats) -> Floats:
        # Subnormal numbers, which the far tail would give, slow a factorisation many times over.
        return np.exp(-np.minimum(lag * lag, 60.0))


@stored("matern")
@dataclass(frozen=True)
class Matern(Structure):
    """``sill * 2**(1 - nu) / Gamma(nu) * r**nu * K_nu(r)`` for ``r = h / scale``.

    The smoothness `nu` lies from 0.1 to 20. At 0.5 this is the exponential.
    """

    nu: float = 1.5

    family = "matern"

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("nu", self.nu, 0.1 <= self.nu <= 20, "from 0.1 to 20")

    def shape(self, lag: Floats) -> Floats:
        if self.nu == 1.5:
            return (1.0 + lag) * np.exp(-lag)
        if self.nu == 2.5:
            return (1.0 + lag + lag * lag / 3.0) * np.exp(-lag)
        safe = np.maximum(lag, 1e-12)
        scaled = 2.0 ** (1.0 - self.nu) / special.gamma(self.nu) * safe**self.nu
        return np.where(lag > 0, np.minimum(scaled * special.kv(self.nu, safe), 1.0), 1.0)

    def describe_part(self) -> str:
        return f"{super().describe_part()[:-1]}, nu {self.nu:.2g})"


@stored("nested")
@dataclass(frozen=True)
class Nested(Correlation):
    """A sum of structures. With none it is a pure nugget: no spatial dependence."""

    parts: tuple[Structure, ...] = ()

    def __post_init__(self) -> None:
        total = sum(part.sill for part in self.parts)
        _require("the sum of the sills", total, total <= 1 + 1e-9, "from 0 to 1")

    @property
    def structures(self) -> tuple[Structure, ...]:
        return self.parts


FAMILIES: dict[str, type[Structure]] = {
    "exponential": Exponential,
    "spherical": Spherical,
    "gaussian": Gaussian,
    "matern": Matern,
}


def parse_families(text: str) -> tuple[type[Structure], ...]:
    """Read a name such as ``gaussian+exponential``."""
    names = [name.strip().lower() for name in text.split("+")]
    for name in names:
        require_choice("A structure in --correlation", name, FAMILIES)
    return tuple(FAMILIES[name] for name in names)


def parse_structures(text: str) -> Nested:
    """Read structures with their sill and scale, and optionally their angle and ratio.

    >>> parse_structures("spherical(0.15, 15000) + gaussian(0.5, 2.4e+5)").describe()
    'nugget 0.35 + spherical 0.15 (15 km) + gaussian 0.50 (240 km)'
    """
    parts = []
    for term in re.split(r"(?<=\))\s*\+", text.strip()):
        name, _, inside = term.partition("(")
        try:
            sill, scale, *more = map(float, inside.removesuffix(")").split(","))
            axes = dict(zip(("angle", "ratio"), more, strict=True)) if more else {}
        except ValueError:
            sill = math.nan
        if math.isnan(sill) or "+" in name or not inside.endswith(")"):
            raise InputError(
                f"--correlation cannot be {text!r}. Give every structure as NAME(SILL,METRES) or "
                "NAME(SILL,METRES,ANGLE,RATIO), or names alone to have them fitted."
            )
        parts.append(parse_families(name)[0](sill, scale, **axes))
    return Nested(tuple(parts))


def format_distance(metres: float) -> str:
    rounded = float(f"{metres:.3g}")
    return f"{rounded / 1000:g} km" if rounded >= 1000 else f"{rounded:g} m"


def _require(name: str, value: float, valid: bool, domain: str) -> None:
    if not valid:
        raise InputError(f"A correlation needs {name} to be {domain}, not {value:g}.")
