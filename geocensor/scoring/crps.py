"""The continuous ranked probability score of predictions for intervals."""

import numpy as np

from geocensor.base.arrays import Floats

LEVELS = np.arange(1, 100, 2) / 100
"""The quantiles from which the score is summed."""

_STRAY_SHARE = 0.02


def known_range(lower: Floats, upper: Floats) -> tuple[float, float]:
    """The range in which outcomes are known: above the detection limits, below the range limits.

    Scoring each well only above its own limit would favour predictions that are too high. Limits
    so extreme that only a few wells pass them do not narrow the range.
    """
    stray = int(_STRAY_SHARE * len(lower))
    floors = np.sort(upper[np.isneginf(lower)])[::-1]
    ceilings = np.sort(lower[np.isposinf(upper)])
    floor = floors[min(stray, (len(floors) - 1) // 2)] if len(floors) else -np.inf
    ceiling = ceilings[min(stray, (len(ceilings) - 1) // 2)] if len(ceilings) else np.inf
    return (floor, ceiling) if floor < ceiling else (-np.inf, np.inf)


def crps(
    quantiles: Floats, lower: Floats, upper: Floats, within: tuple[float, float] | None = None
) -> Floats:
    """Each well's CRPS from its quantiles at `LEVELS`, by default `within` the `known_range`.

    A non-detect's lower bound is minus infinity. A quantile inside a well's interval costs nothing.
    """
    floor, ceiling = within or known_range(lower, upper)
    quantiles = np.clip(quantiles, floor, ceiling)
    too_low = np.maximum(np.clip(lower, floor, ceiling)[:, None] - quantiles, 0.0)
    too_high = np.maximum(quantiles - np.clip(upper, floor, ceiling)[:, None], 0.0)
    return 2 * (too_low @ LEVELS + too_high @ (1 - LEVELS)) / len(LEVELS)
