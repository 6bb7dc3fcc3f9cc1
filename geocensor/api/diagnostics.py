"""Checking a fitted model against its own wells."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from geocensor.analysis.variograms_lags import lag_edges
from geocensor.api import diagnostics_tables as tables
from geocensor.api.diagnostics_compared import Compared
from geocensor.api.diagnostics_result import Diagnostics
from geocensor.api.fit import Fit
from geocensor.api.model import CopulaModel, load_model
from geocensor.api.model_file import is_model_file
from geocensor.api.quantities import numbers
from geocensor.base.errors import InputError
from geocensor.base.limits import require_at_most

DIRECTIONS = (0, 45, 90, 135)
_MOST_CURVES = 12
_FEWEST_WELLS = 10
_NOTEWORTHY_TIES = 0.05


def diagnose(
    model: Any,
    *,
    lags: Any = 14,
    directions: Any = DIRECTIONS,
    thresholds: Any = None,
    replicates: int = 199,
) -> Diagnostics:
    """Set a model's marginal and dependence beside those of the wells it was fitted to.

    Parameters
    ----------
    model : a fitted `CopulaModel`, or a model file.
    lags : the variograms' number of lag classes, or their edges in metres.
    directions : of further variograms, in degrees clockwise from north.
    thresholds : of the indicator variograms. By default those of the top half and the top tenth.
    replicates : of the goodness-of-fit test, which 0 skips.
    """
    directions, thresholds = checked_options(lags, directions, thresholds, replicates)
    fit = _fit_of(model)
    lag_tables = [pd.DataFrame(columns=columns) for columns in tables.COLUMNS]
    with threadpool_limits(1, "blas"):
        compared = Compared.of(fit)
        marginal = tables.marginal(fit, compared)
        detrended = bool(compared.shift.any())
        notes = ["The marginal is of the results less the trend."] * detrended
        if compared.removed and not compared.is_ordered():
            notes.append(
                f"The copula describes what is left after {compared.removed}, and the limits leave "
                "the order of that open. The results themselves are shown, with no curve or test."
            )
            compared = compared.as_results(fit.wells)
        if obstacle := _obstacle(compared):
            notes.append(obstacle)
        else:
            notes += _notes(fit, compared, thresholds)
            lag_tables[0] = tables.variograms(fit, compared, lags, directions, thresholds)
            lag_tables[1] = tables.asymmetries(fit, compared, lags)
            lag_tables[2] = tables.densities(fit, compared)
            if replicates and compared.model:
                lag_tables[3] = tables.goodness(fit, compared, replicates)
    variograms, asymmetry, density, goodness = lag_tables
    words = f"the scores left after {compared.removed}" if compared.removed else "the results"
    about = words, tuple(notes), fit.settings.method, fit.facts.get("name"), fit.unit or None
    return Diagnostics(marginal, variograms, asymmetry, density, goodness, *about, detrended)


def checked_options(
    lags: Any = 14, directions: Any = DIRECTIONS, thresholds: Any = (), replicates: Any = 0
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the directions and thresholds. Call it before the long work of a fit."""
    lag_edges(lags if isinstance(lags, int | np.integer) else numbers(lags, "--lags"), 1.0)
    whole = isinstance(replicates, int | np.integer)
    if not whole or (replicates and not 19 <= replicates <= 100_000):
        raise InputError(
            f"--replicates cannot be {replicates!r}. Give 19 to 100,000, or 0 for no test."
        )
    turns = tuple(dict.fromkeys(turn % 180 for turn in numbers(directions, "--direction")))
    levels = numbers(thresholds, "--threshold")
    require_at_most(len(turns), _MOST_CURVES, "directions", "Give fewer.")
    require_at_most(len(levels), _MOST_CURVES, "thresholds", "Give fewer.")
    return turns, levels


def _fit_of(model: Any) -> Fit:
    if isinstance(model, str | os.PathLike) and is_model_file(model):
        model = load_model(model)
    if not isinstance(model, CopulaModel):
        raise InputError(
            "diagnose takes a fitted model or a model file. Fit the wells first, as in "
            "gc.CopulaModel().fit(wells)."
        )
    return model._fit


def _obstacle(compared: Compared) -> str | None:
    """Why the wells can show no dependence, if they cannot."""
    if len(compared.points) < _FEWEST_WELLS:
        return f"Dependence shows in pairs of wells, and needs at least {_FEWEST_WELLS} wells."
    if not compared.is_ordered():
        return "The limits leave the order of the wells open, so their dependence cannot be shown."
    if not tables.has_pairs(compared):
        return "No two wells lie close enough together to show dependence."
    return None


def _notes(fit: Fit, compared: Compared, thresholds: tuple[float, ...]) -> Iterator[str]:
    ranks, name = compared.ranks(), fit.settings.method
    copula, correlation = fit.method.dependence
    tied = float(np.mean(ranks == ranks.min()))
    if tied >= _NOTEWORTHY_TIES and not fit.wells.measured.all():
        yield (
            f"The lowest {tied:.0%} of the wells share one rank, as the limits leave their order "
            "open. Any curve of the model is tied in the same way."
        )
    if compared.kriged:
        yield (
            f"{name} has no copula. Its variogram, of {compared.kriged.words}, is the only curve "
            "of the model, and there is no test."
        )
    elif correlation is None:
        yield f"{name} has no spatial dependence, so there is no curve of the model, and no test."
    elif copula is None:
        yield "The Gumbel-Hougaard copula has no curves here, and no test."
    if "Blend" in fit.lines:
        yield "The dependence is that of the copula, which is one part of the blend."
    if thresholds and compared.removed:
        yield (
            "Exceeding a threshold is a matter of the results themselves, so its variogram has no "
            f"curve: the copula describes what is left after {compared.removed}."
        )
