"""Block support: the distribution of a cell's average, from points spread evenly over it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from geocensor.analysis.realisations import Realisations, local_means
from geocensor.base.arrays import Floats, Rows
from geocensor.dependence.correlation import Correlation
from geocensor.dependence.field import Field, GaussianField
from geocensor.dependence.kriging import Kriging
from geocensor.dependence.simulation import Latent, kriging_of
from geocensor.marginals.distributions import Distribution
from geocensor.methods.fitted import Fitted
from geocensor.methods.sites import Sites

DRAWS = 256
MOST_ACROSS = 8
_LEVELS = (np.arange(DRAWS) + 0.5) / DRAWS
_LEFT_OVER = 0.05
_SMALL_CELL = 0.25
"""Both are shares of the variance that the wells leave of the field, apart from the nugget."""


@dataclass(frozen=True, eq=False)
class Blocks:
    """How to average over the cells of one grid."""

    method: Fitted
    kriging: Kriging
    across: int
    """The points along a cell's side."""
    within: float
    """The share of the variance, beyond the nugget, that averages out within a cell."""
    drawn: Realisations | None
    """None for small cells under the Gaussian copula, whose points rise and fall together."""

    @classmethod
    def plan(
        cls, method: Fitted, field: Field, sides: Floats, fewest: int, wells: int, seed: int
    ) -> "Blocks":
        """`sides` are a cell's width and height in metres, and `fewest` the least `across`."""
        kriging = kriging_of(field)
        correlation = kriging.correlation
        left = float(np.median(kriging.left_out[1])) / kriging.variance - correlation.nugget
        left, within = max(left, 0.01), variance_within(correlation, sides)
        counts = range(min(max(fewest, 1), MOST_ACROSS), MOST_ACROSS + 1)
        excess = {k: variance_within(correlation, sides / k) / k**2 for k in counts}
        across = next((k for k in counts if excess[k] <= _LEFT_OVER * left), MOST_ACROSS)
        if isinstance(field, GaussianField) and within <= _SMALL_CELL * left:
            return cls(method, kriging, across, within, None)
        return cls(
            method, kriging, across, within, Realisations.of(method, field, wells, DRAWS, seed)
        )

    def predict(self, sites: Sites, matrix: sparse.csc_array) -> Distribution:
        """`matrix` (cells, sites) takes the mean over each cell's sites."""
        law = self.method.predict(sites).take(slice(None))
        latent = self.drawn.latent(sites) if self.drawn else self._together(sites, matrix)
        draws = matrix.astype(np.float32) @ local_means(latent, law)
        return Drawn(np.sort(draws, axis=1), matrix @ law.mean())

    def _together(self, sites: Sites, matrix: sparse.csc_array) -> Latent:
        """The discrete Gaussian model, with the block's kriging variance."""
        kriging = self.kriging
        variances = kriging.at(sites.points, self.method.spatial_drift(sites), sites.spacing)[1]
        variances = np.maximum((matrix > 0).T @ (matrix @ variances), 1e-10)
        apart = kriging.variance * (kriging.correlation.nugget + self.within)
        shared = np.clip(1 - apart / variances, 0.0, 1.0).astype(np.float32)
        smooth = np.sqrt(shared)[:, None] * special.ndtri(_LEVELS).astype(np.float32)
        return Latent(smooth, np.sqrt(1 - shared))


def variance_within(correlation: Correlation, sides: Floats) -> float:
    """The mean semivariance between two points of a rectangle, without the nugget."""
    steps = (np.arange(-24, 24) + 0.5) / 24
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    mean = np.average(correlation.at(offsets * sides), weights=(1 - np.abs(offsets)).prod(axis=1))
    return max(1 - correlation.nugget - float(mean), 0.0)


@dataclass(frozen=True)
class Drawn(Distribution):
    """Distributions known by their means and by sorted draws, with straight lines between those."""

    draws: Floats
    means: Floats

    def __len__(self) -> int:
        return len(self.means)

    def take(self, rows: Rows) -> "Drawn":
        return Drawn(self.draws[rows], self.means[rows])

    def mean(self) -> Floats:
        return self.means

    def sd(self) -> Floats:
        return self.draws.std(axis=1)

    def quantile(self, levels: ArrayLike) -> Floats:
        count = self.draws.shape[1]
        places = np.clip(self.spread_out(levels) * count - 0.5, 0, count - 1)
        steps = np.minimum(places.astype(int), count - 2)
        low, high = self._ends(steps)
        return low + (places - steps) * (high - low)

    def cdf(self, values: ArrayLike) -> Floats:
        return self._line(self.spread_out(values))[0]

    def pdf(self, values: ArrayLike) -> Floats:
        return self._line(self.spread_out(values))[1]

    def _ends(self, steps: np.ndarray) -> tuple[Floats, Floats]:
        return np.take_along_axis(self.draws, steps, 1), np.take_along_axis(
            self.draws, steps + 1, 1
        )

    def _line(self, values: Floats) -> tuple[Floats, Floats]:
        count = self.draws.shape[1]
        below = (self.draws[:, None, :] <= values[:, :, None]).sum(axis=2)
        low, high = self._ends(np.clip(below - 1, 0, count - 2))
        between = (below > 0) & (below < count)
        slope = between / np.where(between, high - low, 1.0) / count
        return (below - 0.5 * between) / count + slope * (values - low), slope
