"""`geocensor indicators`."""

from pathlib import Path
from typing import Any

import click

from geocensor.base.errors import InputError
from geocensor.cli import options
from geocensor.cli.console import console
from geocensor.cli.reading import reading_options


def _file(name: str, description: str) -> options.Decorator:
    return click.option(name, type=click.Path(path_type=Path), metavar="FILE", help=description)


_settings = options.bundle(
    "settings",
    options.repeated("--quantile", "P", "A quantile between 0 and 1. Repeatable. Default: 0.9."),
    click.option(
        "--year-start",
        type=int,
        metavar="MONTH",
        help="First month of a hydrological year, such as 10 or 11. Default: 1.",
    ),
    click.option(
        "--weights",
        type=click.Choice(["kriging", "segments", "equal"]),
        help="How samples are weighted. Default: kriging.",
    ),
    click.option(
        "--quantile-method",
        type=click.Choice(["linear", "empirical", "anamorphosis", "hermite"]),
        help="How quantiles are interpolated. Default: linear.",
    ),
    click.option(
        "--variogram",
        type=float,
        nargs=4,
        metavar="NUGGET SILL DAYS SEASONAL",
        help="Use this variogram. Default: fitted.",
    ),
)
_trial = options.bundle(
    "trial",
    click.option(
        "--precision", type=float, help="For --plan: the relative error wanted. Default: 0.1."
    ),
    click.option(
        "--samples",
        type=int,
        multiple=True,
        metavar="N",
        help="For --plan: samples a year to try. Repeatable. Default: 2 to 183.",
    ),
    click.option(
        "--schedule",
        type=click.Choice(["regular", "random"]),
        help="For --plan: how samples fall in the year. Default: regular.",
    ),
    click.option("-n", type=int, metavar="N", help="For --plan: years to simulate. Default: 500."),
    click.option("--seed", type=int, help="For --plan: the random seed. Default: 0."),
)


@click.command("indicators", cls=options.Command)
@click.argument("path", metavar="SERIES", type=click.Path(path_type=Path))
@options.output("One row a station and year: .csv, .gpkg, .geojson or .parquet.")
@_settings
@_file("--plot", "Plot one station (.png, .svg) or all (.pdf).")
@click.option("--plot-station", multiple=True, metavar="ID", help="Plot this station. Repeatable.")
@_file("--save-weights", "Write each sample's weights.")
@_file("--save-variograms", "Write the experimental and fitted variograms.")
@_file("--plan", "Write the indicators' errors against samples a year.")
@_trial
@reading_options
@options.overwrite
@options.quiet
def command(
    path: Path,
    output: Path,
    settings: dict[str, Any],
    plot: Path | None,
    plot_station: tuple[str, ...],
    save_weights: Path | None,
    save_variograms: Path | None,
    plan: Path | None,
    trial: dict[str, Any],
    reading: dict[str, Any],
    overwrite: bool,
    quiet: bool,
) -> None:
    """Estimate yearly means and percentiles from uneven sampling.

    SERIES is a table or a vector file with one dated sample a row.
    """
    from geocensor.api.indicators import SeriesModel
    from geocensor.wells.write import require_table_path, write_table

    if trial and not plan:
        flag = "-n" if "n" in trial else f"--{next(iter(trial))}"
        raise InputError(f"{flag} applies to a sampling plan. Add --plan FILE.")
    if plot_station and not plot:
        raise InputError("--plot-station applies to the plot. Add --plot FILE.")
    _require_distinct(path, output, save_weights, save_variograms, plan, plot)
    for table_path in filter(None, (output, save_weights, save_variograms, plan)):
        require_table_path(table_path, overwrite)
    if plot:
        from geocensor.report.series import find_station, require_series_path, write_plot

        require_series_path(plot, overwrite, len(plot_station))
    with console(quiet) as out:
        model = SeriesModel(**settings).fit(path, **reading)
        stations = [find_station(model, wanted) for wanted in plot_station]
        tables = {output: model.indicators()}
        if save_weights:
            tables[save_weights] = model.weights()
        if save_variograms:
            tables[save_variograms] = model.variograms()
        if plan:
            tables[plan] = model.plan(**trial)
        # The indicators go first: they alone have a CRS that a format can refuse.
        for table_path, table in tables.items():
            write_table(table, table_path, overwrite)
        if plot:
            write_plot(model, plot, stations, tables[plan] if plan else None, overwrite)
        out.say(_describe(tables[output]))
        if plan:
            out.say(_describe_plan(tables[plan]))
        out.say(f"Wrote {', '.join(map(str, filter(None, [*tables, plot])))}.")


def _require_distinct(*paths: Path | None) -> None:
    resolved = [path.resolve() for path in paths if path]
    for path in resolved:
        if resolved.count(path) > 1:
            raise InputError(f"{path.name} is named twice. Give each file a name of its own.")


def _describe(table: Any) -> str:
    from geocensor.wells.table import counted

    stations, years = table["id"].nunique(), table["year"]
    text = (
        f"{counted(table['samples'].sum(), 'sample')} at {counted(stations, 'station')}: "
        f"{counted(len(table), 'station-year')} from {years.min()} to {years.max()}."
    )
    below = table["mean"].astype(str).str.startswith("<").sum()
    return f"{text} The mean is below the limit in {below:,}." if below else text


def _describe_plan(plan: Any) -> str:
    most, stations = plan["samples"].max(), plan["id"].nunique()
    needed = plan.drop_duplicates(["id", "indicator"]).fillna({"needed": most + 1})
    middle = needed.groupby("indicator", sort=False)["needed"].quantile(0.5, interpolation="higher")
    parts = [f"{n if n <= most else f'over {most}'} for {name}" for name, n in middle.items()]
    where = f", at the median of {stations:,} stations" if stations > 1 else ""
    within = f"{100 * plan['precision'].iloc[0]:g}%"
    return f"Samples a year to be within {within} in 19 years of 20{where}: {', '.join(parts)}."
