"""`geocensor propose`."""

from pathlib import Path
from typing import Any

import click

from geocensor.cli import modelling as shared
from geocensor.cli import options
from geocensor.cli.console import console
from geocensor.cli.reading import reading_options
from geocensor.cli.running import grid_options


@click.command("propose", cls=options.Command, short_help="Rank places for new wells.")
@shared.wells_argument
@click.option("-n", "count", type=int, required=True, metavar="N", help="How many places.")
@options.output("The ranked points to write: .csv, .gpkg, .geojson or .parquet.")
@click.option(
    "--threshold",
    type=float,
    metavar="T",
    help="The value to classify against. Default: the commonest limit.",
)
@click.option(
    "--candidates",
    type=click.Path(path_type=Path, exists=True),
    metavar="POINTS",
    help="Choose among these points. Default: anywhere on the map.",
)
@reading_options
@shared.model_options
@grid_options
@shared.at_depth
@options.overwrite
@options.quiet
def command(
    wells: Path,
    count: int,
    output: Path,
    threshold: float | None,
    candidates: Path | None,
    reading: dict[str, Any],
    modelling: dict[str, Any],
    extent: dict[str, Any],
    at_depth: float | None,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Rank the places where new wells best settle what is above a threshold.

    WELLS is a table, a vector file or a model file.
    """
    from geocensor.api.siting import require_proposals
    from geocensor.wells.write import require_table_path, write_table

    require_table_path(output, overwrite)
    require_proposals(count)
    shared.require_quantities({"thresholds": threshold})
    spared = shared.POINT_READING if candidates else ()
    with console(quiet) as out:
        model = shared.model_from(wells, reading, modelling, spared, extent)
        out.say(model.summary())
        where = extent | (shared.point_reading(reading) if candidates else {})
        table = model.propose(count, candidates, threshold=threshold, at_depth=at_depth, **where)
        write_table(table, output, overwrite)
        after = table["misclassified_km2"].iloc[-1]
        out.say(
            f"Wrote {output}: {len(table):,} places. With them the area expected to be "
            f"misclassified falls from {after + table['gain_km2'].sum():,.5g} to {after:,.5g} km2."
        )
