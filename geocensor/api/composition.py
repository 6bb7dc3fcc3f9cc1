"""The shares of land-use groups around every cell."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geocensor.base.arrays import Floats
from geocensor.base.errors import InputError
from geocensor.raster.classes import ClassLayer, Groups, require_neighbourhoods
from geocensor.raster.grid import Window
from geocensor.raster.groups import describe_nneib, parse_nneib, read_groups
from geocensor.raster.layers import open_land_use
from geocensor.raster.planning import Region, plan_grid
from geocensor.raster.tiles import TILE, Band, Tiles
from geocensor.wells.crs import parse_crs

if TYPE_CHECKING:
    import xarray

MANY_GROUPS = 64


def composition(
    land_use: Any,
    nneib: int | str,
    *,
    groups: Any = None,
    kernel: str = "disc",
    resolution: float | None = None,
    like: Any = None,
    bounds: Any = None,
    mask: Any = None,
    output_crs: Any = None,
) -> "xarray.Dataset":
    """Return a lazy Dataset with each land-use group's share of the neighbourhood of every cell.

    `land_use` is a raster or polygons. `nneib` is a radius in its cells (48) or a distance
    ("1500m"). `groups` is a CSV table of code and group, or a dict of {group: codes}; without it
    each class is a group. `kernel` is "disc" for equal weights or "decay" for weights that fall
    with distance. Shares add up to 1. Cells without land use are NaN.

    The grid is the land use's own, unless the other arguments choose one as for a map.
    """
    extent = {"resolution": resolution, "like": like, "bounds": bounds, "mask": mask}
    return composition_tiles(land_use, nneib, groups, kernel, output_crs, **extent).dataset()


def composition_tiles(
    land_use: Any, nneib: int | str, groups: Any, kernel: str, output_crs: Any = None, **extent: Any
) -> Tiles:
    """Plan what `composition` computes."""
    layer = open_land_use(land_use)
    radius = parse_nneib(nneib, layer.cell_size)
    if radius is None:
        raise InputError("Without wells, --nneib cannot be chosen. Give cells (48) or 1500m.")
    require_neighbourhoods([radius], kernel)
    named = _each_class(layer) if groups is None else read_groups(groups, layer)
    crs = None if output_crs is None else parse_crs(output_crs)
    region = plan_grid(None, None, layer.grid.crs, land_use=layer, output_crs=crs, **extent)
    reach = describe_nneib(radius, layer.cell_size)
    bands = [
        Band(_band_name(name), "1", f"Share of {name} within {reach}", "share") for name in named
    ]
    attrs = {"land_use": layer.name, "nneib": reach, "kernel": kernel}
    attrs["groups"] = "; ".join(f"{n}: {' '.join(map(str, codes))}" for n, codes in named.items())
    compute = _Shares(layer, region, radius, kernel, tuple(named.values()))
    return Tiles(
        region.grid, bands, compute, TILE if len(bands) <= MANY_GROUPS else TILE // 2, attrs
    )


def _each_class(layer: ClassLayer) -> dict[str, tuple[int, ...]]:
    return {
        f"class_{code}" if label == str(code) else label: (code,)
        for code, label in layer.labels.items()
    }


def _band_name(group: str) -> str:
    """Keep a group from taking the name of one of the Dataset's coordinates."""
    return f"{group}_share" if group in ("x", "y", "spatial_ref") else group


@dataclass(frozen=True)
class _Shares:
    layer: ClassLayer
    region: Region
    radius: int
    kernel: str
    groups: Groups

    def __call__(self, window: Window) -> Floats:
        values = np.full((len(self.groups), *window.shape), np.nan, np.float32)
        inside = self.region.inside(window)
        (shares,) = self.layer.shares_on(
            self.region.grid, window, [self.radius], self.kernel, self.groups, inside
        )
        shares[:, ~shares.any(axis=0)] = np.nan
        for band, share in zip(values, shares, strict=True):
            band[inside] = share
        return values
