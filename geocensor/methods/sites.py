"""Places as the methods see them, and wells: places with intervals."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from geocensor.base.arrays import Floats, Ints, Rows
from geocensor.base.stored import stored


@stored("neighbourhood")
@dataclass(frozen=True)
class Neighbourhood:
    """A radius in one layer of classes."""

    layer: str
    """`LAND_USE`, or a covariate's name."""
    radius: int
    label: str
    """The radius in both cells and metres."""


LAND_USE = "land use"


@stored("sites")
@dataclass(frozen=True, eq=False)
class Sites:
    """Places, with what is known of them.

    Attributes
    ----------
    plane : (n, 2) ground metres.
    depth : (n,) log depths, where the model uses depth.
    neighbourhoods, shares : for each neighbourhood the groups' shares, float32 (groups, n), all 0
        where there are no classes. Wells have every candidate; other sites those the model needs.
    covariates : continuous ones by name, float32 (n,), NaN in gaps.
    spacing : for the cells of a raster, all at one depth, their size in metres.
    """

    plane: Floats
    depth: Floats | None = None
    neighbourhoods: tuple[Neighbourhood, ...] = ()
    shares: tuple[Floats, ...] = ()
    covariates: dict[str, Floats] = dataclasses.field(default_factory=dict)
    spacing: float | None = None

    def __len__(self) -> int:
        return len(self.plane)

    @property
    def points(self) -> Floats:
        """The coordinates of the correlation: the plane, and log depth if there is any."""
        return self.plane if self.depth is None else np.column_stack([self.plane, self.depth])

    @property
    def land_use(self) -> tuple[Neighbourhood, ...]:
        return tuple(near for near in self.neighbourhoods if near.layer == LAND_USE)

    def shares_in(self, neighbourhood: Neighbourhood) -> Floats:
        return self.shares[self.neighbourhoods.index(neighbourhood)]

    def take(self, rows: Rows) -> "Sites":
        return dataclasses.replace(
            self,
            plane=self.plane[rows],
            depth=None if self.depth is None else self.depth[rows],
            shares=tuple(shares[:, rows] for shares in self.shares),
            covariates={name: values[rows] for name, values in self.covariates.items()},
        )

    def bare(self) -> "Sites":
        """The same places, with nothing known but where they are."""
        return Sites(self.plane, spacing=self.spacing)

    def keeping(self, neighbourhoods: Any) -> "Sites":
        """The same places with only these of their neighbourhoods."""
        kept = tuple(near for near in self.neighbourhoods if near in neighbourhoods)
        shares = tuple(map(self.shares_in, kept))
        return dataclasses.replace(self, neighbourhoods=kept, shares=shares)


@stored("wells")
@dataclass(frozen=True, eq=False)
class Wells:
    """A non-detect's lower bound is minus infinity, and the upper one above range is infinity."""

    sites: Sites
    lower: Floats
    upper: Floats

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def measured(self) -> np.ndarray:
        return self.lower == self.upper

    @property
    def non_detects(self) -> np.ndarray:
        return np.isneginf(self.lower)

    def take(self, rows: Rows) -> "Wells":
        return Wells(self.sites.take(rows), self.lower[rows], self.upper[rows])

    def canonical_order(self) -> Ints:
        """An order that does not depend on that of the rows, so that neither does a fit."""
        return np.lexsort([self.lower, self.upper, *self.sites.points.T[::-1]])
