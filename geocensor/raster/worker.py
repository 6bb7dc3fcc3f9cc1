"""What runs on the workers of a dask cluster."""

from distributed import WorkerPlugin, get_worker

from geocensor.base.arrays import Floats
from geocensor.raster.grid import Window
from geocensor.raster.tiles import Tiles


class Recipe(WorkerPlugin):
    """Carries a map's model to every worker once, including those that join or restart later.

    Scattered data would be lost with its worker. The copies of a task's result are dropped from
    idle workers and sent again.
    """

    def __init__(self, tiles: Tiles) -> None:
        self.tiles = tiles


def run_tile(recipe: str, *window: int) -> Floats:
    """Compute one tile of the recipe registered under a name."""
    plugin = get_worker().plugins[recipe]
    assert isinstance(plugin, Recipe)
    return plugin.tiles.run(Window(*window))
