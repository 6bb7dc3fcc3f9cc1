"""The report's maps, and what they amount to."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geocensor.api.fit import Fit
from geocensor.dependence.correlation import format_distance
from geocensor.raster.pyramid import BandStatistics
from geocensor.raster.tiles import Band, Tiles
from geocensor.report import about_wells, page
from geocensor.report.maps import band_map
from geocensor.report.page import Html
from geocensor.report.pictures import MOST_PIXELS, picture_of_file
from geocensor.report.style import number
from geocensor.report.wording import amount, limit, percent

Statistics = Mapping[str, BandStatistics]

_MOST_DRAWN = 12
_MOST_PLACES = 20_000
_REMOTE = 2.0
"""Times the distance within which nine wells in ten have a neighbour."""
_NOTEWORTHY = 0.05


def headlines(
    fit: Fit, tiles: Tiles, statistics: Statistics, thresholds: tuple[float, ...]
) -> Iterator[str]:
    if (expected := statistics["expected"]).valid:
        low, mean, high = (number(v) for v in (expected.minimum, expected.mean, expected.maximum))
        text = f"On the map the expected value runs from {low} to {high}, with a mean of {mean}"
        yield f"{text} {fit.unit}".strip() + _at_depth(tiles) + "."
    for threshold in thresholds[:_MOST_DRAWN]:
        text, chance = about_wells.exceeding(fit, threshold), statistics[f"p_exceed_{threshold:g}"]
        if chance.valid:
            what = "the cells' averages" if _of_blocks(tiles) else "the mapped area"
            text += f" The model expects {percent(chance.mean)} of {what} to exceed it."
        yield text


def remoteness(fit: Fit, path: Path) -> Iterator[str]:
    """Warn where much of the map lies farther from the wells than they lie from each other."""
    picture, plane = picture_of_file(path), np.unique(fit.wells.sites.plane, axis=0)
    rows, columns = np.nonzero(np.isfinite(picture.values))
    if len(plane) < 2 or not len(rows):
        return
    step, wells = len(rows) // _MOST_PLACES + 1, KDTree(plane)
    x, y = picture.grid.coordinates(rows[::step] + 0.5, columns[::step] + 0.5)
    reach = _REMOTE * float(np.quantile(wells.query(plane, k=2)[0][:, 1], 0.9))
    distances = wells.query(fit.surroundings.ground.project(x, y, picture.grid.crs))[0]
    if (share := float(np.mean(distances > reach))) >= _NOTEWORTHY:
        yield (
            f"About {percent(share)} of the mapped area lies more than {format_distance(reach)} "
            "from any well. Few wells lie so far from each other, so the check at the wells says "
            "little about those parts."
        )


def section(
    fit: Fit, wells: Any, path: Path, tiles: Tiles, statistics: Statistics, thresholds: Any
) -> list[Html]:
    (height, width), metres = tiles.grid.shape, tiles.grid.cell_metres[1]
    holds = "its own average" if _of_blocks(tiles) else "a new well at its centre"
    text = (
        f"{path.name} has {width:,} by {height:,} cells of {amount(metres, 'm')}. Each cell "
        f"describes {holds}{_at_depth(tiles)}. Blank cells were not mapped."
    )
    if max(height, width) > MOST_PIXELS:
        text += " The pictures are coarser than the file."
    parts = [page.paragraph(text)]
    defined = [band for band in tiles.bands if statistics[band.name].valid]
    defined.sort(key=lambda band: (band.name != "expected", not band.name.startswith("p_exceed")))
    limits = {f"p_exceed_{value:g}": limit(value, fit.unit) for value in thresholds}
    for band in defined[:_MOST_DRAWN]:
        drawn = band_map(picture_of_file(path, band.name), wells)
        parts.append(page.figure(drawn, f"Map: {band.description}", _caption(band, limits)))
    if others := [band.name for band in defined[_MOST_DRAWN:]]:
        parts.append(page.aside(f"The file also holds {', '.join(others)}."))
    if empty := [band.name for band in tiles.bands if not statistics[band.name].valid]:
        parts.append(page.aside(f"Not drawn, as no cell has a value: {', '.join(empty)}."))
    return parts


def _of_blocks(tiles: Tiles) -> bool:
    return (tiles.attrs or {}).get("support") == "block"


def _at_depth(tiles: Tiles) -> str:
    depth = (tiles.attrs or {}).get("depth")
    return f", at a depth of {depth}" if depth else ""


def _caption(band: Band, limits: Mapping[str, str]) -> str:
    if band.name in limits:
        return (
            f"The chance of a value above {limits[band.name]}. Of ten places marked 30%, about "
            "three should exceed it. It can be sizeable where the expected value is lower."
        )
    if band.name.startswith("q"):
        return f"The value should stay below this level with a chance of {band.name[1:]}%."
    return {
        "expected": "The average of the values that are possible at each place. Single wells lie "
        "above and below it, so it does not show by itself whether a limit is kept.",
        "ci80_width": "How uncertain the map is: the width of the range that should hold the value "
        "8 times in 10. Darker is less certain.",
        "sd": "The standard deviation, another measure of uncertainty. Darker is less certain.",
        "intermittency": "Where the method takes the value to be above its cut-off.",
    }.get(band.name, band.description)
