"""What the methods need to choose among candidates."""

from geocensor.base.arrays import Floats
from geocensor.marginals.distributions import Distribution
from geocensor.marginals.marginal import Marginal
from geocensor.methods.sites import Wells
from geocensor.scoring.crps import LEVELS, crps


def losses(marginal: Marginal, scores: Distribution, wells: Wells) -> Floats:
    """Each well's CRPS, for predictions of its score."""
    return crps(marginal.from_score(scores.quantile(LEVELS)), wells.lower, wells.upper)


def clearly_lower(losses: Floats, others: Floats, errors: float = 1.0) -> bool:
    """Whether the mean loss is below the other by more than some standard errors of the gap."""
    gaps = others - losses
    return bool(gaps.mean() > errors * gaps.std() / len(gaps) ** 0.5)
