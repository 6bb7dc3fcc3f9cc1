"""Distributions of normal scores, given by their exceedance probability at the knots.

Between knots the probit of the probability is straight, which is exact for a normal distribution.
Beyond them it goes on with a slope of at least 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geocensor.base.arrays import Floats, Rows
from geocensor.marginals.distributions import Distribution, Normal
from geocensor.marginals.knots import KNOTS, STEP
from geocensor.marginals.normal import density


@dataclass(frozen=True)
class Tabulated(Distribution):
    survival: Floats
    """float32, (n, knots), falling along each row."""

    @classmethod
    def of(cls, law: Distribution) -> "Tabulated":
        """Tabulate a distribution of scores."""
        from geocensor.marginals import table_kernels

        law = law.take(slice(None))
        if isinstance(law, Tabulated):
            return law
        if not isinstance(law, Normal):
            return cls(np.ascontiguousarray(law.exceedance(KNOTS), dtype=np.float32))
        return cls(table_kernels.normal_at_knots(KNOTS.astype("f4"), *law.single()))

    def __len__(self) -> int:
        return len(self.survival)

    def take(self, rows: Rows) -> "Tabulated":
        return Tabulated(self.survival[rows])

    def quantile(self, levels: ArrayLike) -> Floats:
        from geocensor.marginals import table_kernels

        chances = np.atleast_2d(1.0 - np.asarray(levels)).astype(np.float32)
        step = table_kernels.crossings(np.ascontiguousarray(self.survival), chances)
        start, slope = self._line(step)
        beyond = special.ndtri(levels) - start
        inside = (beyond >= 0) & (beyond <= slope * STEP)
        return KNOTS[step] + beyond / np.maximum(slope, np.where(inside, 1e-9, 1.0))

    def cdf(self, values: ArrayLike) -> Floats:
        return special.ndtr(self._probit(values)[0])

    def exceedance(self, values: ArrayLike) -> Floats:
        return special.ndtr(-self._probit(values)[0])

    def pdf(self, values: ArrayLike) -> Floats:
        probit, slope = self._probit(values)
        return density(probit) * slope

    def _probit(self, scores: ArrayLike) -> tuple[Floats, Floats]:
        scores = np.atleast_2d(scores)
        within = np.clip(scores, KNOTS[0], KNOTS[-1])
        step = np.minimum(((within - KNOTS[0]) / STEP).astype(np.intp), len(KNOTS) - 2)
        start, slope = self._line(step)
        probit = start + slope * (within - KNOTS[step])
        slope = np.where(scores == within, slope, np.maximum(slope, 1.0))
        return probit + slope * (scores - within), slope

    def _line(self, step: np.ndarray) -> tuple[Floats, Floats]:
        """The probit at the start of each row's step, and its slope along that step."""
        from geocensor.marginals import table_kernels

        flat = self.survival.reshape(-1)
        at = step + len(KNOTS) * np.arange(len(self))[:, None]
        start, end = table_kernels.scores_exceeded(flat.take([at, at + 1])).astype(float)
        return start, np.maximum(end - start, 0.0) / STEP
