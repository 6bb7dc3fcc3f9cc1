"""The blend that `auto` fits: a copula, a kriged distribution and two forests, pooled.

They err in different ways. The copula is sharpest where the scores are near normal. Kriging the
whole distribution lets its shape vary by region. One forest finds how land use and position act
together, and the other corrects the kriging with them.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats, Rows
from geocensor.base.stored import stored
from geocensor.dependence.field import Field
from geocensor.dependence.kriging import Kriging
from geocensor.marginals.bumps import Bumps
from geocensor.marginals.distributions import Deferred, Distribution
from geocensor.marginals.forest import Forest
from geocensor.marginals.knots import KNOTS, STEP
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.pooling import fit_weights, pool
from geocensor.methods.copula import CopulaMethod
from geocensor.methods.fitted import OnScores
from geocensor.methods.forest import (
    FINE_BUMPS,
    POOLED_SHARE,
    Features,
    Lessons,
    block_order,
    describe_radii,
    smooth_ramps,
)
from geocensor.methods.sites import Neighbourhood, Sites, Wells
from geocensor.scoring.crps import known_range

MEMBERS = ("copula", "kriged distribution", "forest", "forest on the kriging")

_TREES = 48
_WIDENING_WELLS = 16
_MOST_FOR_WEIGHTS = 10_000


@stored("blend")
@dataclass(frozen=True, eq=False)
class Blend(OnScores):
    """
    Attributes
    ----------
    kriging : of the chance to lie above each bump, and last of the score, less their `means`.
    hints : the columns of that kriging which the second forest sees beside the `features`.
    held_out : each forest's weights for the wells that its trees never saw.
    weights : of the `MEMBERS` and the global marginal.
    """

    marginal: Marginal
    copula: CopulaMethod
    bumps: Bumps
    kriging: Kriging
    means: Floats
    features: Features
    hints: tuple[int, ...]
    forests: tuple[Forest, ...]
    held_out: tuple[Floats, ...]
    weights: Floats

    def scores(self, sites: Sites) -> Distribution:
        places = sites.points, self.spatial_drift(sites), sites.spacing
        law, kriged = self.copula.field.at(*places), self.kriging.means_at(*places)

        def build(rows: Rows) -> Distribution:
            part, near = sites.take(rows), kriged[rows]
            table, order = (
                _with_hints(self.features.table(part), near, self.hints),
                block_order(part),
            )
            learned = [forest.average(table[: len(forest.ramps)], order) for forest in self.forests]
            return pool(self.members(law.take(rows), near, learned), self.weights)

        return Deferred(build, len(sites))

    def left_out_scores(self) -> Distribution:
        wells = len(self.kriging.points)
        return Deferred(lambda rows: pool(self.left_out_members(rows), self.weights), wells)

    def left_out_members(self, rows: Rows) -> list[Distribution]:
        law, kriged = self.copula.left_out_scores().take(rows), self.kriging.left_out[0][rows]
        return self.members(law, kriged, [weights[rows] for weights in self.held_out])

    def members(
        self, law: Distribution, kriged: Floats, learned: list[Floats]
    ) -> list[Distribution]:
        from geocensor.marginals.table_kernels import steps_of

        survival = np.add(kriged[:, :-1], self.means[:-1], dtype=np.float32, order="C")
        steps = steps_of(survival, (POOLED_SHARE * self.bumps.pooled).astype(np.float32))
        return [law, *map(self.bumps.alone, [steps, *learned])]

    @property
    def spatial(self) -> Field:
        return self.copula.field

    def spatial_drift(self, sites: Sites) -> Floats:
        return self.copula.spatial_drift(sites)

    @property
    def neighbourhoods(self) -> frozenset[Neighbourhood]:
        return self.copula.neighbourhoods | frozenset(self.features.neighbourhoods)

    def describe(self) -> dict[str, str]:
        shares = self.weights[:-1] / self.weights[:-1].sum()
        parts = ", ".join(
            f"{name} {share:.0%}" for name, share in zip(MEMBERS, shares, strict=True)
        )
        return (
            {"Blend": parts} | self.copula.describe() | describe_radii(self.features.neighbourhoods)
        )


def fit_blend(wells: Wells, copula: CopulaMethod, gaussian: Kriging, seed: int) -> Blend:
    """`gaussian` is the Gaussian copula's kriging, which lends its covariance and drift."""
    marginal, sites = copula.marginal, wells.sites
    lessons, features = Lessons.of(wells, marginal), Features.over(sites)
    values = np.column_stack([1 - lessons.memberships.cumsum(axis=1)[:, :-1], lessons.scores])
    means = values.mean(axis=0)
    kriging = dataclasses.replace(gaussian, values=values - means, noise=np.zeros(len(wells)))
    table, ramps = features.table(sites), features.ramps(sites)
    hints = _hints(means, len(table))
    hinted = _with_hints(table, kriging.left_out[0], hints)
    kriging.release()
    more_ramps = np.append(ramps, smooth_ramps(hinted[len(table) :]))
    leaf = 3 if sites.shares else 2
    first, first_held_out = lessons.grow(table, ramps, _TREES, leaf, seed)
    second, second_held_out = lessons.grow(hinted, more_ramps, _TREES, 4, seed + 1)
    forests, held_out = (first, second), (first_held_out, second_held_out)
    parts = marginal, copula, FINE_BUMPS, kriging, means, features, hints, forests, held_out
    blend = Blend(*parts, np.zeros(0))
    rows = np.arange(0, len(wells), len(wells) // _MOST_FOR_WEIGHTS + 1)
    weights = fit_weights(blend.left_out_members(rows), *_outcomes(wells.take(rows), marginal))
    # Leaves and kriging weights are samples of a few wells, and held-out wells chose the weights.
    return dataclasses.replace(blend, weights=weights / np.sqrt(1 + _WIDENING_WELLS / len(wells)))


def _hints(means: Floats, others: int) -> tuple[int, ...]:
    """The score and the chances above a low and a high quantile, a sixth of all features."""
    low, high = (int(np.abs(means[:-1] - chance).argmin()) for chance in (0.65, 0.15))
    return (len(means) - 1, low, high) * max(others // 18, 1)


def _with_hints(table: Floats, kriged: Floats, hints: tuple[int, ...]) -> Floats:
    return np.concatenate([table, kriged.T[list(hints)]], dtype=np.float32)


def _outcomes(wells: Wells, marginal: Marginal) -> tuple[Floats, Floats]:
    """Whether each result lies below each knot, and the width of the known values around it."""
    edges = marginal.from_score(np.append(KNOTS, KNOTS[-1] + STEP) - STEP / 2)
    widths = np.diff(np.clip(edges, *known_range(wells.lower, wells.upper)))
    values = marginal.from_score(KNOTS)
    below = wells.upper[:, None] <= values
    return below.astype(float), widths * (below | (wells.lower[:, None] > values))
