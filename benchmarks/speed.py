"""Time whole maps beside gstat and PyKrige, and measure their memory. Run it on an idle machine.

    python -m benchmarks.speed [bavaria] [fit] [state] [wells] [start]

`bavaria` and `fit` need $GEOCENSOR_DATA, and `bavaria` needs R with gstat.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from scipy import ndimage

import geocensor as gc
from benchmarks import DATA, chosen
from geocensor.base.notices import held_notices

MASK = DATA / "germany" / "bavaria.gpkg"
CORINE = DATA / "germany" / "corine2012_bavaria_100m.tif"
MODELS = {
    "copula, Gaussian": {"method": "copula", "copula": "gaussian"},
    "copula-local": {"method": "copula-local", "copula": "gaussian"},
    "copula-prior": {"method": "copula-prior", "copula": "gaussian"},
    "copula-local, default copula": {"method": "copula-local"},
    "copula-prior, default copula": {"method": "copula-prior"},
    "default": {},
    "copula, v": {"method": "copula", "copula": "v"},
}
PEER_CELLS = 200_000
GSTAT = """
suppressMessages(library(gstat))
wells <- read.csv("wells.csv"); cells <- read.csv("cells.csv")
model <- vgm(200, "Exp", 20000, 250)
cat(system.time(krige(z ~ 1, ~ x + y, wells, cells, model, nmax = 32, debug.level = 0))[3])
"""
FLOOR = """
import sys, numpy, geocensor
from geocensor.api.mapping import Cells
from geocensor.raster.tiles import Band, Tiles
values = numpy.load(sys.argv[1] + "/values.npy", mmap_mode="r")
grid = Cells.plan(geocensor.load_model(sys.argv[1] + "/a.model")._fit, mask=sys.argv[2]).region.grid
tiles = Tiles(grid, [Band(name) for name in "abc"], lambda window: values[:, *window.slices()])
geocensor.write_geotiff(tiles, sys.argv[1] + "/floor.tif", overwrite=True)
"""


def timed(*words):
    """The seconds and peak megabytes of a whole process."""
    start = time.perf_counter()
    # GNU time starts it, because a child of this process would inherit its peak memory.
    command = ["/usr/bin/time", "-f", "%M", sys.executable, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start, int(done.stderr.split()[-1]) / 1024


def geocensor(*words):
    return timed("-m", "geocensor", *words, "--quiet", "--overwrite")


def peers(wells, folder):
    """Cells a second, with 32 neighbours. Neither start-up nor files count against them."""
    from pykrige.ok import OrdinaryKriging

    table = wells.get_coordinates().assign(z=(wells["lower"] + wells["upper"]) / 2)
    table = table.drop_duplicates(["x", "y"])
    x, y = np.divmod(np.arange(PEER_CELLS), 500) * np.array([[100], [100]])
    cells = pd.DataFrame({"x": x + table["x"].median(), "y": y + table["y"].median()})
    table.to_csv(folder / "wells.csv")
    cells.to_csv(folder / "cells.csv")
    seconds = float(subprocess.check_output(["Rscript", "-e", GSTAT], cwd=folder))
    kriging = OrdinaryKriging(*table.T.to_numpy(), "exponential", [450.0, 60_000.0, 250.0])
    start = time.perf_counter()
    kriging.execute("points", cells["x"], cells["y"], backend="C", n_closest_points=32)
    return PEER_CELLS / seconds, PEER_CELLS / (time.perf_counter() - start)


def errors(model, path):
    """The worst errors against the all-wells answer, in 50,000 cells and in those of the wells."""
    with rasterio.open(path) as file:
        bands, fit = file.read(), model._fit
        rows, columns = np.nonzero(np.isfinite(bands[0]))
        picks = np.random.default_rng(0).choice(len(rows), 50_000, replace=False)
        own = rasterio.transform.rowcol(file.transform, fit.x, fit.y)
        rows, columns = np.append(rows[picks], own[0]), np.append(columns[picks], own[1])
        exact = model.predict(np.transpose(file.xy(rows, columns)), thresholds=50)
    expected, width, chance = bands[:, rows, columns]
    return {
        "error of p_exceed": np.nanmax(np.abs(chance - exact["p_exceed_50"])),
        "error of expected, % of width": 100
        * np.nanmax(np.abs(expected - exact["expected"]) / width),
    }


def bavaria(folder):
    wells = gc.read_wells(DATA / "cases" / "bavaria.csv", value="value", crs=3035)
    gstat, pykrige = peers(wells, folder)
    yield "gstat", {"cells a second": gstat}
    yield "PyKrige", {"cells a second": pykrige, "times gstat": pykrige / gstat}

    def speed(seconds):
        return {
            "seconds": seconds,
            "cells a second": cells / seconds,
            "times gstat": cells / seconds / gstat,
        }

    saved, out = folder / "a.model", folder / "a.tif"
    for name, settings in MODELS.items():
        model = gc.CopulaModel(land_use=CORINE, **settings).fit(wells)
        model.save(saved, overwrite=True)
        mapping = ["map", saved, "--threshold", 50, "--mask", MASK, "-o", out]
        geocensor(*mapping, "--resolution", 5_000)
        seconds, megabytes = min(geocensor(*mapping) for _ in range(2))
        with rasterio.open(out) as file:
            cells = np.isfinite(file.read(1)).sum()
        yield (
            name,
            {"copula": model.copula_.name}
            | speed(seconds)
            | {"MB": megabytes}
            | errors(model, out),
        )
        if name == "copula, Gaussian":
            stack, start = model.grid(mask=MASK, thresholds=50), time.perf_counter()
            values = stack.compute()
            yield "the same in memory", speed(time.perf_counter() - start)
            np.save(folder / "values.npy", values.to_dataarray().to_numpy())
            yield "imports and the file alone", speed(timed("-c", FLOOR, folder, MASK)[0])


def invent(folder, count, side, cell):
    """Write land use of eight classes on `side` cells squared, and wells that follow it."""
    rng = np.random.default_rng(0)
    parcels = ndimage.gaussian_filter(rng.normal(size=(side // 8 + 1,) * 2), 2)
    parcels = np.digitize(parcels / parcels.std(), np.linspace(-1.3, 1.3, 7)).astype(np.uint8)
    classes = parcels.repeat(8, axis=0).repeat(8, axis=1)[:side, :side]
    profile = {"height": side, "width": side, "count": 1, "dtype": "uint8", "crs": "EPSG:25832"}
    profile["transform"] = Affine(cell, 0, 340_000, 0, -cell, 5_600_000)
    with rasterio.open(folder / "use.tif", "w", tiled=True, compress="deflate", **profile) as file:
        file.write(classes, 1)
    down, across = rng.uniform(0, side - 1, (2, count))
    own = (down // 8).astype(int), (across // 8).astype(int)
    score = 0.6 * rng.normal(size=count)
    for source, reach in (
        (parcels * 1.0, 3),
        *((rng.normal(size=parcels.shape), r) for r in (6, 40)),
    ):
        field = ndimage.gaussian_filter(source, reach)
        score += 0.45 * (field[own] - field.mean()) / field.std()
    values = [f"{value:.3g}" if value > 5 else "<5" for value in 12 * np.exp(score)]
    columns = {"x": 340_000 + cell * across, "y": 5_600_000 - cell * down, "value": values}
    pd.DataFrame(columns).to_csv(folder / "wells.csv", index=False)
    reading = [folder / "wells.csv", "--value", "value", "--crs", "EPSG:25832"]
    return [*reading, "--land-use", folder / "use.tif"]


def cost(*words):
    return dict(zip(("seconds", "MB"), geocensor(*words), strict=True))


def fit(folder):
    arsenic = [DATA / "bangladesh" / "NationalSurveyData.csv", "--value", "As"]
    nitrate = [DATA / "cases" / "bavaria.csv", "--value", "value", "--crs", "EPSG:3035"]
    out = ["--threshold", 50, "-o", folder / "a.tif"]
    yield "arsenic, fit and map", cost("map", *arsenic, *out)
    yield "nitrate, fit and map", cost("map", *nitrate, "--land-use", CORINE, "--mask", MASK, *out)
    yield (
        "3,500 wells with land use, fit",
        cost("fit", *invent(folder, 3_500, 2_000, 100), "-o", folder / "a.model"),
    )


def state(folder):
    job = ["map", *invent(folder, 2_500, 6_325, 30), "--threshold", 50, "-o", folder / "a.tif"]
    for nneib in (48, 128):
        yield f"2,500 wells, 40 million cells, nneib {nneib}", cost(*job, "--nneib", nneib)


def wells(folder):
    for count, side in ((10_000, 1_000), (100_000, 3_163)):
        job = ["map", *invent(folder, count, side, 100), "--threshold", 50, "-o", folder / "a.tif"]
        yield f"{count:,} wells, {side**2 / 1e6:.0f} million cells", cost(*job)


def start(folder):
    yield (
        "geocensor --help",
        {"seconds": min(timed("-m", "geocensor", "--help")[0] for _ in range(5))},
    )


def main():
    # As after an ordinary install, imports find their bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for part in chosen(bavaria, fit, state, wells, start):
        with tempfile.TemporaryDirectory() as folder, held_notices():
            for name, figures in part(Path(folder)):
                texts = [f"{key} {text(value)}" for key, value in figures.items()]
                print(f"{name}: {', '.join(texts)}", flush=True)


def text(value):
    return value if isinstance(value, str) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


if __name__ == "__main__":
    main()
