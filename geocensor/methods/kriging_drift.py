"""The drift of the krigings: a constant and straight effects, with no prior on any."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats, Ints
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.base.stored import stored
from geocensor.methods.design import DEPTH, Trend, amounts
from geocensor.methods.fitted import Fitted
from geocensor.methods.sites import LAND_USE, Neighbourhood, Sites

_ROWS_AT_ONCE = 4_096
_OWN_SHARE = 1e-3
"""A term is dropped when the earlier ones leave less than this of its standard deviation."""


@stored("linear-drift")
@dataclass(frozen=True, eq=False)
class LinearDrift:
    """
    Attributes
    ----------
    sources : log depth and continuous covariates.
    classes : the neighbourhoods of categorical covariates, whose shares are terms.
    land_use : the method whose expected value is a term.
    kept, centres, sizes : the terms that the wells tell apart, and how they are standardised.
    """

    trend: Trend
    sources: tuple[str, ...] = ()
    classes: tuple[Neighbourhood, ...] = ()
    land_use: Fitted | None = None
    kept: Ints = dataclasses.field(default_factory=lambda: np.zeros(0, int))
    centres: Floats = dataclasses.field(default_factory=lambda: np.zeros(0))
    sizes: Floats = dataclasses.field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of_depth(cls, wells: Sites) -> "LinearDrift":
        """A constant, and log depth if the model has it."""
        return cls(Trend.over(wells.plane, 0), (DEPTH,) * (wells.depth is not None))._scaled(wells)

    @classmethod
    def of_all(cls, wells: Sites, trend: int, land_use: Fitted | None = None) -> "LinearDrift":
        """Also a trend and every covariate. A categorical one counts at its smallest radius."""
        sources = (DEPTH,) * (wells.depth is not None) + tuple(wells.covariates)
        smallest = {near.layer: near for near in reversed(wells.neighbourhoods)}
        classes = tuple(near for near in smallest.values() if near.layer != LAND_USE)
        return cls(Trend.over(wells.plane, trend), sources, classes, land_use)._scaled(wells)

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        return frozenset(self.classes).union(self.land_use.neighbourhoods if self.land_use else ())

    def columns(self, sites: Sites, own: bool = False) -> Floats:
        """(sites, p). The wells' `own` land-use expectations are those learned without them."""
        terms = self._terms(sites, own)
        columns = np.ones((1 + len(self.kept), len(sites)))
        for row, term, centre, size in zip(
            columns[1:], self.kept, self.centres, self.sizes, strict=True
        ):
            row[:] = np.nan_to_num((terms[term][1].astype(float) - centre) / size)
        return columns.T

    def describe(self, wells: Sites) -> str:
        terms = self._terms(wells, True)
        return ", ".join(dict.fromkeys(terms[term][0] for term in self.kept))

    def _terms(self, sites: Sites, own: bool) -> list[tuple[str, Floats]]:
        """Each term's name and values, NaN in gaps."""
        trend = f"a trend of degree {self.trend.degree}"
        terms = [(trend, row) for row in self.trend.rows(sites.plane)]
        for source in self.sources:
            terms.append(("log depth" if source == DEPTH else source, amounts(sites, source)))
        for near in self.classes:
            shares = sites.shares_in(near)
            terms += [(near.layer, row) for row in np.where(shares.any(axis=0), shares, np.nan)]
        if self.land_use:
            (near,) = self.land_use.neighbourhoods
            name = f"the land-use expectation at nneib {near.label}"
            terms.append((name, _expectation(self.land_use, sites, own)))
        return terms

    def _scaled(self, wells: Sites) -> "LinearDrift":
        terms, basis = self._terms(wells, True), np.zeros((0, len(wells)))
        kept, centres, sizes = [], [], []
        for number, (_, values) in enumerate(terms):
            known = values[np.isfinite(values)].astype(float)
            if not len(known) or known.std() <= 1e-6 * abs(known.mean()):
                continue
            column = np.nan_to_num((values.astype(float) - known.mean()) / known.std())
            rest = column - (basis @ column) @ basis
            if rest.std() > _OWN_SHARE:
                basis = np.vstack([basis, rest / np.linalg.norm(rest)])
                kept.append(number)
                centres.append(known.mean())
                sizes.append(known.std())
        if kept and len(wells) < len(kept) + 4:
            raise InputError(
                f"{len(wells)} wells are too few for a drift of {len(kept) + 1} terms. Lower "
                "--trend, or leave out a covariate or the depth."
            )
        for name in sorted({name for name, _ in terms} - {terms[term][0] for term in kept}):
            notify(f"The drift leaves out {name}, which adds nothing at the wells.")
        return dataclasses.replace(
            self, kept=np.array(kept, int), centres=np.array(centres), sizes=np.array(sizes)
        )


def _expectation(method: Fitted, sites: Sites, own: bool) -> Floats:
    law = method.leave_one_out() if own else method.predict(sites)
    starts = range(0, max(len(law), 1), _ROWS_AT_ONCE)
    return np.concatenate([law.take(slice(at, at + _ROWS_AT_ONCE)).mean() for at in starts])
