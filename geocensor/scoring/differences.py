"""How sure it is that one method beats another on the same wells."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np

from geocensor.base.arrays import Floats, Ints
from geocensor.scoring.scores import LOSSES, SCORES, Scorecard, Term

FEWEST_REGIONS, MOST_REGIONS = 10, 64
"""Neighbours' errors go together, so the jackknife leaves out whole regions."""


class Difference(NamedTuple):
    method: str
    other: str
    score: str
    difference: float
    standard_error: float
    wins: float


def differences(cards: Mapping[str, Scorecard], regions: Ints) -> Iterator[Difference]:
    """Each score of each method, minus that of each other one. `regions` are of equal size."""
    if len(cards) < 2:
        return
    whole = {name: card.scores() for name, card in cards.items()}
    partial = {name: _without_each(card, regions) for name, card in cards.items()}
    for one, other in permutations(cards, 2):
        errors = jackknife_error(partial[one] - partial[other])
        for score, error in zip(SCORES, errors.tolist(), strict=True):
            share = np.nan
            if score in LOSSES:
                share = win_share(cards[one].terms[score], cards[other].terms[score])
            gap = whole[one][score] - whole[other][score]
            yield Difference(one, other, score, gap, error, share)


def jackknife_error(replicates: Floats) -> Floats:
    """The standard error of statistics (columns), from their values without each group (rows)."""
    if len(replicates) < 2:
        return np.full(replicates.shape[1], np.nan)
    return np.sqrt((len(replicates) - 1) * replicates.var(axis=0))


def win_share(ours: Term, theirs: Term) -> float:
    """The share of wells at which our loss is the lower one. A tie counts half."""
    gaps = (theirs.values - ours.values)[ours.counted]
    return float(np.sign(gaps).mean() + 1) / 2 if len(gaps) else np.nan


def _without_each(card: Scorecard, regions: Ints) -> Floats:
    numbers = np.unique(regions).tolist() if np.ptp(regions) else []
    found = [list(card.scores(regions != number).values()) for number in numbers]
    return np.reshape(found, (-1, len(SCORES)))
