"""Small inputs for the raster tests, and the slow references they are checked against."""

import geopandas as gpd
import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS

from geocensor.raster.grid import Grid
from geocensor.raster.tiles import TILE, Tiles

WEST, NORTH = 500_000, 5_400_000
UTM = CRS(25832)
CELLS_30M = Affine(30, 0, WEST, 0, -30, NORTH)
CLASSES = (1, 2, 5, 9)
EACH = [[code] for code in CLASSES]


def patches(shape=(70, 90), seed=0):
    """Class codes in patches of 3 by 4 cells, with speckle and with holes of 255."""
    rng = np.random.default_rng(seed)
    codes = rng.choice([*CLASSES, 255], shape, p=[0.3, 0.3, 0.2, 0.1, 0.1]).astype(np.uint8)
    coarse = codes.repeat(3, 0).repeat(4, 1)[: shape[0], : shape[1]]
    return np.where(rng.random(shape) < 0.2, codes, coarse)


def save(path, values, transform=CELLS_30M, crs=UTM, nodata=255, **options):
    values = values.reshape(-1, *values.shape[-2:])
    count, height, width = values.shape
    profile = {"count": count, "height": height, "width": width, "dtype": values.dtype}
    with rasterio.open(
        path, "w", transform=transform, crs=crs, nodata=nodata, **profile, **options
    ) as file:
        file.write(values)
    return path


def save_shapes(path, shapes, crs=UTM, layer=None, **columns):
    gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs).to_file(path, layer=layer)
    return path


def grid_of(shape):
    return Grid(CELLS_30M, shape, UTM)


def counted(codes, row, column, radius, groups, kernel="disc"):
    """Shares around one cell, by looking at every cell."""
    down, across = np.indices(codes.shape)
    squared = (down - row) ** 2 + (across - column) ** 2
    reaches = [radius] if kernel == "disc" else radius * np.arange(1, 5) / 4
    weights = sum((squared <= reach**2).astype(int) for reach in reaches)
    counts = np.array([weights[np.isin(codes, group)].sum() for group in groups], np.float32)
    return counts / max(counts.sum(), 1)


def waves(window):
    """Three bands that depend on the cell alone, with a hole."""
    rows, columns = window.rows[:, None], window.columns
    wave = np.sin(rows / 37) * np.cos(columns / 53)
    values = np.array([20 + 30 * wave, 0.5 + wave / 2, rows + 0.001 * columns], np.float32)
    values[:, np.hypot(rows - 100, columns - 120) < 41] = np.nan
    return values


def read(path):
    with rasterio.open(path) as file:
        return file.read()


def lazy_stack(grid, bands, compute, tile=TILE, attrs=None):
    return Tiles(grid, tuple(bands), compute, tile, attrs).dataset()
