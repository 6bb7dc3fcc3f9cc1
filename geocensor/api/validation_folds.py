"""From `--folds` or a test file to the splits of the wells, and the words that describe them."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geocensor.analysis.comparison import Split
from geocensor.api.validation_wells import Network
from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_FOLDS, require_at_most
from geocensor.base.notices import notify
from geocensor.scoring.folds import (
    block_folds,
    blocks_of,
    cluster_folds,
    random_folds,
    usual_block_side,
)

USUAL_FOLDS = 5
_USUAL_CLUSTERS = 10
_CHOICES = "loo, a number such as 10, blocks, blocks:20km, clusters, clusters:8, or a column"
_NO_FOLDS = ("geometry", "lower", "upper")
_REFITTED = "Each is predicted by a new fit without its wells."


class Plan(NamedTuple):
    splits: list[Split]
    labels: Any
    """The fold of each well of the network."""
    description: str
    areas: int | None = None
    """The number of areas that spatial folds hold out whole. Errors within one go together."""


class _Folds(NamedTuple):
    labels: Any
    kind: str
    areas: int | None = None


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
    labels, kind, areas = _folds(network, words, seed)
    numbers, names = pd.factorize(labels, sort=True)
    if len(names) < 2:
        raise InputError(f"--folds {words} puts all wells in one fold. Choose at least two.")
    require_at_most(len(names), MAX_FOLDS, "folds", "Choose fewer, or use --folds loo.")
    splits = [
        Split(f"without fold {name}", np.flatnonzero(numbers != n), np.flatnonzero(numbers == n))
        for n, name in enumerate(names)
    ]
    return Plan(splits, labels, f"{len(names)} {kind}. {_REFITTED}", areas)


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


def _folds(network: Network, words: str, seed: int) -> _Folds:
    if re.fullmatch(r"[-+]?\d+", words):
        return _Folds(random_folds(len(network), _count(words, network), seed) + 1, "random folds")
    if found := re.fullmatch(r"clusters(?::(\d+))?", words.lower()):
        count = _count(found[1], network) if found[1] else _USUAL_CLUSTERS
        labels = cluster_folds(network.plane, count) + 1
        return _Folds(labels, "folds, each one compact region", count)
    if found := re.fullmatch(r"blocks(?::(\d*\.?\d+) ?(k?m))?", words.lower()):
        return _blocks(network, found[1], found[2], seed)
    columns = {str(name): name for name in network.table if name not in _NO_FOLDS}
    alike = [words] * (words in columns) + [n for n in columns if n.casefold() == words.casefold()]
    if not alike:
        raise InputError(f"--folds cannot be {words!r}. Give {_CHOICES}: {', '.join(columns)}.")
    return _Folds(_column(network, columns[alike[0]]), f"folds from the column {alike[0]}")


def _count(text: str, network: Network) -> int:
    if not 2 <= int(text) <= len(network):
        raise InputError(
            f"{len(network):,} wells cannot be put in {text} folds. Give a number from 2 to that "
            "of the wells, or --folds loo."
        )
    return int(text)


def _blocks(network: Network, size: str | None, unit: str, seed: int) -> _Folds:
    side = float(size) * (1000 if unit == "km" else 1) if size else usual_block_side(network.plane)
    if side == 0:
        raise InputError("Blocks need a size above 0, as in --folds blocks:20km.")
    blocks = blocks_of(network.plane, side)
    kind = f"folds of square blocks {side / 1000:,.3g} km wide"
    return _Folds(block_folds(blocks, USUAL_FOLDS, seed) + 1, kind, int(blocks.max()) + 1)


def _column(network: Network, name: Any) -> Any:
    column = network.table[name]
    if (empty := column.isna() | (column.astype(str).str.strip() == "")).any():
        which = network.table.get("id", network.table.index.to_series() + 1)[empty].sort_index()
        raise InputError(
            f"{empty.sum():,} wells have no fold in the column {name} "
            f"({', '.join(map(str, which.iloc[:8]))}). Fill it in, or leave them out with --where."
        )
    return column.to_numpy() if pd.api.types.is_numeric_dtype(column) else column.to_numpy(str)
