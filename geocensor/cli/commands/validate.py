"""`geocensor validate`."""

import json
from pathlib import Path
from typing import Any

import click

from geocensor.cli import options, reporting
from geocensor.cli.console import console
from geocensor.cli.modelling import model_options_but_method, wells_argument
from geocensor.cli.reading import reading_options

_design = options.bundle(
    "design",
    click.option(
        "--method",
        "methods",
        multiple=True,
        metavar="NAME",
        help="Any method of `map`. Repeatable. Default: auto and ordinary-kriging.",
    ),
    click.option(
        "--folds",
        metavar="HOW",
        help="A number (default: 5), loo, blocks, blocks:20km, clusters, clusters:8, or a column.",
    ),
    click.option(
        "--test",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Score on these other wells, in place of folds.",
    ),
    options.repeated(
        "--threshold",
        "T",
        "Score the exceedance of T. Repeatable. Default: the highest detection limit.",
    ),
    click.option("--worth", is_flag=True, help="Also say how many wells a method is worth."),
    click.option("--censoring", is_flag=True, help="Also censor 15 to 85% on purpose."),
)


@click.command("validate", cls=reporting.Quoted)
@wells_argument
@_design
@reading_options
@model_options_but_method
@options.output(
    "Also write the held-out predictions: .csv, .gpkg, .geojson or .parquet.", required=False
)
@reporting.report_option
@options.as_json
@options.overwrite
@options.quiet
def command(
    wells: Path,
    design: dict[str, Any],
    reading: dict[str, Any],
    modelling: dict[str, Any],
    output: Path | None,
    report: Path | None,
    as_json: bool,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Score methods side by side on wells that they were not given.

    WELLS is a table, a vector file or a model file.
    """
    from geocensor.api.validation import validate
    from geocensor.wells.write import require_table_path, write_table

    if output:
        require_table_path(output, overwrite)
    reporting.require_report_path(report, overwrite)
    with console(quiet) as out:
        result = validate(wells, **design, **reading, **modelling)
        if output:
            write_table(result.predictions.reset_index(drop=True), output, overwrite)
        if report:
            from geocensor.report.documents import write_validation_report

            fit = reporting.first_fit(wells, list(result.scores.index), reading, modelling)
            write_validation_report(report, fit, result, reporting.this_run(wells, out), overwrite)
    click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result)
