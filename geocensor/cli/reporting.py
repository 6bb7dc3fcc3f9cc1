"""The `--report` option, and what a report says of the command that made it."""

import hashlib
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geocensor.base.errors import InputError
from geocensor.base.files import require_writable
from geocensor.cli.console import Console, command_line
from geocensor.cli.options import Command

if TYPE_CHECKING:
    from geocensor.api.fit import Fit
    from geocensor.report.documents import Run

_WORDS = "geocensor.words"

report_option = click.option(
    "--report",
    type=click.Path(path_type=Path),
    metavar="OUT.html",
    help="Also write a report to hand over: one file that works offline.",
)


class Quoted(Command):
    """A command that keeps its words as they were typed."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_WORDS] = ["geocensor", str(self.name), *args]
        return super().parse_args(ctx, args)


def require_report_path(path: Path | None, overwrite: bool) -> None:
    if path is None:
        return
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page, so {path} must end in .html.")
    require_writable(path, overwrite)


def first_fit(
    wells: Path, methods: list[str], reading: dict[str, Any], modelling: dict[str, Any]
) -> "Fit":
    """The model file's fit, or that of the first validated method to all the wells."""
    from geocensor.api.model import load_model
    from geocensor.api.model_file import is_model_file
    from geocensor.api.validation import named_model

    if is_model_file(wells):
        return load_model(wells, land_use=modelling.get("land_use"))._fit
    return named_model(methods, modelling).fit(wells, **reading)._fit


def this_run(wells: Path, out: Console) -> "Run":
    from geocensor.report.documents import Run

    words = [_without_secrets(word) for word in click.get_current_context().meta[_WORDS]]
    digest = None
    if wells.is_file():
        with wells.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    return Run(command_line(words), _without_secrets(wells.name), digest, tuple(out.notices))


def _without_secrets(word: str) -> str:
    """A report is handed to others, and an address may hold a password or a token.

    >>> _without_secrets("https://me:secret@example.org/land.tif?token=1")
    'https://...@example.org/land.tif?...'
    """
    return re.sub(r"\?.*", "?...", re.sub(r"://[^/]*@", "://...@", word)) if "://" in word else word
