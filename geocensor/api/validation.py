"""Cross-validating methods side by side."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
from threadpoolctl import threadpool_limits

from geocensor.analysis.censoring import SHARES, censoring_experiment, levels_for
from geocensor.analysis.comparison import Contender, held_out, tested_rows
from geocensor.analysis.worth import learning_curves
from geocensor.api import validation_tables as tables
from geocensor.api.frames import as_wells, wells_of
from geocensor.api.model import CopulaModel, load_model, require_unchanged
from geocensor.api.model_file import is_model_file
from geocensor.api.quantities import numbers
from geocensor.api.validation_folds import plan_folds
from geocensor.api.validation_result import Validation
from geocensor.api.validation_wells import Network, Surveyor, read_test_wells
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.scoring.crps import known_range
from geocensor.scoring.outcomes import Outcomes
from geocensor.wells.options import Options, as_list
from geocensor.wells.table import counted

USUAL_RIVAL = "ordinary-kriging"
_READING = frozenset(field.name for field in dataclasses.fields(Options))
_FEW_SCORED = 30


def validate(
    wells: Any,
    methods: Any = None,
    *,
    folds: int | str | None = None,
    test: Any = None,
    thresholds: Any = None,
    worth: bool = False,
    censoring: Any = False,
    **options: Any,
) -> Validation:
    """Score methods side by side, on wells that they were not given.

    Parameters
    ----------
    wells : what `read_wells` returned, a file or frame, a fitted model, or a model file.
    methods : names, or a dict of {label: CopulaModel} to compare settings. By default "auto", or a
        fitted model's method, beside "ordinary-kriging".
    folds : a number (by default 5), "loo", "blocks", "blocks:20km", "clusters", "clusters:8", or a
        column. All but "loo" refit everything without the held-out wells.
    test : other wells to score on, in place of folds.
    thresholds : for the Brier score and the classification. By default the highest limit.
    worth : also refit to fewer wells, to say how many wells a method is worth.
    censoring : also censor 15 to 85% of the wells on purpose, or the shares given.
    **options : those of `CopulaModel`, shared by the named methods, and of `read_wells`.
    """
    reading = {name: options.pop(name) for name in list(options) if name in _READING}
    shares = _shares(censoring)
    asked = None if thresholds is None else numbers(thresholds, "--threshold")
    base = _base_model(wells, methods, options, reading, test)
    models = _models(base, methods)
    if set(options) - {"seed"} and all(m._layers is not base._layers for m in models.values()):
        raise InputError(f"Models given as objects keep their settings. Put {options} in them.")
    table = wells_of(base._found) if base._found else as_wells(wells, reading)
    network = Network(table, None if test is None else read_test_wells(test, table, reading))
    plan = plan_folds(network, folds, base._settings.seed)
    rows = tested_rows(plan.splits)
    outcomes = _outcomes(network, rows, asked)
    surveyors = _surveyors(network, models)
    ready = {network.trainable: base._found.method} if base._found else {}
    contenders = {
        name: Contender(model._settings, surveyors[name].prepare, ready if model is base else {})
        for name, model in models.items()
    }
    # As in a fit: threads would let the result depend on the machine.
    with threadpool_limits(1, "blas"):
        forecasts = held_out(contenders, plan.splits, outcomes, "Validating")
        result = tables.tabulate(network, plan, rows, outcomes, forecasts)
        if worth:
            seed = base._settings.seed
            steps = learning_curves(contenders, plan.splits, outcomes, forecasts, seed)
            result = tables.with_worth(result, steps, _reference(models))
        if shares:
            result = tables.with_censoring(result, _censor(network, models, surveyors, shares))
    return result


def _base_model(
    wells: Any, methods: Any, options: dict[str, Any], reading: dict[str, Any], test: Any
) -> CopulaModel:
    """The model whose settings the named methods share."""
    if "method" in options:
        raise TypeError("validate takes `methods`, not `method`.")
    if isinstance(wells, str | os.PathLike) and is_model_file(wells):
        wells = load_model(wells, land_use=options.pop("land_use", None))
    if not isinstance(wells, CopulaModel):
        ready = isinstance(wells, gpd.GeoDataFrame) and set(reading) == {"depth"}
        options = options | {"depth": reading.pop("depth") if ready else None}
        return _first_that_takes(as_list(methods), options)
    require_unchanged(wells, options | (reading if test is None else {}))
    return wells


def named_model(methods: list[str], options: dict[str, Any]) -> CopulaModel:
    """The first of these methods, with the settings that `validate` gives it."""
    return _with_method(_first_that_takes(methods, options), methods[0])


def _first_that_takes(methods: list[Any], options: dict[str, Any]) -> CopulaModel:
    """Only some methods take the Gumbel copula, so the default one cannot hold every option."""
    for method in (method for method in methods if isinstance(method, str)):
        with contextlib.suppress(InputError):
            return CopulaModel(method, **options)
    return CopulaModel(**options)


def _models(base: CopulaModel, methods: Any) -> dict[str, CopulaModel]:
    if not isinstance(methods, Mapping):
        names = as_list(methods) or [base._settings.method, USUAL_RIVAL]
        if not all(isinstance(name, str) for name in names):
            raise InputError("Give methods as names, or as a dict of {label: CopulaModel}.")
        methods = {name: name for name in names}
    if not methods:
        raise InputError("There is no method to validate. Name at least one.")
    return {
        str(label): given if isinstance(given, CopulaModel) else _with_method(base, given)
        for label, given in methods.items()
    }


def _with_method(base: CopulaModel, method: str) -> CopulaModel:
    if method == base._settings.method:
        return base
    model = CopulaModel()
    try:
        model._settings = dataclasses.replace(base._settings, method=method)
    except InputError:
        model._settings = dataclasses.replace(base._settings, method=method, copula="auto")
        notify(f"{method} is validated without --copula {base._settings.copula}.")
    model._layers, model._depth = base._layers, base._depth
    return model


def _surveyors(network: Network, models: Mapping[str, CopulaModel]) -> dict[str, Surveyor]:
    """Methods that share their layers share the reading of them too."""
    made: dict[int, Surveyor] = {}
    for model in models.values():
        if id(model._layers) not in made:
            made[id(model._layers)] = Surveyor(network, model._depth, model._layers)
    return {name: made[id(model._layers)] for name, model in models.items()}


def _outcomes(network: Network, rows: Any, thresholds: tuple[float, ...] | None) -> Outcomes:
    if thresholds is None:
        # Not a map's commonest limit: wells with a higher one could not be scored at it.
        floor, _ = known_range(network.lower, network.upper)
        thresholds = (float(floor),) if np.isfinite(floor) else ()
    outcomes = Outcomes.of(network.lower[rows], network.upper[rows], thresholds)
    for threshold in thresholds:
        if unknown := int(np.count_nonzero(~np.logical_or(*outcomes.sides(threshold)))):
            notify(
                f"At {counted(unknown, 'well')} the result does not tell whether {threshold:g} is "
                "exceeded. Leaving them out tilts the Brier score and the classification. Choose "
                "a threshold within the laboratories' limits."
            )
    if len(rows) < _FEW_SCORED:
        notify(f"With only {counted(len(rows), 'well')} scored, the methods' order may be chance.")
    return outcomes


def _reference(models: Mapping[str, CopulaModel]) -> str:
    usual = [name for name, model in models.items() if model._settings.method == USUAL_RIVAL]
    return (usual or list(models))[-1]


def _shares(censoring: Any) -> tuple[float, ...]:
    if censoring is None or isinstance(censoring, bool):
        return SHARES if censoring else ()
    shares = numbers(censoring, "censoring")
    if not all(0 < share < 1 for share in shares):
        raise InputError(f"censoring takes shares above 0 and below 1, not {censoring!r}.")
    return tuple(sorted(shares))


def _censor(
    network: Network,
    models: Mapping[str, CopulaModel],
    surveyors: Mapping[str, Surveyor],
    shares: tuple[float, ...],
) -> list[dict[str, Any]]:
    own = slice(network.trainable)
    levels = levels_for(network.lower[own], network.upper[own], shares)
    if skipped := sorted(set(shares) - {level.share for level in levels}):
        notify(
            f"The wells cannot be censored at {', '.join(f'{share:.0%}' for share in skipped)}: "
            "they have that many non-detects already, or the limit would not be above 0."
        )
    rows: list[dict[str, Any]] = []
    for name, model in models.items():
        wells, cells = surveyors[name].wells_and_cells()
        found = censoring_experiment(name, model._settings, wells, cells, levels)
        rows += [{"method": name, **row} for row in found]
    return rows
