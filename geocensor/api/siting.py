"""Proposing the places of new wells."""

import dataclasses
import math
from numbers import Integral
from typing import Any

import geopandas as gpd
import numpy as np

from geocensor.analysis.realisations import require_field
from geocensor.analysis.siting import propose, spread_subset
from geocensor.api.columns import with_columns
from geocensor.api.coverage import ground_areas
from geocensor.api.fit import Fit
from geocensor.api.mapping import Cells
from geocensor.api.points import locate_points
from geocensor.api.simulation import sites_in
from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.base.limits import MAX_PROPOSALS, require_at_most
from geocensor.base.notices import notify
from geocensor.raster.planning import Region
from geocensor.raster.tiles import TILE

_EXTENT = ("resolution", "like", "bounds", "mask", "output_crs")
_NODES = 12_000
_MOST_SCANNED = 20_000_000
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 100, 2_500
_WELLS_BY_CANDIDATES = 20_000_000
_SLIGHT = 1e-4


def require_proposals(count: object) -> int:
    if not isinstance(count, Integral) or isinstance(count, bool) or count < 1:
        raise InputError(f"-n cannot be {count!r}. Give a whole number of places, 1 or more.")
    require_at_most(int(count), MAX_PROPOSALS, "places", "Sample some first, and then ask again.")
    return int(count)


def proposed_table(
    fit: Fit,
    count: int,
    thresholds: tuple[float, ...],
    candidates: Any,
    at_depth: float | None,
    where: dict[str, Any],
) -> gpd.GeoDataFrame:
    """`where` holds the options for the grid, and those for reading the candidates."""
    reading = {name: value for name, value in where.items() if name not in _EXTENT}
    if reading and candidates is None:
        raise InputError(f"{', '.join(reading)}: with no candidates only a grid's options apply.")
    cells = Cells.plan(fit, at_depth, **{name: where[name] for name in _EXTENT if name in where})
    grid = cells.region.grid
    field = require_field(fit.method, fit.settings.method, "choosing new wells")
    if len(thresholds) != 1:
        raise InputError("New wells are chosen against one threshold. Give it with --threshold.")
    rows, columns, step = _lattice(cells.region)
    nodes = dataclasses.replace(sites_in(cells, rows, columns), spacing=None)
    areas = ground_areas(grid, rows) * step**2 / 1e6
    if candidates is None:
        points = gpd.points_from_xy(*grid.coordinates(rows, columns), crs=grid.crs)
        frame, sites = gpd.GeoDataFrame(geometry=points), nodes
    else:
        depth = cells.depth if math.isfinite(cells.depth) else None
        places, sites = locate_points(fit, candidates, depth, reading)
        frame = places.frame[places.placed]
    chances = fit.method.predict(sites).exceedance(np.array(thresholds))[:, 0]
    most = np.clip(_WELLS_BY_CANDIDATES // len(fit.wells), _FEWEST_CANDIDATES, _MOST_CANDIDATES)
    tried = spread_subset(sites.plane, chances * (1 - chances), max(int(most), 2 * count))
    if len(tried) < count:
        remedy = "a finer --resolution" if candidates is None else "more candidates"
        raise InputError(f"{count:,} places cannot be chosen among {len(tried):,}. Give {remedy}.")
    if candidates is not None and len(tried) < len(sites):
        notify(
            f"Of the {len(sites):,} candidates {len(tried):,} were compared: among close ones, "
            "that whose side of the threshold is least certain."
        )
    found = propose(fit.method, field, nodes, areas, sites.take(tried), thresholds[0], count)
    if found.misclassified[0] - found.misclassified[-1] < _SLIGHT * areas.sum():
        notify(
            f"No place would change the map much against the threshold {thresholds[0]:g}, so the "
            "ranking means little. Check the threshold's unit, and that candidates lie on the map."
        )
    added = {
        "rank": np.arange(1, count + 1),
        f"p_exceed_{thresholds[0]:g}": chances[tried[found.chosen]],
        "gain_km2": -np.diff(found.misclassified),
        "misclassified_km2": found.misclassified[1:],
    }
    chosen = frame.iloc[tried[found.chosen]].reset_index(drop=True)
    return with_columns(chosen, list(added), added, fit)


def _lattice(region: Region) -> tuple[Floats, Floats, int]:
    """The centres of every so-manieth cell of a map, and that step, which is odd."""
    size = region.grid.size
    step = _odd(math.sqrt(size / _NODES))
    rows, columns = _centres(region, step)
    for _ in range(2):  # The map may fill only a little of its grid.
        area = max(len(rows), 1) * step**2
        step = _odd(math.sqrt(max(area / _NODES, size / _MOST_SCANNED)))
        rows, columns = _centres(region, step)
    if not len(rows):
        raise InputError("No cell of the map has a value. Check the mask and the resolution.")
    return rows, columns, step


def _odd(least: float) -> int:
    return math.ceil(least) // 2 * 2 + 1


def _centres(region: Region, step: int) -> tuple[Floats, Floats]:
    thinned, found = region.thinned(step), []
    for window in thinned.grid.windows(TILE):
        found.append(np.argwhere(thinned.inside(window)) + np.array(window[:2]))
    places = (np.concatenate(found) + 0.5) * step
    rows, columns = places[(places < region.grid.shape).all(axis=1)].T
    return rows, columns
