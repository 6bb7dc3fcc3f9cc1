"""The model that users fit, map and save."""

import copy
import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geocensor.api.fit import Fit
from geocensor.api.mapping import Cells, map_tiles
from geocensor.api.model_file import read_model, write_model
from geocensor.api.quantities import Quantities
from geocensor.base.errors import InputError
from geocensor.base.files import PathLike
from geocensor.marginals.distributions import Distribution
from geocensor.marginals.marginal import Marginal
from geocensor.marginals.parametric import from_scipy
from geocensor.methods.settings import Settings
from geocensor.raster.classes import require_neighbourhoods
from geocensor.raster.tiles import TILE

if TYPE_CHECKING:
    import geopandas
    import pandas
    import xarray


class CopulaModel:
    """Turns wells into a distribution at any place.

    A name means "fit this family", and an object "use exactly this". All default to a choice made
    from the wells.

    Parameters
    ----------
    method : "auto", "copula", "land-use-only", "copula-prior", "copula-local", "copula-forest", or
        one of the krigings.
    marginal : "mixed", "gamma", "exponential", "weibull", "lognormal", "normal", "gev", "box-cox",
        or a frozen scipy distribution.
    copula : "gaussian", "v", "chi2", or a copula.
    correlation : families such as "gaussian+exponential", or a sum of structures.
    anisotropy : "auto", "yes" or "no".
    likelihood : "pairwise" fits the Gaussian copula by pairs of wells, as the others are.
    trend : the degree of a polynomial in position, 0 to 3.
    land_use : a raster or polygons of classes.
    groups : a CSV table of code and group, or a dict of {group: codes}.
    nneib : the radius of a neighbourhood, in land-use cells (48) or as a distance ("1500m").
    kernel : "disc" weighs a neighbourhood's cells alike, and "decay" by their distance.
    covariates : further rasters or polygons, of amounts or of classes.
    depth : the wells' column of depths. Not needed if `read_wells` was given it.
    seed : of all that is drawn at random.
    substitute : the krigings put non-detects at "zero", at "half" their limit or at the "limit".
    variance : a kriging's total sill. By default it is fitted.
    cutoffs : of the indicator krigings. By default quantiles.
    block : for "emlk", the side in metres of the square whose mean is predicted.
    rank_form : for "rank-kriging": "percentiles", "corrected" or "simulation".

    Examples
    --------
    >>> import geocensor as gc, pandas as pd, scipy.stats
    >>> table = pd.DataFrame({"x": [0, 900], "y": [0, 0], "nitrate": ["12", "<2"]})
    >>> model = gc.CopulaModel(
    ...     marginal=scipy.stats.lognorm(1.0, scale=5),
    ...     copula=gc.GaussianCopula(),
    ...     correlation=gc.Exponential(sill=0.6, scale=1_000),
    ... ).fit(gc.read_wells(table, value="nitrate", crs="local:m"))
    >>> model.predict([(100, 0), (800, 0)], thresholds=[10])["p_exceed_10"].round(2).tolist()
    [0.29, 0.07]
    """

    def __init__(
        self,
        method: str = "auto",
        *,
        marginal: Any = "auto",
        copula: Any = "auto",
        correlation: Any = "auto",
        anisotropy: str | bool = "auto",
        likelihood: str = "auto",
        trend: int = 0,
        land_use: Any = None,
        groups: Any = None,
        nneib: int | str = "auto",
        kernel: str = "disc",
        covariates: Any = (),
        depth: str | None = None,
        seed: int = 0,
        substitute: str = "half",
        variance: float | None = None,
        cutoffs: Any = (),
        block: float | None = None,
        rank_form: str = "percentiles",
    ) -> None:
        if isinstance(anisotropy, bool):
            anisotropy = "yes" if anisotropy else "no"
        self._settings = Settings(
            method=method,
            marginal=marginal if isinstance(marginal, str | Marginal) else from_scipy(marginal),
            copula=copula,
            correlation=correlation,
            anisotropy=anisotropy,
            likelihood=likelihood,
            trend=trend,
            seed=seed,
            substitute=substitute,
            variance=variance,
            cutoffs=cutoffs,
            block=block,
            rank_form=rank_form,
        )
        require_neighbourhoods([], kernel)
        several = isinstance(covariates, list | tuple)
        self._layers = {"land_use": land_use, "groups": groups, "nneib": nneib, "kernel": kernel}
        self._layers["covariates"] = tuple(covariates) if several else (covariates,)
        self._depth = depth
        self._found: Fit | None = None

    def fit(self, wells: Any, **reading: Any) -> "CopulaModel":
        """Fit to what `read_wells` returned, or to a file or frame with that function's options."""
        return self._fit_for(wells, reading, None)

    def grid(
        self,
        *,
        resolution: float | None = None,
        like: Any = None,
        bounds: Sequence[float] | None = None,
        mask: Any = None,
        output_crs: Any = None,
        at_depth: float | None = None,
        thresholds: Any = None,
        quantiles: Any = (),
        bands: Sequence[str] = (),
        exact: bool = False,
        support: str = "point",
        tile: int = TILE,
    ) -> "xarray.Dataset":
        """Return the map as a lazy Dataset with a CRS.

        Its variables are `expected`, `ci80_width`, a `p_exceed_T` for each threshold (by default
        the commonest detection limit), a `qP` for each quantile, and those of `bands`.

        Parameters
        ----------
        resolution : the cell size in ground metres.
        like : a raster whose grid is used exactly.
        bounds : west, south, east and north, in the output's CRS.
        mask : polygons. Cells outside them are NaN.
        at_depth : for a model with depth. By default the wells' median.
        bands : any of "sd", "information" and "intermittency".
        exact : a cell centred on one well describes that well, and not a new one beside it.
        support : "block" describes each cell's average, and not a new well at its centre.
        tile : the side of a chunk, in cells. It changes the values only by rounding.
        """
        quantities = self._quantities(thresholds, quantiles, bands)
        extent = {"resolution": resolution, "like": like, "bounds": bounds, "mask": mask}
        cells = Cells.plan(self._fit, at_depth, output_crs=output_crs, **extent)
        return map_tiles(cells, quantities, exact, tile, support).dataset()

    def predict(
        self,
        points: Any,
        *,
        thresholds: Any = None,
        quantiles: Any = (),
        bands: Sequence[str] = (),
        exact: bool = False,
        at_depth: float | None = None,
        **reading: Any,
    ) -> "geopandas.GeoDataFrame":
        """Return the points, in their order, with a column for each of `grid`'s bands.

        `points` is a file, a frame, or rows of x and y. Without a CRS they share the wells'. With
        `exact`, a point at one well means that well: its value, or for a non-detect its updated
        distribution below the limit. `x`, `y`, `crs` and `depth` say how to read a table.
        """
        from geocensor.api.points import locate_points, predict_table

        quantities = self._quantities(thresholds, quantiles, bands)
        located = locate_points(self._fit, points, at_depth, reading)
        return predict_table(self._fit, *located, quantities, exact)

    def distribution(
        self, points: Any, *, exact: bool = False, at_depth: float | None = None, **reading: Any
    ) -> Distribution:
        """Return the whole distribution at each point.

        It has `mean()` and `sd()`, of shape (points,), and `pdf(values)`, `cdf(values)`,
        `exceedance(values)` and `quantile(levels)`, of shape (points, values).
        """
        from geocensor.api.points import locate_points

        places, sites = locate_points(self._fit, points, at_depth, reading)
        if not places.placed.all():
            raise InputError("Some points have no coordinates. Drop them, or use predict.")
        return self._fit.predict(sites, exact, by_depth=places.depth is not None)

    def simulate(
        self,
        n: int,
        points: Any = None,
        *,
        seed: int | None = None,
        exact: bool = False,
        at_depth: float | None = None,
        tile: int | None = None,
        **options: Any,
    ) -> Any:
        """Return `n` conditional realisations as a lazy DataArray (realisation, y, x).

        `grid`'s options choose the cells. With `points`, read as by `predict`, return those with
        the columns `simulated_1` and so on. `seed` defaults to the model's.
        """
        from geocensor.analysis.realisations import require_count
        from geocensor.api.simulation import simulated_array, simulated_table, simulated_tiles

        n = require_count(n)
        if points is not None:
            return simulated_table(self._fit, points, n, seed, exact, at_depth, options)
        cells = Cells.plan(self._fit, at_depth, **options)
        return simulated_array(simulated_tiles(cells, n, seed, exact, tile))

    def zones(
        self,
        polygons: Any,
        *,
        thresholds: Any = None,
        fractions: Any = 0.2,
        n: int = 512,
        seed: int | None = None,
        at_depth: float | None = None,
        workers: int | None = None,
        **extent: Any,
    ) -> "geopandas.GeoDataFrame":
        """Return the polygons with their mean and their share of area above each threshold.

        Both have an 80% interval from `n` joint realisations, which also give the probability that
        the share passes each of `fractions`. `grid`'s options choose the cells.
        """
        from geocensor.api.zones import checked_fractions, read_zones, zone_cells, zone_table

        asked = self._quantities(thresholds, (), ()).thresholds, checked_fractions(fractions, n)
        frame = read_zones(polygons, self._fit.crs)
        return zone_table(zone_cells(self._fit, at_depth, extent), frame, *asked, n, seed, workers)

    def scenario(
        self, new_land_use: Any = None, *, reclassify: Any = None, within: Any = None
    ) -> "CopulaModel":
        """Return this fitted model on changed land use. Its wells keep theirs.

        Give `new_land_use`, or `reclassify` classes or groups, as in ``{"arable": "forest"}``.
        Polygons `within` confine the change. The result is an association at steady state.
        """
        from geocensor.api.scenario import scenario_of

        changed = copy.copy(self)
        changed._found = scenario_of(self._fit, new_land_use, reclassify, within)
        return changed

    def propose(
        self,
        n: int,
        candidates: Any = None,
        *,
        threshold: float | None = None,
        at_depth: float | None = None,
        **options: Any,
    ) -> "geopandas.GeoDataFrame":
        """Return `n` ranked places that most reduce the area misclassified against a threshold.

        They are among the points `candidates`, or else anywhere on the map. `grid`'s options
        choose that map, and `predict`'s say how to read the points.
        """
        from geocensor.api.siting import proposed_table, require_proposals

        asked = require_proposals(n), self._quantities(threshold, (), ()).thresholds
        return proposed_table(self._fit, *asked, candidates, at_depth, options)

    def land_use_effects(self, *, mask: Any = None, bounds: Any = None) -> "pandas.DataFrame":
        """Return each land-use group's pure distribution: that of a well with only it around.

        The columns are `share_at_wells`, `share_of_region`, `mean`, `q10`, `q50`, `q90`, and
        `information`, the divergence from the overall distribution in bits. `attrs` holds the
        `network_mean`, and the `corrected_mean` for the land use of the region, which is `mask`,
        `bounds` or the wells' hull.
        """
        from geocensor.api.effects import land_use_effects

        return land_use_effects(self._fit, mask=mask, bounds=bounds)

    def contributions(self) -> dict[str, float]:
        """Return the share by which depth, land use and each covariate lower the CRPS.

        Each is left out in turn from a Gaussian copula with all of them, scored by leave-one-out.
        """
        from geocensor.methods.contributions import contributions

        return self._fit.contributions or contributions(self._fit.wells, self._settings.seed)

    def summary(self) -> str:
        """Say what was read and chosen, and how well that validates."""
        width = max(map(len, self._fit.lines)) + 2
        return "\n".join(f"{title + ':':<{width}}{text}" for title, text in self._fit.lines.items())

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a model file. It holds the wells and refers to rasters by path and fingerprint."""
        write_model(self._fit, path, overwrite)

    @property
    def marginal_(self) -> Any:
        """The fitted marginal, with `to_score` and `from_score`. None if the method has none."""
        return getattr(self._fit.method, "marginal", None)

    @property
    def copula_(self) -> Any:
        """The fitted copula. None if the method has none."""
        return self._fit.method.dependence[0]

    @property
    def correlation_(self) -> Any:
        """The fitted correlation, with `nugget` and `structures`. None if the method has none."""
        return self._fit.method.dependence[1]

    def __repr__(self) -> str:
        return f"CopulaModel({self._settings.method!r})" if self._found is None else self.summary()

    @property
    def _fit(self) -> Fit:
        if self._found is None:
            raise InputError("This model is not fitted yet. Call fit(wells) first.")
        return self._found

    def _fit_for(
        self, wells: Any, reading: dict[str, Any], extent: dict[str, Any] | None
    ) -> "CopulaModel":
        from geocensor.api.fitting import fit_table

        self._found = fit_table(wells, reading, self._settings, self._depth, self._layers, extent)
        return self

    def _quantities(self, thresholds: Any, quantiles: Any, bands: Any) -> Quantities:
        usual = self._fit.usual_thresholds
        return Quantities.checked(usual if thresholds is None else thresholds, quantiles, bands)


def load_model(path: str | os.PathLike[str], *, land_use: Any = None) -> CopulaModel:
    """Read a model file. `land_use` points it to its land-use raster, if that has moved."""
    fit = read_model(path)
    around = fit.surroundings.found_in(Path(path).parent)
    if land_use is not None:
        layer = around.land_use.layer.relocated(land_use) if around.land_use else land_use
        around = around.with_land_use(layer)
    return model_of(dataclasses.replace(fit, surroundings=around))


def require_unchanged(model: CopulaModel, options: dict[str, Any]) -> None:
    """Refuse the options that only a new fit could follow."""
    settings = vars(model._fit.settings)
    if fixed := [name for name, value in options.items() if settings.get(name) != value]:
        singular = {"covariates": "covariate", "cutoffs": "cutoff"}
        flags = ", ".join(f"--{singular.get(name, name).replace('_', '-')}" for name in fixed)
        raise InputError(
            f"This is a fitted model, so {flags} cannot change it. Leave that out, or give the "
            "wells."
        )


def model_of(fit: Fit) -> CopulaModel:
    """The model that has this fit, and would repeat it on other wells."""
    model, around = CopulaModel(), fit.surroundings
    model._settings, model._found = fit.settings, fit
    covariates = (*(cover.layer for cover in around.covers), *around.covariates.values())
    model._layers["covariates"] = covariates
    if cover := around.land_use:
        nneib = cover.neighbourhoods[0].radius if len(cover.neighbourhoods) == 1 else "auto"
        model._layers |= {"land_use": cover.layer, "groups": cover.groups}
        model._layers |= {"nneib": nneib, "kernel": cover.kernel}
    return model
