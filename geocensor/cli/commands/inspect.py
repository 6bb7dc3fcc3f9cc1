"""`geocensor inspect`."""

import json
from pathlib import Path
from typing import Any

import click

from geocensor.cli import options
from geocensor.cli.console import console
from geocensor.cli.modelling import model_from, wells_argument
from geocensor.cli.reading import reading_options


@click.command("inspect", cls=options.Command, short_help="Show how a file of wells is read.")
@wells_argument
@reading_options
@options.output("Write the wells as read: .csv, .gpkg, .geojson or .parquet.", required=False)
@options.as_json
@options.overwrite
@options.quiet
def command(
    wells: Path,
    reading: dict[str, Any],
    output: Path | None,
    as_json: bool,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Show how a file of wells is read, and what became of every row.

    WELLS is a table, a vector file or a model file.
    """
    from geocensor.wells.cleaned import self_describing
    from geocensor.wells.summary import describe, itemise, summarise
    from geocensor.wells.write import require_table_path, write_table

    if output:
        require_table_path(output, overwrite)
    with console(quiet) as out:
        table = _read(wells, reading)
        if output:
            write_table(self_describing(table), output, overwrite)
        if as_json:
            click.echo(json.dumps(summarise(table), indent=2))
        else:
            out.say(f"{describe(table)}\n{itemise(table)}")


def _read(wells: Path, reading: dict[str, Any]) -> Any:
    from geocensor.api.model_file import is_model_file
    from geocensor.wells.read import read_wells

    if not is_model_file(wells):
        return read_wells(wells, **reading)
    from geocensor.api.frames import wells_of

    return wells_of(model_from(wells, reading, {})._fit)
