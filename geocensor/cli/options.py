"""Building blocks for options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

_HEADINGS = {
    "reading": "Reading the file",
    "modelling": "Model",
    "extent": "Grid",
    "trial": "Sampling plan",
}


class Command(click.Command):
    """A command whose help lists its own options first, and the shared ones under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                heading = _HEADINGS.get(getattr(parameter, "bundle", ""), "Options")
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def bundle(name: str, *options: Decorator) -> Decorator:
    """Add options to a command, and hand it those the user gave as one dict called `name`.

    Options left at None or () are dropped, so the library's defaults are the only ones.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def gather(**arguments: Any) -> Any:
            given = {key: arguments.pop(key) for key in keys}
            chosen = {key: value for key, value in given.items() if value not in (None, ())}
            return function(**arguments, **{name: chosen})

        earlier = len(getattr(gather, "__click_params__", []))
        for option in reversed(options):
            option(gather)
        added = gather.__dict__["__click_params__"][earlier:]
        for parameter in added:
            parameter.bundle = name
        keys = [parameter.name for parameter in added]
        return gather

    return decorate


def output(description: str, required: bool = True) -> Decorator:
    path = click.Path(path_type=Path)
    return click.option("-o", "--output", type=path, required=required, help=description)


def repeated(flag: str, metavar: str, description: str) -> Decorator:
    """A number that may be given several times. `--threshold` arrives as `thresholds`."""
    name = f"{flag.removeprefix('--')}s"
    return click.option(flag, name, type=float, multiple=True, metavar=metavar, help=description)


overwrite = click.option("--overwrite", is_flag=True, help="Replace existing output.")
quiet = click.option("--quiet", is_flag=True, help="Print notices and errors only.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
