"""`geocensor map`."""

from pathlib import Path
from typing import Any

import click

from geocensor.cli import modelling as shared
from geocensor.cli import options, reporting
from geocensor.cli.console import console
from geocensor.cli.reading import reading_options
from geocensor.cli.running import grid_options, running_options


@click.command(
    "map",
    cls=reporting.Quoted,
    short_help="Map values, their uncertainty and exceedance probabilities.",
)
@shared.wells_argument
@options.output("The GeoTIFF to write.")
@shared.quantity_options
@reading_options
@shared.model_options
@grid_options
@shared.at_depth
@shared.exact
@click.option(
    "--support",
    default="point",
    metavar="NAME",
    help="point (the default) for a new well at each cell's centre, or block for its average.",
)
@running_options
@reporting.report_option
@options.overwrite
@options.quiet
def command(
    wells: Path,
    output: Path,
    asked: dict[str, Any],
    reading: dict[str, Any],
    modelling: dict[str, Any],
    extent: dict[str, Any],
    at_depth: float | None,
    exact: bool,
    support: str,
    running: dict[str, Any],
    report: Path | None,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Map the expected value, its 80% interval's width and exceedance probabilities.

    WELLS is a table, a vector file or a model file.
    """
    from geocensor.api.mapping import Cells, map_tiles, require_support
    from geocensor.cli.writing import write_map
    from geocensor.raster.geotiff import require_raster_path

    require_raster_path(output, overwrite)
    reporting.require_report_path(report, overwrite)
    shared.require_quantities(asked)
    require_support(support, exact)
    with console(quiet) as out:
        model = shared.model_from(wells, reading, modelling, extent=extent)
        out.say(model.summary())
        cells = Cells.plan(model._fit, at_depth, **extent)
        quantities = shared.quantities_of(model, asked)
        tiles = map_tiles(cells, quantities, exact, support=support)
        statistics = write_map(tiles, model._fit, output, overwrite, running, out)
        if report:
            from geocensor.report.documents import WrittenMap, write_map_report

            written = WrittenMap(output, tiles, statistics, quantities.thresholds, extent)
            write_map_report(report, model._fit, written, reporting.this_run(wells, out), overwrite)
            out.say(f"Wrote {report}. Open it in a browser.")
