"""`geocensor difference`."""

from pathlib import Path

import click

from geocensor.cli import options
from geocensor.cli.console import console


@click.command("difference", cls=options.Command)
@click.argument("first", type=click.Path(path_type=Path))
@click.argument("second", type=click.Path(path_type=Path))
@options.output("The GeoTIFF to write.")
@options.overwrite
@options.quiet
def command(first: Path, second: Path, output: Path, overwrite: bool, quiet: bool) -> None:
    """Subtract the map SECOND from the map FIRST, band by band."""
    from geocensor.api.difference import difference
    from geocensor.cli.writing import write_difference
    from geocensor.raster.geotiff import require_raster_path

    require_raster_path(output, overwrite)
    with console(quiet) as out:
        write_difference(difference(first, second), output, overwrite, {}, out)
