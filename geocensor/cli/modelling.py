"""The options that describe a model and its bands, and the model behind a WELLS argument."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geocensor.cli.options import Decorator, bundle, repeated

if TYPE_CHECKING:
    from geocensor.api.model import CopulaModel
    from geocensor.api.quantities import Quantities

POINT_READING = ("x", "y", "crs", "depth", "decimal", "encoding", "missing")
"""The reading options that also apply to a table of points."""

wells_argument = click.argument("wells", type=click.Path(path_type=Path))

_method = click.option(
    "--method",
    metavar="NAME",
    help="auto (the default), copula, land-use-only, copula-prior, copula-local, copula-forest, "
    "ordinary-kriging, drift-kriging, indicator-kriging, two-step-kriging, emlk, "
    "indicator-cokriging, disjunctive-kriging or rank-kriging.",
)
_settings: list[Decorator] = [
    click.option("--land-use", metavar="FILE", help="Classes: a raster, or FILE:COLUMN."),
    click.option(
        "--groups", metavar="CSV", help="Table of code and group. Default: rare classes pooled."
    ),
    click.option("--nneib", metavar="N", help="Radius: cells (48), 1500m, or auto (the default)."),
    click.option("--kernel", metavar="NAME", help="disc (the default), or decay with distance."),
    click.option(
        "--covariate",
        "covariates",
        multiple=True,
        metavar="FILE",
        help="A further raster or polygons, such as elevation or geology. Repeatable.",
    ),
    click.option(
        "--copula",
        metavar="NAME",
        help="auto, gaussian, v or chi2. Indicator cokriging, disjunctive and rank kriging "
        "also take gumbel.",
    ),
    click.option(
        "--marginal",
        metavar="NAME",
        help="auto, mixed, gamma, exponential, weibull, lognormal, normal, gev or box-cox.",
    ),
    click.option(
        "--correlation",
        metavar="NAMES",
        help="auto, or exponential, spherical, gaussian and matern, joined by +. With a share of "
        "the sill and metres, as in spherical(0.6,25000), they are used as given.",
    ),
    click.option("--anisotropy", metavar="WHEN", help="auto, yes or no."),
    click.option("--likelihood", metavar="NAME", help="auto, or pairwise for every copula."),
    click.option("--trend", type=int, metavar="DEGREE", help="A polynomial in position, 0 to 3."),
    click.option("--seed", type=int, help="Seed of all random draws. Default: 0."),
    click.option(
        "--substitute",
        metavar="WHERE",
        help="Krigings put non-detects at zero, half (the default) or limit.",
    ),
    click.option("--variance", type=float, help="A kriging's total sill. Default: fitted."),
    repeated(
        "--cutoff", "Z", "A cut-off of the indicator krigings. Repeatable. Default: quantiles."
    ),
    click.option("--block", type=float, metavar="METRES", help="emlk: predict means over squares."),
    click.option(
        "--rank-form",
        metavar="NAME",
        help="rank-kriging: percentiles (the default), corrected or simulation.",
    ),
]
model_options = bundle("modelling", _method, *_settings)
model_options_but_method = bundle("modelling", *_settings)

quantity_options = bundle(
    "asked",
    repeated(
        "--threshold",
        "T",
        "Add the probability of exceeding T. Repeatable. Default: the commonest limit.",
    ),
    repeated("--quantile", "P", "Add a quantile, such as 0.9. Repeatable."),
    click.option(
        "--band",
        "bands",
        multiple=True,
        metavar="NAME",
        help="Add sd, information or intermittency.",
    ),
)
exact = click.option("--exact", is_flag=True, help="A point at one well means that well.")
at_depth = click.option(
    "--at-depth", type=float, metavar="DEPTH", help="Predict at this depth. Default: the median."
)


def model_from(
    wells: Path,
    reading: dict[str, Any],
    modelling: dict[str, Any],
    spared: tuple[str, ...] = (),
    extent: dict[str, Any] | None = None,
) -> "CopulaModel":
    """Fit a model to a file of wells, or load a model file.

    A model file refuses options that would need a new fit, except the reading options `spared`.
    The grid options `extent` are checked before a fit, so that their refusal comes at once.
    """
    from geocensor.api.model import CopulaModel, load_model, require_unchanged
    from geocensor.api.model_file import is_model_file

    if not is_model_file(wells):
        return CopulaModel(**modelling)._fit_for(wells, reading, extent)
    model = load_model(wells, land_use=modelling.get("land_use"))
    given = reading | modelling
    require_unchanged(model, {key: given[key] for key in given if key not in (*spared, "land_use")})
    return model


def point_reading(reading: dict[str, Any]) -> dict[str, Any]:
    return {name: reading[name] for name in POINT_READING if name in reading}


def require_quantities(asked: dict[str, Any]) -> None:
    """Check the options for bands before the long work of a fit."""
    from geocensor.api.quantities import Quantities

    Quantities.checked(asked.get("thresholds"), asked.get("quantiles"), asked.get("bands"))


def quantities_of(model: "CopulaModel", asked: dict[str, Any]) -> "Quantities":
    return model._quantities(asked.get("thresholds"), asked.get("quantiles"), asked.get("bands"))
