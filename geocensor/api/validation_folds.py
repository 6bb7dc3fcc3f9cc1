"""From `--folds` or a test file to the splits of the wells, and the words that describe them."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geocensor.analysis.comparison import Split
from geocensor.api.validation_wells import Network
from geocensor.base.arrays import Ints
from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_FOLDS, require_at_most
from geocensor.base.notices import notify
from geocensor.scoring.folds import block_folds, cluster_folds, random_folds

USUAL_FOLDS = 5
_USUAL_CLUSTERS = 10
_CHOICES = "loo, a number such as 10, blocks, blocks:20km, clusters, clusters:8, or a column"
_REFITTED = "Each is predicted by a new fit without its wells."


class Plan(NamedTuple):
    splits: list[Split]
    labels: Any
    """The fold of each well of the network."""
    description: str


def plan_folds(network: Network, folds: Any, seed: int) -> Plan:
    if len(network) > network.trainable:
        return _against_test(network, folds)
    words = str(USUAL_FOLDS if folds is None else folds).strip()
    if words.lower() == "loo":
        rows = np.arange(len(network))
        note = (
            "Leave-one-out. Each method's parameters and choices were fitted with all wells, which "
            "flatters it somewhat. A number of folds refits them."
        )
        return Plan([Split("to all wells", rows, rows)], network.table.index.to_numpy() + 1, note)
    labels, kind = _labels(network, words, seed)
    numbers, names = pd.factorize(labels, sort=True)
    if len(names) < 2:
        raise InputError(f"--folds {words} puts all wells in one fold. Choose at least two.")
    require_at_most(len(names), MAX_FOLDS, "folds", "Choose fewer, or use --folds loo.")
    splits = [
        Split(f"without fold {name}", np.flatnonzero(numbers != n), np.flatnonzero(numbers == n))
        for n, name in enumerate(names)
    ]
    return Plan(splits, labels, f"{len(names)} {kind}. {_REFITTED}")


def _against_test(network: Network, folds: Any) -> Plan:
    if folds is not None:
        raise InputError("--test and --folds both choose the wells to score. Give one of them.")
    count = network.trainable
    train, test = np.arange(count), np.arange(count, len(network))
    results = pd.MultiIndex.from_arrays([network.x, network.y, network.upper])
    if repeated := int(results[count:].isin(results[:count]).sum()):
        notify(
            f"{repeated:,} of {len(test):,} test wells are also among the fitted ones, with the "
            "same result. That flatters the scores."
        )
    note = f"Separate test wells, predicted by a fit to the {count:,} others."
    return Plan([Split("to the wells", train, test)], np.full(len(network), "test"), note)


def _labels(network: Network, words: str, seed: int) -> tuple[Any, str]:
    if re.fullmatch(r"[-+]?\d+", words):
        return random_folds(len(network), _count(words, network), seed) + 1, "random folds"
    if words in network.table and words != "geometry":
        return _column(network, words), f"folds from the column {words}"
    if found := re.fullmatch(r"clusters(?::(\d+))?", words.lower()):
        count = _count(found[1], network) if found[1] else _USUAL_CLUSTERS
        return cluster_folds(network.plane, count) + 1, "folds, each one compact region"
    if found := re.fullmatch(r"blocks(?::(\d*\.?\d+) ?(k?m))?", words.lower()):
        return _blocks(network, found, seed), "folds of square blocks"
    columns = [str(name) for name in network.table if name not in ("geometry", "lower", "upper")]
    for name in (name for name in network.table if str(name).casefold() == words.casefold()):
        if str(name) in columns:
            return _column(network, name), f"folds from the column {name}"
    raise InputError(f"--folds cannot be {words!r}. Give {_CHOICES}: {', '.join(columns)}.")


def _count(text: str, network: Network) -> int:
    if not 2 <= int(text) <= len(network):
        raise InputError(
            f"{len(network):,} wells cannot be put in {text} folds. Give a number from 2 to that "
            "of the wells, or --folds loo."
        )
    return int(text)


def _blocks(network: Network, found: re.Match[str], seed: int) -> Ints:
    side = float(found[1]) * (1000 if found[2] == "km" else 1) if found[1] else None
    if side == 0:
        raise InputError("Blocks need a size above 0, as in --folds blocks:20km.")
    return block_folds(network.plane, USUAL_FOLDS, seed, side) + 1


def _column(network: Network, name: Any) -> Any:
    column = network.table[name]
    if (empty := column.isna() | (column.astype(str).str.strip() == "")).any():
        which = network.table.get("id", network.table.index.to_series() + 1)[empty].sort_index()
        raise InputError(
            f"{empty.sum():,} wells have no fold in the column {name} "
            f"({', '.join(map(str, which.iloc[:8]))}). Fill it in, or leave them out with --where."
        )
    return column.to_numpy() if pd.api.types.is_numeric_dtype(column) else column.to_numpy(str)
