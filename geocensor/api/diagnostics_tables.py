"""From the diagnostics of arrays to tables."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from geocensor.analysis.asymmetry import asymmetry, copula_density
from geocensor.analysis.goodness import goodness_of_fit
from geocensor.analysis.variograms import exceeding, variogram_of_pairs
from geocensor.analysis.variograms_lags import Lags, offsets, pairs_by_lag
from geocensor.analysis.variograms_ranks import Model
from geocensor.api.diagnostics_compared import Compared, Kriged
from geocensor.api.fit import Fit
from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.dependence.copulas import Copula
from geocensor.dependence.correlation import Correlation
from geocensor.marginals.empirical import turnbull
from geocensor.methods.margins import score_intervals

_LAG = [field.name for field in dataclasses.fields(Lags)]
COLUMNS = (
    ["kind", "of", "direction", *_LAG, "empirical", "model", "sill"],
    [*_LAG, "empirical", "model"],
    [*_LAG, "u_low", "u_high", "v_low", "v_high", "empirical", "model"],
    [*_LAG, "cvm", "cvm_p", "ks", "ks_p"],
)
"""Those of the variograms, the asymmetry, the copula density and the test."""

_MOST_VALUES = 200
_CURVE_STEPS = 40
_MOST_PREDICTED = 2_000
_TOP_SHARES = (0.5, 0.1)
_RANKS_A_BIN = 25


class _Variable(NamedTuple):
    kind: str
    of: str
    values: Floats
    model: Model | None
    kriged: Kriged | None = None


def marginal(fit: Fit, compared: Compared) -> pd.DataFrame:
    """`empirical` is at the values where the wells fix it. Further rows carry the curves on."""
    found = turnbull(fit.wells.lower - compared.shift, fit.wells.upper - compared.shift)
    values = np.unique(np.where(np.isfinite(found.high), found.high, found.low))
    values = values[np.unique(np.linspace(0, len(values) - 1, _MOST_VALUES).round().astype(int))]
    empirical = pd.Series(found.cdf(values), values)
    values = np.union1d(values, _in_gaps(values))
    table = pd.DataFrame({"value": values, "empirical": empirical.reindex(values).to_numpy()})
    own = compared.own_marginal
    table["model"] = special.ndtr(own.to_score(values)) if own else np.nan
    rows = np.arange(0, len(fit.wells), len(fit.wells) // _MOST_PREDICTED + 1)
    left_out = fit.method.leave_one_out().take(rows)
    table["predicted"] = left_out.cdf(values + compared.shift[rows, None]).mean(axis=0, dtype=float)
    return table


def _in_gaps(values: Floats) -> Floats:
    """Even steps, of the logarithm where there is one, that have none of the values near."""
    steps = (np.geomspace if values[0] > 0 else np.linspace)(values[0], values[-1], _CURVE_STEPS)
    before = np.searchsorted(values, steps)
    return steps[1:-1][(before[:-2] == before[1:-1]) | (before[1:-1] == before[2:])]


def has_pairs(compared: Compared) -> bool:
    try:
        pairs_by_lag(compared.points, compared.upper, 1, None, 0)
    except InputError:
        return False
    return True


def variograms(
    fit: Fit,
    compared: Compared,
    lags: Any,
    directions: tuple[float, ...],
    thresholds: tuple[float, ...],
) -> pd.DataFrame:
    """Finding the pairs is most of the work, so every kind shares them."""
    variables, points = list(_variables(fit, compared, thresholds)), compared.points
    parts = []
    for direction in (None, *directions):
        try:
            classes, found = pairs_by_lag(
                points, compared.upper, lags, direction, fit.settings.seed
            )
        except InputError:
            if direction is None:
                raise
            notify(
                f"No two wells lie towards {direction:g} degrees, so that variogram is left out."
            )
            continue
        for kind, of, values, model, kriged in variables:
            curve = variogram_of_pairs(points, values, model, classes, found)
            expected = curve.model
            if kriged:
                rho = [kriged.correlation.at(offsets(points, pairs)).mean() for pairs in found]
                expected = kriged.sill * (1 - np.array(rho))
            turn = np.nan if direction is None else float(direction)
            table = _by_lag(classes, empirical=curve.empirical, model=expected, sill=curve.sill)
            parts.append(table.assign(kind=kind, of=of, direction=turn))
    return pd.concat(parts, ignore_index=True)[COLUMNS[0]]


def asymmetries(fit: Fit, compared: Compared, lags: Any) -> pd.DataFrame:
    found = asymmetry(*_wells(compared), lags=lags, seed=fit.settings.seed)
    return _by_lag(found.lags, empirical=found.empirical, model=found.model)


def densities(fit: Fit, compared: Compared) -> pd.DataFrame:
    bins = int(np.clip(len(np.unique(compared.ranks())) // _RANKS_A_BIN, 3, 8))
    found = copula_density(*_wells(compared), bins=bins, seed=fit.settings.seed)
    lag, u, v = np.indices(found.empirical.shape).reshape(3, -1)
    table = _by_lag(found.lags).iloc[lag].reset_index(drop=True)
    for name, place in (("u", u), ("v", v)):
        table[f"{name}_low"], table[f"{name}_high"] = found.edges[place], found.edges[place + 1]
    table["empirical"] = found.empirical.ravel()
    table["model"] = np.nan if found.model is None else found.model.ravel()
    return table


def goodness(fit: Fit, compared: Compared, replicates: int) -> pd.DataFrame:
    """What the user gave is tested as it is. What was fitted is fitted again to each replicate."""
    if compared.model is None:
        raise InputError(f"{fit.settings.method} has no copula to test.")
    found = goodness_of_fit(
        *_wells(compared)[:3],
        compared.model,
        free_copula=not isinstance(fit.settings.copula, Copula),
        free_correlation=not isinstance(fit.settings.correlation, Correlation),
        replicates=replicates,
        seed=fit.settings.seed,
    )
    lags, cvm, ks = found.lags, found.cramer_von_mises, found.kolmogorov_smirnov
    table = _by_lag(lags, cvm=cvm.values, cvm_p=cvm.p_values, ks=ks.values, ks_p=ks.p_values)
    together = {"nearest": lags.nearest[0], "farthest": lags.farthest[-1]}
    together |= {"distance": np.average(lags.distance, weights=lags.pairs)}
    together |= {"pairs": lags.pairs.sum(), "cvm_p": cvm.overall, "ks_p": ks.overall}
    return pd.concat([table, pd.DataFrame([together])], ignore_index=True)


def _wells(compared: Compared) -> tuple[Floats, Floats, Floats, Model | None]:
    return compared.points, compared.lower, compared.upper, compared.model_among_wells()


def _by_lag(lags: Lags, **columns: Any) -> pd.DataFrame:
    given = {name: np.nan if values is None else values for name, values in columns.items()}
    return pd.DataFrame(vars(lags) | given)


def _variables(fit: Fit, compared: Compared, thresholds: tuple[float, ...]) -> Iterator[_Variable]:
    wells, model, ranks = fit.wells, compared.model_among_wells(), compared.ranks()
    words = "the scores" if compared.removed else "the results"
    if kriged := compared.kriged:
        yield _Variable("classical", kriged.words, kriged.values, None, kriged)
    else:
        yield _Variable("classical", words, compared.amounts(wells.lower, wells.upper), model)
    yield _Variable("rank", words, ranks, model)
    for threshold in thresholds:
        above = _exceeding(fit, compared, threshold)
        own = None if compared.removed else model
        yield _Variable("indicator", f"exceeding {threshold:g}", above, own)
    tops = [ranks > max(1 - share, ranks.min()) for share in _TOP_SHARES if not thresholds]
    for share, top in {f"the top {100 * top.mean():.2g}%": top for top in tops}.items():
        if top.any():
            yield _Variable("indicator", share, top.astype(float), model)


def _exceeding(fit: Fit, compared: Compared, threshold: float) -> Floats:
    """Of the results themselves, whatever the method takes from them."""
    marginal, shift = compared.marginal, compared.shift
    lower, upper = score_intervals(marginal, fit.wells.lower - shift, fit.wells.upper - shift)
    score = np.clip(marginal.to_score(threshold - shift), -40, 40)
    try:
        above = exceeding(lower - score, upper - score, 0.0)
    except InputError as error:
        raise InputError(f"--threshold cannot be {threshold:g}. {error}") from None
    if not np.ptp(above):
        raise InputError(
            f"All wells lie on one side of --threshold {threshold:g}. Give one among the results."
        )
    return above
