"""`geocensor diagnose`."""

import json
from pathlib import Path
from typing import Any

import click

from geocensor.cli import modelling as shared
from geocensor.cli import options
from geocensor.cli.console import console
from geocensor.cli.reading import reading_options


def _lags(context: click.Context, option: click.Parameter, value: str | None) -> Any:
    if value is None:
        return None
    try:
        return [float(edge) for edge in value.split(",")] if "," in value else int(value)
    except ValueError:
        raise click.BadParameter(
            f"{value!r} is neither a number of classes nor edges such as 0,500,2000."
        ) from None


_checks = options.bundle(
    "checks",
    click.option(
        "--lags",
        metavar="N",
        callback=_lags,
        help="The number of lag classes (default: 14), or their edges in metres: 0,500,2000.",
    ),
    options.repeated(
        "--direction",
        "DEGREES",
        "Of a variogram, clockwise from north. Repeatable. Default: 0, 45, 90 and 135.",
    ),
    options.repeated(
        "--threshold",
        "T",
        "Of an indicator variogram. Repeatable. Default: the top half and the top tenth.",
    ),
    click.option(
        "--replicates",
        type=int,
        metavar="N",
        help="Of the goodness-of-fit test. Default: 199. 0 skips it.",
    ),
)


@click.command(
    "diagnose", cls=options.Command, short_help="Check a fitted model against its own wells."
)
@shared.wells_argument
@_checks
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also draw them all: .png, .svg or .pdf.",
)
@reading_options
@shared.model_options
@options.as_json
@options.overwrite
@options.quiet
def command(
    wells: Path,
    checks: dict[str, Any],
    plot: Path | None,
    reading: dict[str, Any],
    modelling: dict[str, Any],
    as_json: bool,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Set a model's marginal, variograms and copula beside those of its wells.

    WELLS is a table, a vector file or a model file.
    """
    from geocensor.api.diagnostics import checked_options, diagnose

    checked_options(**checks)
    if plot:
        from geocensor.report.style import require_plot_path

        require_plot_path(plot, overwrite)
    with console(quiet) as out:
        model = shared.model_from(wells, reading, modelling)
        if not as_json:
            out.say(f"{model.summary()}\n")
        found = diagnose(model, **checks)
        if plot:
            from geocensor.report.diagnostic_plots import overview
            from geocensor.report.style import write_figure

            write_figure(overview(found), plot, overwrite)
    click.echo(json.dumps(found.to_dict(), indent=2, allow_nan=False) if as_json else found)
