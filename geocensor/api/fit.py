"""All that a fit leaves, as one stored value. It predicts at sites, and so in any tile."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geocensor.api.surroundings import Surroundings
from geocensor.base.arrays import Floats, Ints
from geocensor.base.notices import notify
from geocensor.base.stored import stored
from geocensor.marginals.distributions import Distribution, Spliced
from geocensor.methods.fitted import Fitted
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Sites, Wells

SAME_PLACE = 0.005
"""Points within this many metres of a well are at that well."""


@stored("fit")
@dataclass(frozen=True, eq=False)
class Fit:
    """
    Attributes
    ----------
    wells, x, y : in canonical order. `x` and `y` are in the wells' own CRS.
    rows : for each of those, its position in the table given.
    table : that table's other columns, such as ids and folds, as JSON.
    reading : what `inspect --json` says of the table, as JSON.
    lines : what was read and chosen, and how well that validates, by title.
    notices : those given while reading and fitting.
    contributions : of each source of information, if there are covariates.
    """

    settings: Settings
    surroundings: Surroundings
    wells: Wells
    x: Floats
    y: Floats
    rows: Ints
    table: str
    reading: str
    method: Fitted
    lines: dict[str, str]
    notices: tuple[str, ...] = ()
    contributions: dict[str, float] | None = None

    @property
    def crs(self) -> Any:
        return self.surroundings.ground.crs

    @cached_property
    def facts(self) -> dict[str, Any]:
        return json.loads(self.reading)

    @property
    def subject(self) -> str:
        return str(self.facts.get("name") or "the value")

    @property
    def unit(self) -> str:
        return str(self.facts.get("units") or "")

    @property
    def usual_thresholds(self) -> tuple[float, ...]:
        """The commonest detection limit, if there is any."""
        limits, counts = np.unique(self.wells.upper[self.wells.non_detects], return_counts=True)
        return (float(limits[counts.argmax()]),) if len(limits) else ()

    def predict(self, sites: Sites, exact: bool = False, by_depth: bool = True) -> Distribution:
        """With `exact`, a site at one well (and with `by_depth` at its depth) is that well."""
        law = self.method.predict(sites)
        if not exact:
            return law
        at, wells = self.wells_at(sites, by_depth)
        if not len(at):
            return law
        known = self.method.knowing(self._left_out.take(wells), self.wells.take(wells))
        position = np.arange(len(sites))
        position[at] = len(sites) + np.arange(len(at))
        return Spliced((law, known), position)

    def wells_at(self, sites: Sites, by_depth: bool = True) -> tuple[Ints, Ints]:
        """The sites that lie at exactly one well, and those wells."""
        from scipy.spatial import KDTree

        own = self.wells.sites
        ours, theirs = (own.points, sites.points) if by_depth else (own.plane, sites.plane)
        distances, nearest = KDTree(ours).query(theirs, k=2, distance_upper_bound=SAME_PLACE)
        shared = np.isfinite(distances[:, 1])
        if shared.any() and sites.spacing is None:
            notify(
                f"{shared.sum():,} points lie at several wells at once, so --exact cannot tell "
                "which is meant. They describe a new well there."
            )
        at = np.flatnonzero(np.isfinite(distances[:, 0]) & ~shared)
        return at, nearest[at, 0]

    @cached_property
    def _left_out(self) -> Distribution:
        return self.method.leave_one_out()
