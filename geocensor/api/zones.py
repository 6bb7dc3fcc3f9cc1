"""A fit summed up over polygons.

Expectations come from all the map's cells in a zone. Their uncertainty comes from realisations at
a lattice of nodes in it, whose number does not grow with the zone's size.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from geocensor.analysis import zones as sums
from geocensor.analysis.preference import Preference
from geocensor.analysis.realisations import Realisations, require_count
from geocensor.api.columns import with_columns
from geocensor.api.coverage import (
    box_of,
    clipped,
    coverage,
    ground_areas,
    in_cells,
    nodes_in,
    window_of,
)
from geocensor.api.fit import Fit
from geocensor.api.mapping import Cells
from geocensor.api.quantities import numbers
from geocensor.api.simulation import realisations_of, sites_in
from geocensor.api.threads import in_order
from geocensor.base.arrays import Bools, Floats, Ints
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.raster.grid import Window
from geocensor.raster.planning import Region
from geocensor.raster.polygons import read_polygons
from geocensor.raster.projection import reproject
from geocensor.raster.tiles import TILE

_FEWEST_REALISATIONS = 20
_FEWEST_CELLS = 200
"""A zone of fewer cells takes its expectations from its nodes, which are closer together."""
_ALL_NODES, _FEWEST_NODES, _USUAL_NODES, _MOST_NODES = 60_000, 100, 1_000, 50_000
_NODES_A_WELL = 10
_NODES_A_GROUP = 8_000
_WHOLE = 0.99
_NAMED = 5


def read_zones(source: Any, crs: Any) -> gpd.GeoDataFrame:
    """A bare shapely geometry has the wells' `crs`."""
    return read_polygons(
        source, "zone layer", crs if isinstance(source, shapely.Geometry) else None
    )


def checked_fractions(given: Any, count: int) -> tuple[float, ...]:
    if require_count(count) < _FEWEST_REALISATIONS:
        raise InputError(f"-n {count} gives no interval. Ask for {_FEWEST_REALISATIONS} or more.")
    fractions = numbers(given, "--fraction")
    if wrong := [fraction for fraction in fractions if not 0 < fraction < 1]:
        raise InputError(
            f"--fraction cannot be {wrong[0]:g}. Give a share above 0 and below 1, such as 0.2."
        )
    return fractions


def zone_cells(fit: Fit, at_depth: float | None, extent: dict[str, Any]) -> Cells:
    """A map's cells. Unless their extent is given, they go on beyond the wells for half of it."""
    cells = Cells.plan(fit, at_depth, **extent)
    if any(extent.get(name) is not None for name in ("like", "bounds", "mask")):
        return cells
    grid, pad = cells.region.grid, max(cells.region.grid.shape) // 2
    wider = grid.part(Window(-pad, -pad, grid.shape[0] + 2 * pad, grid.shape[1] + 2 * pad))
    return Cells(fit, Region(wider, None, cells.region.land_use), cells.depth)


def zone_table(
    cells: Cells,
    frame: gpd.GeoDataFrame,
    thresholds: tuple[float, ...],
    fractions: tuple[float, ...],
    count: int,
    seed: int | None,
    workers: int | None,
) -> gpd.GeoDataFrame:
    fit, grid = cells.fit, cells.region.grid
    shapes, kept = in_cells(frame.geometry.to_numpy(), frame.crs, grid, "The zone layer")
    drawn, preference = None, None
    if fit.method.spatial is not None:
        drawn = realisations_of(fit, count, seed, "a zone")
        preference = Preference.detect(fit.method.spatial)
    job = _Zones(cells, shapes, _wells_in(frame, fit), thresholds, fractions, drawn, preference)
    totals, spreads, valid = job.run(workers)
    if not valid.any():
        raise InputError(
            f"None of the {len(frame):,} zones lies on the map, near the wells. Check that the "
            f"zones' coordinates are in their CRS ({frame.crs.name}), and the wells' in theirs."
        )
    means, sd, skewness = sums.statistics(totals, job.origin)
    columns = {"expected": means[:, 0], "q10": spreads[:, 0, 0], "q90": spreads[:, 0, 1]}
    for number, threshold in enumerate(thresholds, 1):
        name = f"share_exceed_{threshold:g}"
        columns[name] = means[:, number]
        columns |= {f"{name}_q10": spreads[:, number, 0], f"{name}_q90": spreads[:, number, 1]}
        for place, fraction in enumerate(fractions, 2):
            columns[f"p_{name}_over_{100 * fraction:g}pct"] = spreads[:, number, place]
    columns |= {"map_sd": sd, "map_skewness": skewness, "wells": job.wells}
    columns["mapped_share"] = np.minimum(kept * valid, 1.0).round(4)
    _notice_gaps(frame, columns["mapped_share"], valid > 0, fit)
    if preference is not None:
        high = "high" if preference.strength > 0 else "low"
        notify(
            f"The wells crowd where values are {high}. If they were placed by knowledge that the "
            f"model lacks, the map is too {high} between them. The zones' intervals and "
            "probabilities give that an even chance, and are wider for it. If the reason is known, "
            "give it as --land-use or --covariate."
        )
    return with_columns(frame, list(columns), columns, fit)


def _wells_in(frame: gpd.GeoDataFrame, fit: Fit) -> Ints:
    wells = shapely.points(*reproject(fit.x, fit.y, fit.crs, frame.crs))
    found = shapely.STRtree(wells).query(frame.geometry.to_numpy(), "intersects")
    return np.bincount(found[0], minlength=len(frame))


@dataclass(frozen=True, eq=False)
class _Zones:
    cells: Cells
    shapes: np.ndarray
    """In the grid's cells."""
    wells: Ints
    thresholds: tuple[float, ...]
    fractions: tuple[float, ...]
    drawn: Realisations | None
    preference: Preference | None

    @cached_property
    def origin(self) -> float:
        """A typical value. Moments about it lose no digits."""
        upper = self.cells.fit.wells.upper
        return float(np.median(upper[np.isfinite(upper)])) if np.isfinite(upper).any() else 0.0

    def run(self, workers: int | None) -> tuple[Floats, Floats, Floats]:
        """For each zone its sums, the spreads of its averages, and the share with values."""
        count, areas = len(self.shapes), shapely.area(self.shapes)
        totals, valid = np.zeros((count, sums.MOMENTS + len(self.thresholds))), np.zeros(count)
        spreads = np.full((count, 1 + len(self.thresholds), 2 + len(self.fractions)), np.nan)
        tiles = self._tiles(np.flatnonzero(areas >= _FEWEST_CELLS))
        for zones, found, covered in in_order("Mapping", self._over_cells, tiles, workers):
            totals[zones] += found
            valid[zones] += covered / areas[zones]
        groups = [(zones, totals[zones]) for zones in self._groups(np.flatnonzero(areas > 0))]
        results = in_order("Simulating", lambda group: self._over_nodes(*group), groups, workers)
        for (zones, _), (found, spread, covered) in zip(groups, results, strict=True):
            valid[zones] = np.where(valid[zones] > 0, valid[zones], covered / areas[zones])
            totals[zones], spreads[zones] = found, spread
        return totals, spreads, valid

    def _tiles(self, zones: Ints) -> list[tuple[Window, Ints]]:
        tree = shapely.STRtree(self.shapes[zones])
        windows = self.cells.region.grid.windows(TILE)
        found = ((window, tree.query(box_of(window), "intersects")) for window in windows)
        return [(window, zones[near]) for window, near in found if len(near)]

    def _over_cells(self, tile: tuple[Window, Ints]) -> tuple[Ints, Floats, Floats]:
        window, zones = tile
        fit, region = self.cells.fit, self.cells.region
        inside, rows, places, shares = region.inside(window), [], [], []
        for number, shape in enumerate(clipped(self.shapes[zones], box_of(window))):
            own = window if shape.is_empty else window_of(shape).overlap(window)
            covered = coverage(shape, own) * inside[own.slices(window)]
            down, across = np.nonzero(covered)
            rows.append(np.full(len(down), number))
            places.append((down + own.row, across + own.column))
            shares.append(covered[down, across])
        (down, across), owners, share = np.hstack(places), np.hstack(rows), np.hstack(shares)
        if not len(share):
            return zones[:0], np.zeros((0, sums.MOMENTS + len(self.thresholds))), np.zeros(0)
        flat = (down - window.row) * window.width + across - window.column
        used = np.zeros(window.shape, bool)
        used.ravel()[flat] = True
        needed = fit.method.neighbourhoods
        sites = fit.surroundings.on(region.grid, window, used, self.cells.depth, needed)
        terms = sums.summands(fit.method.predict(sites), self.thresholds, self.origin)
        matrix = sums.averaging(owners, share * ground_areas(region.grid, down + 0.5), len(zones))
        covered = np.bincount(owners, share, len(zones))
        return zones, matrix @ terms[np.cumsum(used)[flat] - 1], covered

    @cached_property
    def _node_counts(self) -> Ints:
        usual = np.clip(_ALL_NODES // len(self.shapes), _FEWEST_NODES, _USUAL_NODES)
        return np.clip(_NODES_A_WELL * self.wells, usual, _MOST_NODES)

    def _groups(self, zones: Ints) -> list[Ints]:
        """Zones close together, which share the work of kriging and of reading land use."""
        if not len(zones):
            return []
        zones = zones[np.argsort(gpd.GeoSeries(self.shapes[zones]).hilbert_distance().to_numpy())]
        group = np.cumsum(self._node_counts[zones]) // _NODES_A_GROUP
        return np.split(zones, np.flatnonzero(np.diff(group)) + 1)

    def _over_nodes(self, zones: Ints, totals: Floats) -> tuple[Floats, Floats, Floats]:
        """Complete the sums of zones with no cells, and simulate all."""
        spreads = np.full((len(zones), 1 + len(self.thresholds), 2 + len(self.fractions)), np.nan)
        nodes = [nodes_in(self.shapes[zone], int(self._node_counts[zone])) for zone in zones]
        owners = np.repeat(np.arange(len(zones)), [len(part[0]) for part in nodes])
        kept = self._on_map(*np.hstack(nodes)[:2])
        (rows, columns, areas), owners = np.hstack(nodes)[:, kept], owners[kept]
        covered = np.bincount(owners, areas, len(zones))
        if not kept.any():
            return totals, spreads, covered
        sites, grid = sites_in(self.cells, rows, columns), self.cells.region.grid
        matrix = sums.averaging(owners, areas * ground_areas(grid, rows), len(zones))
        law = self.cells.fit.method.predict(sites)
        own = matrix @ sums.summands(law, self.thresholds, self.origin)
        totals = np.where(totals[:, :1] > 0, totals, own)
        if self.drawn is not None:
            found = covered > 0
            means = sparse.diags_array(1 / own[found, 0]) @ matrix[found]
            expected = [sums.statistics(part[found], self.origin)[0] for part in (own, totals)]
            averages = sums.simulated_averages(
                self.drawn, self.preference, sites, means.tocsc(), self.thresholds, *expected
            )
            spreads[found] = sums.spreads_of(averages, self.fractions)
        return totals, spreads, covered

    def _on_map(self, rows: Floats, columns: Floats) -> Bools:
        region = self.cells.region
        down = rows.clip(0, region.grid.shape[0] - 1).astype(int)
        across = columns.clip(0, region.grid.shape[1] - 1).astype(int)
        kept = np.ones(len(rows), bool)
        if region.edges is not None:
            outline, tiles = (
                Region(region.grid, region.edges),
                (down // TILE << 32) + across // TILE,
            )
            for members in (np.flatnonzero(tiles == tile) for tile in np.unique(tiles)):
                window = Window.around(down[members], across[members])
                inside = outline.inside(window)
                kept[members] = inside[down[members] - window.row, across[members] - window.column]
        if region.land_use is not None:
            kept &= region.land_use.covers(*region.grid.coordinates(rows, columns), region.grid.crs)
        return kept


def _notice_gaps(frame: gpd.GeoDataFrame, shares: Floats, mapped: Bools, fit: Fit) -> None:
    if not mapped.all():
        notify(
            f"Zones off the map get no values: {_named(frame, ~mapped)}. They lie far from the "
            "wells, outside the extent asked for, or where there is no land use."
        )
    if (partly := mapped & (shares < _WHOLE)).any():
        notify(
            f"Zones partly off the map: {_named(frame, partly)}. Their values describe the rest, "
            "whose share of the area is the column mapped_share."
        )
    if fit.method.spatial is None:
        notify(
            f"Intervals for zones come from simulated maps, which {fit.settings.method} does not "
            "give, so they are left empty. The default method gives them."
        )


def labels_of(frame: gpd.GeoDataFrame) -> list[str]:
    """Name zones by their first column of distinct texts, or else by their row."""
    for _, column in frame.drop(columns=frame.active_geometry_name).items():
        labels = column.tolist()
        if all(isinstance(label, str) for label in labels) and column.is_unique:
            return labels
    rows = frame.index if frame.index.dtype.kind == "i" else range(len(frame))
    return [f"row {row + 1}" for row in rows]


def _named(frame: gpd.GeoDataFrame, chosen: Bools) -> str:
    names = [label for label, is_in in zip(labels_of(frame), chosen, strict=True) if is_in]
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
