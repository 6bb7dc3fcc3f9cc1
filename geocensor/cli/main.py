"""The `geocensor` command: finds the subcommands and turns bad input into exit code 2."""

import io
import pkgutil
import sys
from importlib import import_module
from typing import Any

import click

from geocensor import __version__
from geocensor.base.errors import InputError
from geocensor.cli import commands


class Refusal(click.ClickException):
    exit_code = 2


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules(commands.__path__)
        return sorted(module.name.replace("_", "-") for module in modules)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}").command

    def invoke(self, ctx: click.Context) -> Any:
        # Redirected output on Windows has a code page that lacks characters such as ≤ and ł.
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise Refusal(str(error)) from error


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="geocensor")
def main() -> None:
    """Map groundwater quality from wells with non-detects.

    Start with `geocensor demo`, or `geocensor inspect` on your own file.
    """
