"""`geocensor qgis-plugin`."""

from pathlib import Path

import click

from geocensor.base.errors import InputError
from geocensor.cli import options


@click.command("qgis-plugin", cls=options.Command)
@click.option(
    "--profile", metavar="NAME", help="A QGIS profile's name or folder. Default: QGIS's default."
)
@options.output("Write a zip file for QGIS's plugin manager, and install nothing.", required=False)
@options.overwrite
def command(profile: str | None, output: Path | None, overwrite: bool) -> None:
    """Add map, validate and zones to QGIS's Processing Toolbox.

    The plugin runs this executable. Run this again after you move or upgrade geocensor.
    """
    from geocensor.qgis_plugin.packing import own_executable, plugin_files, write_zip
    from geocensor.qgis_plugin.profiles import find_profiles, install, switch_on

    if output and profile:
        raise InputError("-o writes a zip file and --profile installs. Give one of them.")
    executable = own_executable()
    files = plugin_files(executable)
    if output:
        write_zip(files, output, overwrite)
        click.echo(f"Wrote {output}, which runs {executable}.")
        click.echo("In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")
        return
    for folder in find_profiles(profile):
        click.echo(f"Installed {install(files, folder)}, which runs {executable}.")
        if not switch_on(folder):
            click.echo("Tick geocensor under Plugins > Manage and Install Plugins > Installed.")
    click.echo("Restart QGIS, and look for geocensor under Processing > Toolbox.")
