"""One kriging system, solved once for all the places it will be asked about."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from geocensor.base.arrays import Floats, Rows
from geocensor.dependence.correlation import Correlation

JITTER = 1e-11
_BLOCK_ENTRIES = 2**18

Part = tuple[Rows, Floats, Floats]
"""Some of the points asked for, their means (points, columns), and their variances."""


@dataclass(frozen=True, eq=False)
class System:
    """With z the covariances to the wells followed by the drift, a place has the mean
    ``z @ weights`` and the variance ``variance - z @ inverse @ z``.
    """

    points: Floats
    correlation: Correlation
    variance: float
    inverse: Floats
    weights: Floats

    @classmethod
    def solve(
        cls,
        points: Floats,
        values: Floats,
        correlation: Correlation,
        variance: float,
        noise: Floats,
        drift: Floats,
        precision: Floats,
    ) -> "System":
        matrix = covariance_matrix(points, correlation, variance)
        matrix[np.diag_indices(len(points))] += noise
        inverse = invert(matrix)[0]
        whitened = inverse @ drift
        spread = linalg.pinvh(drift.T @ whitened + np.diag(precision))
        gain = whitened @ spread
        inverse -= gain @ whitened.T
        inverse = np.block([[inverse, gain], [gain.T, -spread]])
        return cls(points, correlation, variance, inverse, inverse[:, : len(points)] @ values)

    def parts(self, points: Floats, drift: Floats, spread: bool) -> Iterator[Part]:
        """Predict exactly, at a cost of the number of wells squared for each point."""
        step = max(2**21 // max(self.weights.shape), 1)
        for start in range(0, len(points), step):
            rows = slice(start, start + step)
            near = self.variance * self.correlation.between(points[rows], self.points)
            z = np.hstack([near, drift[rows]])
            variance = np.zeros(len(z))
            if spread:
                variance += self.variance - np.einsum("ij,ij->i", z @ self.inverse, z)
            yield rows, z @ self.weights, variance


def covariance_matrix(points: Floats, correlation: Correlation, variance: float) -> Floats:
    matrix = np.empty((len(points), len(points)))
    step = max(_BLOCK_ENTRIES // max(len(points), 1), 1)
    for start in range(0, len(points), step):
        stop = start + step
        block = variance * correlation.between(points[start:stop], points[:stop])
        # Subnormal products would slow the factorisation many times over.
        block[block < 1e-30 * variance] = 0.0
        matrix[start:stop, :stop] = block
        matrix[:stop, start:stop] = block.T
    np.fill_diagonal(matrix, variance * (1 + JITTER))
    return matrix


def invert(matrix: Floats) -> tuple[Floats, float]:
    """The inverse and log determinant of a positive definite matrix, which is overwritten."""
    factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    log_determinant = 2 * float(np.log(factor.diagonal()).sum())
    inverse = linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse = inverse + inverse.T
    inverse[np.diag_indices(len(inverse))] /= 2
    return inverse, log_determinant
