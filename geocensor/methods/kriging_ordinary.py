"""`ordinary-kriging` and `drift-kriging`: OK and EDK in Haslauer et al. (2016)."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices
from geocensor.base.stored import stored
from geocensor.dependence.correlation import Correlation
from geocensor.marginals.distributions import Distribution, Normal, Truncated
from geocensor.methods.fitted import Fitted
from geocensor.methods.kriging_drift import LinearDrift
from geocensor.methods.kriging_surface import Surface, describe_substitution, substituted
from geocensor.methods.land_use import fit_land_use_only
from geocensor.methods.margins import fit_marginal
from geocensor.methods.settings import Settings
from geocensor.methods.sites import Neighbourhood, Sites, Wells


@stored("value-kriging")
@dataclass(frozen=True, eq=False)
class ValueKriging(Fitted):
    """Kriging of the values themselves, read as a normal distribution."""

    surface: Surface
    variance: float
    substitute: str
    lines: dict[str, str]

    def predict(self, sites: Sites) -> Distribution:
        return self._law(*self.surface.at(sites))

    def leave_one_out(self) -> Distribution:
        return self._law(*self.surface.left_out())

    def knowing(self, left_out: Distribution, wells: Wells) -> Distribution:
        values = substituted(wells.lower, wells.upper, self.substitute)
        return Truncated(left_out, values, values)

    def describe(self) -> dict[str, str]:
        return self.lines

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        return self.surface.drift.neighbourhoods

    @property
    def dependence(self) -> tuple[None, Correlation]:
        return None, self.surface.kriging.correlation

    def _law(self, mean: Floats, share: Floats) -> Normal:
        return Normal(mean, math.sqrt(self.variance) * np.sqrt(share))


def fit_ordinary(wells: Wells, settings: Settings) -> ValueKriging:
    return _fit(wells, settings, LinearDrift.of_depth(wells.sites))


def fit_drift(wells: Wells, settings: Settings) -> ValueKriging:
    sites = wells.sites
    if not (sites.neighbourhoods or sites.covariates or settings.trend) and sites.depth is None:
        raise InputError(
            "drift-kriging needs a drift. Give --land-use, --covariate, --depth or --trend, or use "
            "ordinary-kriging."
        )
    land_use = _best_land_use(wells, settings) if sites.land_use else None
    return _fit(wells, settings, LinearDrift.of_all(sites, settings.trend, land_use))


def _fit(wells: Wells, settings: Settings, drift: LinearDrift) -> ValueKriging:
    values = substituted(wells.lower, wells.upper, settings.substitute)
    surface = Surface.fit(wells.sites, values, drift, settings)
    variance = float(settings.variance or surface.sill())
    lines = describe_substitution(wells, settings.substitute)
    lines["Variogram"] = f"sill {variance:.4g}, of it {surface.kriging.correlation.describe()}"
    if terms := drift.describe(wells.sites):
        lines["Drift"] = terms
    return ValueKriging(surface, variance, settings.substitute, lines)


def _best_land_use(wells: Wells, settings: Settings) -> Fitted:
    """`land-use-only` at the radius that best explains what kriging without it gets wrong."""
    sites, methods = wells.sites, []
    fixed = dataclasses.replace(settings, marginal=fit_marginal(wells, settings), anisotropy="no")
    with held_notices():
        for near in sites.land_use:
            one_radius = Wells(sites.keeping([near]), wells.lower, wells.upper)
            methods.append(fit_land_use_only(one_radius, fixed))
        if len(methods) == 1:
            return methods[0]
        values = substituted(wells.lower, wells.upper, settings.substitute)
        plain = Surface.fit(sites, values, LinearDrift.of_all(sites, settings.trend), fixed).kriging
    columns = np.column_stack([values, *(method.leave_one_out().mean() for method in methods)])
    errors = columns - dataclasses.replace(plain, values=columns).left_out[0]
    gains = errors[:, 0] @ errors[:, 1:] / np.maximum(np.linalg.norm(errors[:, 1:], axis=0), 1e-300)
    return methods[int(np.argmax(gains))]
