"""Pooling tabulated distributions on the probit scale, with weights fitted by CRPS.

Averaging probabilities would widen the result wherever the members differ. A weighted sum of their
probits does not. The global marginal is the last member. A negative weight on it moves the pool
away from the average, as is right where each member knows something that the others do not.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from geocensor.base.arrays import Floats
from geocensor.marginals.distributions import Distribution, Normal
from geocensor.marginals.knots import KNOTS
from geocensor.marginals.normal import density
from geocensor.marginals.tabulated import Tabulated

_PRIOR_SD = 0.15
_GLOBAL_PRIOR = (-0.05, 0.05)


def pool(laws: Sequence[Distribution], weights: Floats) -> Tabulated:
    from geocensor.marginals import table_kernels

    total = _probits(laws, weights)
    table_kernels.survival_in_place(total)
    return Tabulated(total)


def _probits(laws: Sequence[Distribution], weights: Floats) -> Floats:
    """The weighted sum of the probits of the CDFs at each knot, float32 (places, knots)."""
    from geocensor.marginals import table_kernels

    total = np.tile((weights[-1] * KNOTS).astype(np.float32), (len(laws[0]), 1))
    for law, weight in zip(laws, weights.tolist(), strict=False):
        if isinstance(law, Normal):
            table_kernels.add_standardised(total, KNOTS.astype("f4"), *law.single(), weight)
        else:
            table_kernels.add_scores_exceeded(total, Tabulated.of(law).survival, weight)
    return total


def fit_weights(laws: Sequence[Distribution], below: Floats, widths: Floats) -> Floats:
    """Weights that add up to 1, drawn towards equal ones by as much as the scores are noisy.

    `below` (wells, knots) says whether each result lies below each knot, and `widths` how much of
    the value's axis each knot stands for: 0 where the result leaves that open.
    """
    from scipy.optimize import minimize

    members = np.array([_probits([law], np.array([1.0, -1.0])) for law in laws], dtype=float)
    count = len(members)
    start = np.full(count, (1 - _GLOBAL_PRIOR[0]) / count)

    def losses(weights: Floats) -> tuple[Floats, Floats]:
        pooled = KNOTS + np.tensordot(weights, members, 1)
        miss = (special.ndtr(pooled) - below) * widths
        slopes = np.tensordot(members, 2 * miss * density(pooled), 2)
        return (miss * (special.ndtr(pooled) - below)).sum(axis=1), slopes

    first = losses(start)[0]
    # At this temperature the summed CRPS weighs the evidence about as a log likelihood would.
    temperature = max(float(first @ first), 1e-300) / max(1.5 * float(first.sum()), 1e-150)

    def cost(weights: Floats) -> tuple[float, Floats]:
        each, slopes = losses(weights)
        apart, beyond = weights - weights.mean(), weights.sum() - start.sum()
        penalty = apart @ apart / _PRIOR_SD**2 + (beyond / _GLOBAL_PRIOR[1]) ** 2
        pull = apart / _PRIOR_SD**2 + beyond / _GLOBAL_PRIOR[1] ** 2
        return each.sum() / temperature + penalty / 2, slopes / temperature + pull

    weights = minimize(cost, start, jac=True, bounds=[(0, 1.5)] * count, tol=1e-6).x
    return np.append(weights, 1 - weights.sum())
