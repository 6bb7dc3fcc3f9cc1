"""A linear mean of the latent field, whose coefficients have normal priors around 0."""

from dataclasses import dataclass

import numpy as np

from geocensor.base.arrays import Floats, Ints, Rows

FIXED = -1


@dataclass(frozen=True)
class Drift:
    columns: Floats
    """(wells, p). A column of ones is the latent mean."""
    variances: Floats
    """The prior variance of each column's coefficient."""
    groups: Ints
    """Columns of one group have their variances scaled together by the fit, or are `FIXED`."""

    @classmethod
    def none(cls, wells: int) -> "Drift":
        return cls(np.zeros((wells, 0)), np.zeros(0), np.zeros(0, int))

    def take(self, rows: Rows) -> "Drift":
        return Drift(self.columns[rows], self.variances, self.groups)
