"""`geocensor simulate`."""

from pathlib import Path
from typing import Any

import click

from geocensor.base.errors import InputError
from geocensor.cli import modelling as shared
from geocensor.cli import options
from geocensor.cli.console import console
from geocensor.cli.reading import reading_options
from geocensor.cli.running import grid_options, running_options


@click.command(
    "simulate",
    cls=options.Command,
    short_help="Draw equally likely maps that agree with the wells.",
)
@shared.wells_argument
@click.option("-n", "count", type=int, required=True, metavar="N", help="How many realisations.")
@options.output("The GeoTIFF to write, or with --at the table.")
@click.option(
    "--at",
    "points",
    type=click.Path(path_type=Path, exists=True),
    metavar="POINTS",
    help="Simulate at the points of this table or vector file, and not on a grid.",
)
@reading_options
@shared.model_options
@grid_options
@shared.at_depth
@shared.exact
@running_options
@options.overwrite
@options.quiet
def command(
    wells: Path,
    count: int,
    output: Path,
    points: Path | None,
    reading: dict[str, Any],
    modelling: dict[str, Any],
    extent: dict[str, Any],
    at_depth: float | None,
    exact: bool,
    running: dict[str, Any],
    overwrite: bool,
    quiet: bool,
) -> None:
    """Draw equally likely maps that agree with the wells, one a band.

    WELLS is a table, a vector file or a model file. --seed draws other maps from a model file too.
    """
    from geocensor.analysis.realisations import require_count
    from geocensor.api.mapping import Cells
    from geocensor.api.simulation import simulated_tiles
    from geocensor.cli.writing import write_map
    from geocensor.raster.geotiff import require_raster_path
    from geocensor.wells.write import require_table_path, write_table

    require_count(count)
    if points and extent:
        raise InputError("--at gives points, so leave out the options for a grid.")
    (require_table_path if points else require_raster_path)(output, overwrite)
    seed, spared = modelling.get("seed"), ("seed", *(shared.POINT_READING if points else ()))
    with console(quiet) as out:
        model = shared.model_from(wells, reading, modelling, spared, None if points else extent)
        out.say(model.summary())
        if points is None:
            tiles = simulated_tiles(Cells.plan(model._fit, at_depth, **extent), count, seed, exact)
            write_map(tiles, model._fit, output, overwrite, running, out)
            return
        layout = shared.point_reading(reading)
        table = model.simulate(count, points, seed=seed, exact=exact, at_depth=at_depth, **layout)
        write_table(table, output, overwrite)
        out.say(f"Wrote {output}: {count:,} realisations at {len(table):,} points.")
