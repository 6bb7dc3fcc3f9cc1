"""`geocensor demo`."""

from pathlib import Path

import click

from geocensor.base.errors import InputError
from geocensor.base.files import require_writable
from geocensor.cli import options
from geocensor.cli.commands.map import command as map_command
from geocensor.cli.console import command_line


@click.command("demo", cls=options.Command)
@click.argument(
    "folder", metavar="[DIR]", type=click.Path(path_type=Path), default="geocensor-demo"
)
@options.overwrite
@options.quiet
@click.pass_context
def command(context: click.Context, folder: Path, overwrite: bool, quiet: bool) -> None:
    """Write a synthetic sample into DIR, and map it."""
    from geocensor.api.sample import CRS, FILES, write_sample

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be a folder: {error.strerror}. Choose another."
        ) from None
    for name in (*FILES, "nitrate.tif"):
        require_writable(folder / name, overwrite)
    write_sample(folder, overwrite)
    folder = folder.resolve() if str(folder).startswith("-") else folder
    words = [str(folder / "wells.csv"), "--value", "nitrate", "--crs", CRS, "--threshold", "50"]
    words += ["--land-use", str(folder / "land_use.tif"), "--groups", str(folder / "groups.csv")]
    words += ["-o", str(folder / "nitrate.tif")]
    if not quiet:
        click.echo(f"Wrote the sample to {folder}. Now running:\n")
        click.echo(f"  geocensor map {command_line(words)}\n")
    words += ["--overwrite"] * overwrite + ["--quiet"] * quiet
    with map_command.make_context("map", words, parent=context) as mapping:
        map_command.invoke(mapping)
    if not quiet:
        click.echo(f"\nOpen {folder / 'nitrate.tif'} in QGIS, or nitrate.qlr for every band.")
