"""`geocensor scenario`."""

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
    "scenario", cls=options.Command, short_help="Map what a change of land use would do."
)
@shared.wells_argument
@options.output("The GeoTIFF to write. Its change from today goes to NAME_difference.tif.")
@click.option("--new-land-use", metavar="FILE", help="The changed land use, whole or in part.")
@click.option(
    "--reclassify",
    multiple=True,
    metavar="OLD=NEW",
    help="Turn a class or group into another, as in arable=forest or 3=1. Repeatable.",
)
@click.option("--within", metavar="POLYGONS", help="Change the land use only here.")
@shared.quantity_options
@reading_options
@shared.model_options
@grid_options
@shared.at_depth
@running_options
@options.overwrite
@options.quiet
def command(
    wells: Path,
    output: Path,
    new_land_use: str | None,
    reclassify: tuple[str, ...],
    within: str | None,
    asked: dict[str, Any],
    reading: dict[str, Any],
    modelling: dict[str, Any],
    extent: dict[str, Any],
    at_depth: float | None,
    running: dict[str, Any],
    overwrite: bool,
    quiet: bool,
) -> None:
    """Map the model on changed land use, and the difference that this makes.

    WELLS is a table, a vector file or a model file. The result is an association at steady state:
    it knows no travel time.
    """
    from dataclasses import replace

    from geocensor.api.difference import difference
    from geocensor.api.mapping import Cells, map_tiles
    from geocensor.cli.writing import write_difference, write_map
    from geocensor.raster.geotiff import require_raster_path

    require_raster_path(output, overwrite)
    change = require_raster_path(output.with_stem(f"{output.stem}_difference"), overwrite)
    shared.require_quantities(asked)
    if (new_land_use is None) == (not reclassify):
        raise InputError("Give either --new-land-use or --reclassify.")
    changes = _changes(reclassify)
    with console(quiet) as out:
        model = shared.model_from(wells, reading, modelling, extent=extent)
        changed = model.scenario(new_land_use, reclassify=changes, within=within)
        out.say(changed.summary())
        cells, quantities = (
            Cells.plan(model._fit, at_depth, **extent),
            shared.quantities_of(model, asked),
        )
        tiles = map_tiles(replace(cells, fit=changed._fit), quantities)
        write_map(tiles, changed._fit, output, overwrite, running, out)
        today = map_tiles(cells, quantities).dataset()
        write_difference(difference(output, today), change, overwrite, running, out)


def _changes(words: tuple[str, ...]) -> dict[str, str]:
    changes: dict[str, str] = {}
    for word in words:
        old, _, new = (part.strip() for part in word.partition("="))
        if not (old and new):
            raise InputError(f"--reclassify cannot be {word!r}. Write it as in arable=forest.")
        if changes.setdefault(old, new) != new:
            raise InputError(f"--reclassify changes {old} in two ways. Keep one.")
    return changes
