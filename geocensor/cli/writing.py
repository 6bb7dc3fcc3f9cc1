"""Writing a map, and saying what is in it."""

from pathlib import Path
from typing import Any

from geocensor.api.fit import Fit
from geocensor.base.notices import notify
from geocensor.cli.console import Console
from geocensor.raster.geotiff import write_geotiff
from geocensor.raster.pyramid import BandStatistics
from geocensor.raster.tiles import Tiles

_BANDS_LISTED = 8


def write_map(
    tiles: Tiles, fit: Fit, path: Path, overwrite: bool, running: dict[str, Any], out: Console
) -> dict[str, BandStatistics]:
    statistics = write_geotiff(tiles, path, overwrite=overwrite, **running)
    (height, width), metres = tiles.grid.shape, tiles.grid.cell_metres[1]
    valid = max(band.valid for band in statistics.values())
    out.say(
        f"Wrote {path}: {width:,} x {height:,} cells of {metres:,.4g} m, {valid:,} with values."
    )
    _list_bands(statistics, out)
    expected = statistics.get("expected")
    if expected and expected.negative and fit.wells.upper.min() >= 0:
        notify(
            f"{expected.negative:,} cells have a negative expected value, though no well has. They "
            "are left as they are. The default method and marginal give none."
        )
    return statistics


def write_difference(
    stack: Any, path: Path, overwrite: bool, running: dict[str, Any], out: Console
) -> None:
    statistics = write_geotiff(stack, path, overwrite=overwrite, **running)
    out.say(f"Wrote {path}: the differences.")
    _list_bands(statistics, out)


def _list_bands(statistics: dict[str, BandStatistics], out: Console) -> None:
    for name, band in list(statistics.items())[:_BANDS_LISTED]:
        span = f"{band.minimum:.3g} to {band.maximum:.3g}, mean {band.mean:.3g}"
        out.say(f"  {name:<15} {span if band.valid else 'not defined'}")
