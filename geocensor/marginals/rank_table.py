"""A marginal as a table of ranks and values, which may hold atoms such as the non-detects."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.base.stored import stored
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.normal import density

_SCORES = np.linspace(-5.5, 5.5, 2_201)


@stored("rank-table")
@dataclass(frozen=True, eq=False)
class RankTable(Marginal):
    """Ranks from 0 to 1 and their values, joined by straight lines. A level stretch is an atom."""

    ranks: Floats
    values: Floats
    summary: str = "empirical"

    @classmethod
    def of_masses(cls, values: Floats, masses: Floats, count: int) -> "RankTable":
        """A lone one of `count` wells stands at its mid-rank, and tied ones form an atom.

        >>> table = RankTable.of_masses(np.array([1.0, 1, 1, 4, 6]), np.full(5, 0.2), 5)
        >>> table.quantile([0.1, 0.5, 0.7, 0.8]).round(6)
        array([1., 1., 4., 5.])
        """
        values, place = np.unique(values, return_inverse=True)
        masses = np.bincount(place, masses)
        ends, margins = np.cumsum(masses), np.minimum(masses, 1 / count) / 2
        ranks = np.column_stack([ends - masses + margins, ends - margins]).ravel()
        ranks = np.maximum.accumulate(np.concatenate([[0.0], ranks.clip(0, 1), [1.0]]))
        return cls(ranks, np.pad(values.repeat(2), 1, "edge"))

    @classmethod
    def of_marginal(cls, marginal: Marginal) -> "RankTable":
        ranks = np.concatenate([[0.0], special.ndtr(_SCORES[1:-1]), [1.0]])
        return cls(ranks, marginal.from_score(_SCORES), marginal.describe())

    def cdf(self, values: ArrayLike) -> Floats:
        return np.interp(np.asarray(values), self.values, self.ranks, 0.0, 1.0)

    def quantile(self, ranks: ArrayLike) -> Floats:
        return np.interp(np.asarray(ranks), self.ranks, self.values)

    def pdf(self, values: ArrayLike) -> Floats:
        """The density between the atoms."""
        widths = np.diff(self.values)
        slopes = np.diff(self.ranks) / np.where(widths > 0, widths, np.inf)
        return np.pad(slopes, 1)[np.searchsorted(self.values, np.asarray(values), side="right")]

    def moments_between(self, edges: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the values between each two of some rising ranks."""
        ranks = np.union1d(self.ranks, edges)
        values, widths = self.quantile(ranks), np.diff(ranks)
        middles, spreads = (values[1:] + values[:-1]) / 2, np.diff(values) ** 2 / 12
        part = np.searchsorted(edges, ranks[:-1], side="right") - 1
        means = np.bincount(part, widths * middles) / np.diff(edges)
        squares = spreads + (middles - means[part]) ** 2
        return means, np.bincount(part, widths * squares) / np.diff(edges)

    def to_score(self, values: ArrayLike) -> Floats:
        return special.ndtri(self.cdf(values))

    def from_score(self, scores: ArrayLike) -> Floats:
        return self.quantile(special.ndtr(scores))

    def log_slope(self, values: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(values) / density(self.to_score(values).clip(-30, 30)))

    def describe(self) -> str:
        return self.summary
