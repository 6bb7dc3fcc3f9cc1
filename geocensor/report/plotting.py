"""`gc.plot`: the figure that suits each kind of result."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import geopandas as gpd
from matplotlib.figure import Figure

from geocensor.api.diagnostics import diagnose
from geocensor.api.diagnostics_result import Diagnostics
from geocensor.api.frames import as_wells, wells_of
from geocensor.api.indicators import SeriesModel
from geocensor.api.model import CopulaModel
from geocensor.api.validation_result import Validation
from geocensor.base.errors import InputError, require_choice
from geocensor.raster.labelled import is_xarray
from geocensor.report import diagnostic_plots, maps, validation_plots
from geocensor.report.land_use_plot import land_use
from geocensor.report.pictures import picture_of_file, picture_of_stack
from geocensor.report.series import plot_series

Plots = Mapping[str, Callable[[Any], Figure]]

_OF_MODEL: Plots = {
    "fit": lambda model: diagnostic_plots.fit(diagnose(model, directions=(), replicates=0)),
    "land-use": lambda model: land_use(model.land_use_effects(), model._fit),
    "wells": lambda model: maps.wells_map(wells_of(model._fit)),
}
_OF_DIAGNOSTICS: Plots = {
    "all": diagnostic_plots.overview,
    "marginal": diagnostic_plots.marginal,
    "variograms": diagnostic_plots.variograms,
    "directions": diagnostic_plots.directions,
    "asymmetry": diagnostic_plots.asymmetry,
    "copula-density": diagnostic_plots.copula_density,
}
_OF_VALIDATION: Plots = {
    "calibration": validation_plots.calibration,
    "scores": validation_plots.scores,
    "misses": lambda result: maps.misses_map(result.predictions, result.scores.index[0]),
}
_OF_WELLS: Plots = {"wells": lambda wells: maps.wells_map(as_wells(wells, {}))}
_PLOTS = {
    CopulaModel: _OF_MODEL,
    Diagnostics: _OF_DIAGNOSTICS,
    Validation: _OF_VALIDATION,
    gpd.GeoDataFrame: _OF_WELLS,
}


def plot(subject: Any, what: str | None = None, *, wells: Any = None) -> Figure:
    """Draw a result, and return the matplotlib figure.

    Parameters
    ----------
    subject, what : what to draw, and which of its plots. The first is the default.

        - A map, as a stack or a GeoTIFF: any of its bands.
        - What `read_wells` returned: "wells".
        - A fitted `CopulaModel`: "fit", "land-use", "wells".
        - What `diagnose` returned: "all", "marginal", "variograms", "directions", "asymmetry",
          "copula-density".
        - What `validate` returned: "calibration", "scores", "misses".
        - A fitted `SeriesModel`: a station's id.
    wells : to mark on a map: what `read_wells` returned, or a fitted model.
    """
    if is_xarray(subject):
        return maps.band_map(picture_of_stack(subject, what), _marked(wells))
    if isinstance(subject, str | os.PathLike):
        return maps.band_map(picture_of_file(subject, what), _marked(wells))
    if wells is not None:
        raise InputError("wells are marked on a map only. Leave them out, or give a map.")
    if isinstance(subject, SeriesModel):
        return plot_series(subject, what)
    for kind, plots in _PLOTS.items():
        if isinstance(subject, kind):
            what = next(iter(plots)) if what is None else what
            require_choice("what", what, list(plots))
            return plots[what](subject)
    raise InputError(
        f"A {type(subject).__name__} has no plot. Give a map, wells, a fitted model, or what "
        "diagnose or validate returned."
    )


def _marked(wells: Any) -> Any:
    if isinstance(wells, CopulaModel):
        return wells_of(wells._fit)
    return None if wells is None else as_wells(wells, {})
