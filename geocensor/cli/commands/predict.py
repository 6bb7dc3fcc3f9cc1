"""`geocensor predict`."""

from pathlib import Path
from typing import Any

import click

from geocensor.base.errors import InputError
from geocensor.cli import modelling as shared
from geocensor.cli import options
from geocensor.cli.console import console
from geocensor.cli.reading import reading_options


@click.command("predict", cls=options.Command)
@shared.wells_argument
@click.option(
    "--at",
    "points",
    required=True,
    type=click.Path(path_type=Path),
    metavar="POINTS",
    help="A table or vector file. Points without a CRS share the wells'.",
)
@options.output("The table to write: .csv, .gpkg, .geojson or .parquet.")
@shared.quantity_options
@reading_options
@shared.model_options
@shared.at_depth
@shared.exact
@options.overwrite
@options.quiet
def command(
    wells: Path,
    points: Path,
    output: Path,
    asked: dict[str, Any],
    reading: dict[str, Any],
    modelling: dict[str, Any],
    at_depth: float | None,
    exact: bool,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Give a map's quantities at points, in their order.

    WELLS is a table, a vector file or a model file.
    """
    from geocensor.wells.write import require_table_path, write_table

    require_table_path(output, overwrite)
    shared.require_quantities(asked)
    if not points.exists():
        raise InputError(f"{points} does not exist. Check the path given to --at.")
    with console(quiet) as out:
        model = shared.model_from(wells, reading, modelling, shared.POINT_READING)
        out.say(model.summary())
        layout = shared.point_reading(reading)
        table = model.predict(points, exact=exact, at_depth=at_depth, **asked, **layout)
        write_table(table, output, overwrite)
        out.say(f"Wrote {output}: {len(table):,} points.")
