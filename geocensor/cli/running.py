"""Options of the commands that write rasters: which cells, and where they are computed."""

import re
from typing import Any

import click

from geocensor.cli.options import bundle


def _crs(context: click.Context, option: click.Parameter, value: str | None) -> Any:
    if value is None:
        return None
    from geocensor.wells.crs import parse_crs

    return parse_crs(value)


def _metres(context: click.Context, option: click.Parameter, value: str | None) -> float | None:
    if value is None:
        return None
    text = value.strip().lower()
    try:
        return float(re.sub(r"k?m$", "", text)) * (1000 if text.endswith("km") else 1)
    except ValueError:
        raise click.BadParameter(f"{value!r} is no cell size. Give metres, such as 100.") from None


def _scheduler(context: click.Context, option: click.Parameter, value: str | None) -> str | None:
    if value is not None:
        from geocensor.raster.cluster import require_distributed

        require_distributed()  # Now, and not once the model has been fitted.
    return value


grid_options = bundle(
    "extent",
    click.option(
        "--resolution", metavar="METRES", callback=_metres, help="Cell size on the ground."
    ),
    click.option("--like", metavar="RASTER", help="Use exactly this raster's grid."),
    click.option(
        "--bounds",
        type=float,
        nargs=4,
        metavar="WEST SOUTH EAST NORTH",
        help="Map this rectangle, given in the output's CRS.",
    ),
    click.option("--mask", metavar="POLYGONS", help="Map the area of these polygons."),
    click.option(
        "--output-crs",
        metavar="CRS",
        callback=_crs,
        help="CRS of the map. Default: that of --like, the land use, or the wells.",
    ),
)

workers_option = click.option(
    "--workers", type=click.IntRange(min=1), metavar="N", help="Threads. Default: one a core."
)
running_options = bundle(
    "running",
    workers_option,
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        callback=_scheduler,
        help="Compute the tiles on this dask cluster.",
    ),
)
