"""What the methods need to choose among candidates."""

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.marginals.distributions import Distribution
from geocensor.marginals.marginal import Marginal
from geocensor.methods.sites import Wells
from geocensor.scoring.crps import LEVELS, crps


def losses(marginal: Marginal, scores: Distribution, wells: Wells) -> Floats:
    """Each well's CRPS, for predictions of its score."""
    quantiles = np.empty((len(wells), len(LEVELS)))
    for start in range(0, len(wells), scores.rows_at_once):
        rows = slice(start, start + scores.rows_at_once)
        quantiles[rows] = marginal.from_score(scores.take(rows).quantile(LEVELS))
    return crps(quantiles, wells.lower, wells.upper)


def clearly_lower(losses: Floats, others: Floats, errors: float = 1.0) -> bool:
    """Whether the mean loss is below the other by more than some standard errors of the gap."""
    gaps = others - losses
    return bool(gaps.mean() > errors * gaps.std() / len(gaps) ** 0.5)
