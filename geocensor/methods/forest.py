"""`copula-forest`: local marginals learned by a forest, and a copula of what they leave."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geocensor.base.arrays import Floats, Ints
from geocensor.base.stored import stored
from geocensor.marginals.bumps import Bumps
from geocensor.marginals.forest import Forest, grow_forest
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.normal import truncated_moments
from geocensor.methods.copula import observe, usual_design
from geocensor.methods.design import DEPTH, amounts
from geocensor.methods.local import LocalMarginals, LocalMethod, fit_on_local_scores
from geocensor.methods.margins import fit_marginal, score_intervals
from geocensor.methods.settings import Settings
from geocensor.methods.sites import LAND_USE, Neighbourhood, Sites, Wells

FINE_BUMPS = Bumps(32, 2.8, 0.11)
POOLED_SHARE = 0.01
"""This much of every local marginal is the global one, so that no value is ruled out."""

_FEWEST_ANCHORS = 12
_RAMP_SDS = 0.5
_RAMP_SPACINGS = 2.5
"""In median distances to the nearest well, each about half the wells' spacing."""
_TARGET_LEVELS = (0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 0.96, 0.99)


@stored("features")
@dataclass(frozen=True, eq=False)
class Features:
    """What trees split on: shares, amounts, and position as distances to anchors around the wells.

    Distances give splits of every direction, and curved ones.
    """

    neighbourhoods: tuple[Neighbourhood, ...]
    usual_amounts: dict[str, float]
    """The wells' medians, which stand in for gaps."""
    anchors: Floats

    @classmethod
    def over(cls, sites: Sites) -> "Features":
        sources = [DEPTH] * (sites.depth is not None) + list(sites.covariates)
        known = {source: amounts(sites, source) for source in sources}
        usual = {name: float(np.nanmedian(v)) for name, v in known.items() if np.isfinite(v).any()}
        # Position keeps its part of the candidate splits, however many shares there are.
        count = max(_FEWEST_ANCHORS, 2 * sum(map(len, sites.shares)) // 3)
        angles = 2 * np.pi * np.arange(count) / count
        radius = 2 * np.sqrt(sites.plane.var(axis=0).mean())
        ring = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        return cls(sites.neighbourhoods, usual, sites.plane.mean(axis=0) + ring)

    def table(self, sites: Sites) -> Floats:
        """float32, (features, sites)."""
        rows = [sites.shares_in(near) for near in self.neighbourhoods]
        for source, usual in self.usual_amounts.items():
            rows += [np.nan_to_num(amounts(sites, source), nan=usual)[None]] * self._repeats
        middle = self.anchors.mean(axis=0)
        (x, y), anchors = (
            (sites.plane - middle).T.astype("f4"),
            (self.anchors - middle).astype("f4"),
        )
        rows.append(np.sqrt((x - anchors[:, :1]) ** 2 + (y - anchors[:, 1:]) ** 2))
        return np.concatenate(rows, dtype=np.float32)

    def ramps(self, sites: Sites) -> Floats:
        """Shares split sharply. Position hands over within about the wells' spacing."""
        ramps = smooth_ramps(self.table(sites))
        ramps[: sum(len(sites.shares_in(near)) for near in self.neighbourhoods)] = 0
        plane = np.unique(sites.plane, axis=0)
        ramps[-len(self.anchors) :] = _RAMP_SPACINGS * np.median(
            KDTree(plane).query(plane, k=2)[0][:, 1]
        )
        return ramps

    @property
    def _repeats(self) -> int:
        """An amount is offered as often as a few shares or distances, each of which says less."""
        return max(len(self.anchors) // 8, 1)


def smooth_ramps(table: Floats) -> Floats:
    return _RAMP_SDS * table.std(axis=1)


def block_order(sites: Sites) -> Ints | None:
    """For a strip of a raster, an order in which successive cells lie close together."""
    if sites.spacing is None or not len(sites):
        return None
    along = sites.plane[:, int(np.argmax([np.ptp(sites.plane[:, axis]) for axis in range(2)]))]
    return np.argsort(((along - along.min()) / sites.spacing).astype(np.uint16), kind="stable")


@dataclass(frozen=True)
class Lessons:
    """What forests learn from: the wells' intervals, with a non-detect spread below its limit."""

    memberships: Floats
    scores: Floats
    """Each well's mean score, given its interval."""
    targets: Floats
    """Steps of the value, scaled so that their squared error is about the CRPS."""

    @classmethod
    def of(cls, wells: Wells, marginal: Marginal) -> "Lessons":
        lower, upper = score_intervals(marginal, wells.lower, wells.upper)
        scores, wide = upper.copy(), lower < upper
        scores[wide] = truncated_moments(lower[wide], upper[wide])[0]
        values = marginal.from_score(scores)
        edges = np.unique(np.quantile(values, _TARGET_LEVELS))
        edges = edges if len(edges) > 1 else np.array([values.min(), values.max()])
        steps = np.clip((values[:, None] - edges[:-1]) / np.diff(edges), 0, 1)
        targets = steps * np.sqrt(np.diff(edges) / np.ptp(edges))
        return cls(FINE_BUMPS.memberships(lower, upper), scores, targets)

    def grow(
        self, table: Floats, ramps: Floats, trees: int, leaf: int, seed: int
    ) -> tuple[Forest, Floats]:
        weights = (1 - POOLED_SHARE) * self.memberships + POOLED_SHARE * FINE_BUMPS.pooled
        return grow_forest(table, ramps, self.targets, weights, trees=trees, leaf=leaf, seed=seed)


@stored("forest-marginals")
@dataclass(frozen=True, eq=False)
class ForestMarginals(LocalMarginals):
    bumps: Bumps
    features: Features
    forest: Forest
    held_out: Floats

    def weights(self, sites: Sites) -> Floats:
        return self.forest.average(self.features.table(sites), block_order(sites))

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        return frozenset(self.features.neighbourhoods)

    def describe(self) -> dict[str, str]:
        layers = dict.fromkeys(near.layer for near in self.features.neighbourhoods)
        sources = ", ".join([*layers, *self.features.usual_amounts, "position"])
        return {"Forest": f"{len(self.forest.roots)} trees on {sources}"} | describe_radii(
            self.features.neighbourhoods
        )


def describe_radii(neighbourhoods: tuple[Neighbourhood, ...]) -> dict[str, str]:
    labels = [near.label for near in neighbourhoods if near.layer == LAND_USE]
    return {"Land use": f"nneib {', '.join(labels)}"} if labels else {}


def thinned(sites: Sites, best: Neighbourhood | None = None) -> Sites:
    """Keep every other land-use radius, among them `best`. Their neighbours say much the same."""
    radii = sites.land_use
    first = radii.index(best) % 2 if best else int(len(radii) > 1)
    dropped = set(radii) - set(radii[first::2])
    return sites.keeping(set(sites.neighbourhoods) - dropped)


def fit_copula_forest(wells: Wells, settings: Settings) -> LocalMethod:
    wells = dataclasses.replace(wells, sites=thinned(wells.sites))
    marginal, features = fit_marginal(wells, settings), Features.over(wells.sites)
    table, ramps = features.table(wells.sites), features.ramps(wells.sites)
    grown = Lessons.of(wells, marginal).grow(table, ramps, 120, 5, settings.seed)
    local = ForestMarginals(FINE_BUMPS, features, *grown)
    design = usual_design(wells.sites.bare(), settings)
    observed = observe(wells, marginal, design)
    return fit_on_local_scores(wells, settings, marginal, local, design, observed)
