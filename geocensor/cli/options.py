"""Building blocks for options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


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
        keys = [parameter.name for parameter in gather.__dict__["__click_params__"][earlier:]]
        return gather

    return decorate


def output(description: str, required: bool = True) -> Decorator:
    path = click.Path(path_type=Path)
    return click.option("-o", "--output", type=path, required=required, help=description)


overwrite = click.option("--overwrite", is_flag=True, help="Replace existing output.")
quiet = click.option("--quiet", is_flag=True, help="Print notices and errors only.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
