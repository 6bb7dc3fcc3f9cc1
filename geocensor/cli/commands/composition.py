"""`geocensor composition`."""

from pathlib import Path
from typing import Any

import click

from geocensor.cli import options
from geocensor.cli.console import console
from geocensor.cli.running import grid_options, running_options


@click.command(
    "composition", cls=options.Command, short_help="Map the shares of land use around every cell."
)
@click.argument("land_use", metavar="LAND_USE")
@click.option("--nneib", required=True, metavar="N", help="Radius: cells (48), or 1500m.")
@click.option("--groups", metavar="CSV", help="Table of code and group. Default: one band a class.")
@click.option(
    "--kernel", default="disc", metavar="NAME", help="disc (the default), or decay with distance."
)
@grid_options
@options.output("The GeoTIFF to write.")
@running_options
@options.overwrite
@options.quiet
def command(
    land_use: str,
    nneib: str,
    groups: str | None,
    kernel: str,
    extent: dict[str, Any],
    output: Path,
    running: dict[str, Any],
    overwrite: bool,
    quiet: bool,
) -> None:
    """Map each land-use group's share of the neighbourhood around every cell.

    LAND_USE is a raster of class codes, or polygons as FILE:COLUMN.
    """
    from geocensor.api.composition import composition_tiles
    from geocensor.raster.geotiff import require_raster_path, write_geotiff

    require_raster_path(output, overwrite)
    with console(quiet) as out:
        tiles = composition_tiles(land_use, nneib, groups, kernel, **extent)
        statistics = write_geotiff(tiles, output, overwrite=overwrite, **running)
        height, width = tiles.grid.shape
        reach = (tiles.attrs or {})["nneib"]
        out.say(f"Wrote {output}: {width:,} x {height:,} cells, shares within {reach}.")
        for name, band in statistics.items():
            out.say(f"  {band.mean:6.1%}  {name}")
