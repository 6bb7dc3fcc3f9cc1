"""What a better method is worth in wells: error against the number of wells."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from geocensor.analysis.comparison import Contender, Split, held_out
from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.notices import held_notices, notify
from geocensor.scoring.outcomes import Forecast, Outcomes

WORTH_SCORES = ("crps", "rmse")
_SHARES = (1 / 2, 1 / 4, 1 / 8)
_FEWEST_WELLS = 20
_FEWEST_FITS = 3
"""One random subset can be lucky, so each size is tried at least this often."""


class Step(NamedTuple):
    method: str
    wells: int
    crps: float
    rmse: float


class Worth(NamedTuple):
    """The better method reaches with `matched_with` wells what the other does with all of them."""

    more_wells: int
    """Negative if the method is the worse one."""
    matched_with: int
    at_least: bool
    """The better one is still ahead with the fewest wells tried."""


def learning_curves(
    contenders: Mapping[str, Contender],
    splits: Sequence[Split],
    outcomes: Outcomes,
    complete: Mapping[str, Forecast],
    seed: int,
) -> list[Step]:
    """Score every method on the same wells, after fits to ever fewer of the training wells."""
    count = sum(len(split.train) for split in splits) / len(splits)
    steps = [_step(name, count, [found], outcomes) for name, found in complete.items()]
    for share in (share for share in _SHARES if share * count >= _FEWEST_WELLS):
        step = f"Data worth, {share * count:,.0f} wells"
        try:
            with held_notices():
                runs = [
                    held_out(contenders, thinned, outcomes, step)
                    for thinned in _thinnings(splits, share, seed)
                ]
        except InputError as error:
            notify(f"Data worth stops above {share * count:,.0f} wells: {error}")
            break
        steps += [_step(n, share * count, [run[n] for run in runs], outcomes) for n in contenders]
    return steps


def worth(wells: Floats, ours: Floats, theirs: Floats, handicap: float = 0.0) -> Worth | None:
    """Compare two curves of error over rising numbers of `wells`, without extrapolating.

    `handicap` is added to our errors, to see what the error of the difference does.

    >>> worth(np.array([100, 200, 400]), np.array([9.0, 8.0, 7.0]), np.array([10.0, 9.0, 8.0]))
    Worth(more_wells=200, matched_with=200, at_least=False)
    """
    ours = ours + handicap
    if len(wells) < 2 or not np.isfinite([ours, theirs]).all():
        return None
    ahead = ours[-1] <= theirs[-1]
    better, target = (ours, theirs[-1]) if ahead else (theirs, ours[-1])
    # Noise can let error rise with the wells. The last point is kept: it is the measured score.
    falling = isotonic_regression(better[:-1], increasing=False).x
    falling = np.append(np.maximum(falling, better[-1]), better[-1])
    needed = wells[-1]
    if target > better[-1]:
        needed = np.exp(np.interp(target, falling[::-1], np.log(wells[::-1])))
    saved = round(wells[-1] - needed)
    return Worth(saved if ahead else -saved, round(needed), bool(target > falling[0]))


def _thinnings(splits: Sequence[Split], share: float, seed: int) -> Iterator[list[Split]]:
    """The same seed gives nested subsets for all shares."""
    random = np.random.default_rng(seed)
    for _ in range(-(-_FEWEST_FITS // len(splits))):
        kept = (random.permutation(s.train)[: round(share * len(s.train))] for s in splits)
        yield [
            Split(f"to {len(rows):,} wells", np.sort(rows), split.test)
            for split, rows in zip(splits, kept, strict=True)
        ]


def _step(name: str, wells: float, runs: Sequence[Forecast], outcomes: Outcomes) -> Step:
    squared = np.mean([(run.expected - outcomes.values) ** 2 for run in runs])
    return Step(name, round(wells), float(np.mean([run.crps for run in runs])), float(squared**0.5))
