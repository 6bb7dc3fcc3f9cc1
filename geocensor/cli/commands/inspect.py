"""`geocensor inspect`."""

import json
from pathlib import Path
from typing import Any

import click

from geocensor.cli import options
from geocensor.cli.console import console
from geocensor.cli.reading import reading_options


@click.command("inspect")
@click.argument("path", metavar="WELLS", type=click.Path(path_type=Path))
@reading_options
@options.output("Write the wells as read: .csv, .gpkg, .geojson or .parquet.", required=False)
@options.as_json
@options.overwrite
@options.quiet
def command(
    path: Path,
    reading: dict[str, Any],
    output: Path | None,
    as_json: bool,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Show how a file of wells is read, and what became of every row."""
    from geocensor.wells.cleaned import self_describing
    from geocensor.wells.read import read_wells
    from geocensor.wells.summary import describe, itemise, summarise
    from geocensor.wells.write import require_table_path, write_table

    if output:
        require_table_path(output, overwrite)
    with console(quiet) as out:
        wells = read_wells(path, **reading)
        if output:
            write_table(self_describing(wells), output, overwrite)
        if as_json:
            click.echo(json.dumps(summarise(wells), indent=2))
        else:
            out.say(f"{describe(wells)}\n{itemise(wells)}")
