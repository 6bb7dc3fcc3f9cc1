"""The columns of the latent mean: a constant, a trend, and smooth effects of what a place has."""

from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.stored import stored
from geocensor.dependence.drift import FIXED, Drift
from geocensor.methods.sites import Neighbourhood, Sites

DEPTH = "depth"
_RAMPS = 6


@stored("trend")
@dataclass(frozen=True, eq=False)
class Trend:
    """The terms of a polynomial in position, without the constant."""

    degree: int
    centre: Floats
    size: Floats

    @classmethod
    def over(cls, plane: Floats, degree: int) -> "Trend":
        return cls(degree, plane.mean(axis=0), np.maximum(plane.std(axis=0), 1e-3))

    def rows(self, plane: Floats) -> list[Floats]:
        if not self.degree:
            return []
        x, y = ((plane - self.centre) / self.size).T
        return [x ** (n - i) * y**i for n in range(1, self.degree + 1) for i in range(n + 1)]


@stored("ramps")
@dataclass(frozen=True, eq=False)
class Ramps:
    """A straight effect of depth or a covariate, and bends in it at the wells' quantiles.

    The effect is level beyond the wells' range, and takes the wells' mean in gaps.
    """

    source: str
    starts: Floats
    stops: Floats
    means: Floats

    @classmethod
    def over(cls, sites: Sites, source: str) -> "Ramps | None":
        values = amounts(sites, source)
        values = values[np.isfinite(values)]
        if not len(values) or not np.ptp(values):
            return None
        knots = np.unique(np.quantile(values, np.linspace(0, 1, _RAMPS + 1)))
        starts, stops = np.append(knots[0], knots[:-1]), np.append(knots[-1], knots[1:])
        raw = np.clip((values[:, None] - starts) / (stops - starts), 0, 1)
        return cls(source, starts, stops, raw.mean(axis=0))

    def rows(self, sites: Sites) -> Floats:
        values = amounts(sites, self.source).astype(np.float32)
        starts, widths = self.starts[:, None], (self.stops - self.starts)[:, None]
        raw = np.clip((values - starts.astype("f4")) / widths.astype("f4"), 0, 1)
        return np.nan_to_num(raw - self.means[:, None].astype("f4"), copy=False)


def amounts(sites: Sites, source: str) -> Floats:
    """The log depths, or a continuous covariate."""
    return sites.depth if source == DEPTH and sites.depth is not None else sites.covariates[source]


@stored("design")
@dataclass(frozen=True, eq=False)
class Design:
    constant: bool
    trend: Trend
    ramps: tuple[Ramps, ...] = ()
    neighbourhoods: tuple[Neighbourhood, ...] = ()
    usual_shares: tuple[Floats, ...] = ()

    @classmethod
    def over(cls, sites: Sites, trend: int, neighbourhoods: tuple[Neighbourhood, ...]) -> "Design":
        """Use depth, every continuous covariate, and these neighbourhoods."""
        sources = [DEPTH] * (sites.depth is not None) + list(sites.covariates)
        ramps = tuple(filter(None, (Ramps.over(sites, source) for source in sources)))
        totals = [sites.shares_in(near).sum(axis=1) for near in neighbourhoods]
        usual = tuple(total / max(total.sum(), 1e-9) for total in totals)
        return cls(True, Trend.over(sites.plane, trend), ramps, neighbourhoods, usual)

    @classmethod
    def empty(cls, sites: Sites) -> "Design":
        return cls(False, Trend.over(sites.plane, 0))

    def columns(self, sites: Sites) -> Floats:
        """(sites, p)."""
        rows = [np.ones((int(self.constant), len(sites)), np.float32)]
        rows += [term[None] for term in self.trend.rows(sites.plane)]
        rows += [ramps.rows(sites) for ramps in self.ramps]
        for near, usual in zip(self.neighbourhoods, self.usual_shares, strict=True):
            shares = sites.shares_in(near)
            # Where there are no classes, a place counts as an average one.
            rows.append(shares - usual[:, None].astype(np.float32))
            rows[-1][:, ~shares.any(axis=0)] = 0
        return np.concatenate(rows, dtype=float if sites.spacing is None else np.float32).T

    def sources(self) -> list[str]:
        """What each column comes from."""
        names = ["mean"] * self.constant + ["trend"] * len(self.trend.rows(self.trend.centre[None]))
        for ramps in self.ramps:
            names += [ramps.source] * len(ramps.starts)
        for near, usual in zip(self.neighbourhoods, self.usual_shares, strict=True):
            names += [near.layer] * len(usual)
        return names

    def drift(self, sites: Sites) -> Drift:
        """The columns with their priors. The fit scales those of each effect and each radius."""
        fixed = self.constant + len(self.trend.rows(self.trend.centre[None]))
        effects = []
        for ramps in self.ramps:
            effects += [np.full(1, 0.3), np.full(len(ramps.starts) - 1, 0.02)]
        for near, usual in zip(self.neighbourhoods, self.usual_shares, strict=True):
            radii = sum(other.layer == near.layer for other in self.neighbourhoods)
            effects.append(np.full(len(usual), 0.15 / radii))
        groups = np.repeat([FIXED, *range(len(effects))], [fixed, *map(len, effects)])
        return Drift(self.columns(sites), np.concatenate([np.ones(fixed), *effects]), groups)
