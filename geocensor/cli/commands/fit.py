"""`geocensor fit`."""

from pathlib import Path
from typing import Any

import click

from geocensor.base.files import require_writable
from geocensor.cli import options
from geocensor.cli.console import console
from geocensor.cli.modelling import model_from, model_options, wells_argument
from geocensor.cli.reading import reading_options


@click.command("fit", cls=options.Command)
@wells_argument
@options.output("The model file to write, such as nitrate.model.")
@reading_options
@model_options
@options.overwrite
@options.quiet
def command(
    wells: Path,
    output: Path,
    reading: dict[str, Any],
    modelling: dict[str, Any],
    overwrite: bool,
    quiet: bool,
) -> None:
    """Fit a model and save it. Other commands take the file in place of WELLS.

    WELLS is a table or a vector file.
    """
    require_writable(output, overwrite)
    with console(quiet) as out:
        model = model_from(wells, reading, modelling)
        model.save(output, overwrite=overwrite)
        out.say(f"{model.summary()}\nWrote {output}.")
