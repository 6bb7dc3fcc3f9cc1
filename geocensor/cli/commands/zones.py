"""`geocensor zones`."""

from pathlib import Path
from typing import Any

import click

from geocensor.cli import modelling as shared
from geocensor.cli import options
from geocensor.cli.console import console
from geocensor.cli.reading import reading_options
from geocensor.cli.running import grid_options, workers_option

_ZONES_LISTED = 12


@click.command(
    "zones", cls=options.Command, short_help="Give each polygon's mean and share above a threshold."
)
@shared.wells_argument
@click.option("--zones", required=True, metavar="POLYGONS", help="A vector file, or FILE:LAYER.")
@options.output("The table to write: .csv, .gpkg, .geojson or .parquet.")
@options.repeated(
    "--threshold", "T", "Add the share of area above T. Repeatable. Default: the commonest limit."
)
@click.option(
    "--fraction",
    "fractions",
    type=float,
    multiple=True,
    default=[0.2],
    metavar="F",
    help="Add the probability that such a share passes F. Repeatable. Default: 0.2.",
)
@click.option("-n", "count", default=512, metavar="N", help="Realisations. Default: 512.")
@reading_options
@shared.model_options
@grid_options
@shared.at_depth
@workers_option
@options.overwrite
@options.quiet
def command(
    wells: Path,
    zones: str,
    output: Path,
    thresholds: tuple[float, ...],
    fractions: tuple[float, ...],
    count: int,
    reading: dict[str, Any],
    modelling: dict[str, Any],
    extent: dict[str, Any],
    at_depth: float | None,
    workers: int | None,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Give each polygon's mean and share of area above a threshold, with 80% intervals.

    WELLS is a table, a vector file or a model file.
    """
    from geocensor.api.zones import checked_fractions, read_zones
    from geocensor.wells.write import require_table_path, write_table

    require_table_path(output, overwrite)
    shared.require_quantities({"thresholds": thresholds})
    checked_fractions(fractions, count)
    with console(quiet) as out:
        frame = read_zones(zones, None)
        model = shared.model_from(wells, reading, modelling, ("seed",), extent)
        out.say(model.summary())
        asked: dict[str, Any] = {
            "thresholds": thresholds or None,
            "fractions": fractions,
            "n": count,
        }
        asked |= {"seed": modelling.get("seed"), "at_depth": at_depth, "workers": workers}
        table = model.zones(frame, **asked, **extent)
        write_table(table, output, overwrite)
        out.say(f"Wrote {output}: {len(table):,} zones.")
        if len(table) <= _ZONES_LISTED:
            out.say(_overview(table, frame))


def _overview(table: Any, frame: Any) -> str:
    from geocensor.api.zones import labels_of

    added = table.iloc[:, len(frame.columns) :].set_axis(labels_of(frame))
    hidden = ("_q10", "_q90", "map_sd", "map_skewness", "mapped_share")
    shown = [name for name in added if not name.endswith(hidden)]
    return added[shown].to_string(float_format="{:.3g}".format)
