"""The options that say how to read a file of wells."""

from pathlib import Path

import click

from geocensor.cli.options import Decorator, bundle


def _column(name: str, description: str) -> Decorator:
    return click.option(name, metavar="COLUMN", help=description)


def _choice(name: str, choices: list[str], description: str) -> Decorator:
    return click.option(name, type=click.Choice(choices, case_sensitive=False), help=description)


reading_options = bundle(
    "reading",
    _column("--value", "The results, such as 12.5 or <0.5."),
    _column("--x", "Easting or longitude. Default: found by name."),
    _column("--y", "Northing or latitude. Default: found by name."),
    click.option("--crs", help="CRS of the coordinates: EPSG:25832, WKT, local:m or local:ft."),
    _column("--flag", "Marks of non-detects, such as <, ND, U or 1. Default: found by name."),
    _column("--limit", "Each non-detect's limit. Default: found by name."),
    click.option(
        "--detection-limit",
        type=float,
        metavar="L",
        help="Read values at or below L, and non-detects with no limit, as <L.",
    ),
    click.option("--unit", help="Convert values and limits to this unit, such as mg/L."),
    _column("--unit-column", "Each result's unit. Default: found by name."),
    click.option(
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Keep only these rows, or with != all others. Repeatable.",
    ),
    _column("--id", "The well's name, shared by its samples. Default: found by name."),
    _column("--date", "The sampling date. Default: found by name."),
    click.option("--period", metavar="FROM..TO", help="Keep these dates: 2020, 2015..2020-06."),
    _choice(
        "--aggregate",
        ["latest", "median", "mean", "max", "none"],
        "How to combine a well's samples. Default: latest, or without dates median.",
    ),
    click.option(
        "--locations",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A station file with the coordinates, joined by id.",
    ),
    _column("--depth", "The well's depth."),
    click.option("--sheet", "--layer", metavar="NAME", help="The sheet or layer to read."),
    _choice("--decimal", ["point", "comma"], "The decimal mark, where the file leaves it open."),
    _choice("--date-order", ["dmy", "mdy", "ymd"], "How to read a date such as 01/02/03."),
    _choice(
        "--negatives",
        ["non-detect", "missing", "measured"],
        "What -0.5 means: <0.5, no result, or a value.",
    ),
    click.option(
        "--missing",
        multiple=True,
        metavar="CODE",
        help="A code for no result, such as -9999. Repeatable.",
    ),
    click.option(
        "--non-detect",
        multiple=True,
        metavar="CODE",
        help="A lab's own word or flag for a non-detect, such as n.b. Repeatable.",
    ),
    click.option("--encoding", help="The text encoding, such as cp1250. Default: detected."),
)
