"""Measure simulation, zones, block support and proposed wells. See docs/decisions.md.

    python -m benchmarks.decisions [realisations] [zones] [blocks] [siting] [speed]

The truths are drawn by circulant embedding, which shares nothing with geocensor's simulation.
"""

import argparse
import resource
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import rioxarray  # noqa: F401  (adds .rio)
import shapely
import xarray as xr
from scipy import special, stats

import geocensor as gc
from benchmarks import SAMPLE
from geocensor.base.notices import held_notices

CRS, CORNER = 25832, np.array([500_000.0, 5_400_000.0])
SIDE, CELL = 180, 200.0
BOUNDS = (*CORNER, *(CORNER + SIDE * CELL))
CORRELATION = gc.Exponential(0.25, 1_500) + gc.Exponential(0.5, 6_000)
MARGINAL = stats.lognorm(1.0, scale=20)
LIMIT, THRESHOLD = 10.0, 35.0
V_COPULA = gc.VCopula(m=0.6, k=1.5)
CENTRES = (np.arange(SIDE) + 0.5) * CELL
PLACES = CORNER + np.stack(np.meshgrid(CENTRES, CENTRES[::-1]), axis=-1).reshape(-1, 2)


def gaussian_field(correlation, rng):
    steps = np.minimum(np.arange(4 * SIDE), 4 * SIDE - np.arange(4 * SIDE)) * CELL
    lags = np.stack(np.meshgrid(steps, steps), axis=-1)
    spectrum = np.fft.rfft2(correlation.at(lags.reshape(-1, 2)).reshape(lags.shape[:2])).real
    noise = np.fft.rfft2(rng.standard_normal(lags.shape[:2]))
    return np.fft.irfft2(np.sqrt(spectrum.clip(0)) * noise)[:SIDE, :SIDE].ravel()


@dataclass
class Truth:
    """A 36 km square. Each cell of 200 m has one value, with a nugget of its own."""

    values: np.ndarray
    smooth: np.ndarray
    arable: np.ndarray | None
    copula: object

    @classmethod
    def draw(cls, rng, copula=None, land_use=False):
        copula, smooth = copula or gc.GaussianCopula(), gaussian_field(CORRELATION, rng)
        noise = np.sqrt(CORRELATION.nugget) * rng.standard_normal(SIDE**2)
        scores, arable = copula.to_score(smooth + noise), None
        if land_use:
            arable = gaussian_field(gc.Exponential(1.0, 1_000), rng) > 0
            scores = 0.85 * scores + np.where(arable, 0.5, -0.5)
        return cls(MARGINAL.ppf(special.ndtr(scores)), smooth, arable, copula)

    def wells(self, cells):
        values = self.values[cells]
        table = {"lower": np.where(values < LIMIT, 0, values), "upper": np.maximum(values, LIMIT)}
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*PLACES[cells].T), crs=CRS)

    def land_use(self):
        coords = {"y": CORNER[1] + CENTRES[::-1], "x": CORNER[0] + CENTRES}
        codes = (1 + self.arable).astype("uint8").reshape(SIDE, SIDE)
        return xr.DataArray(codes, coords, ("y", "x")).rio.write_crs(CRS)

    def known_model(self, cells):
        parts = {"marginal": MARGINAL, "copula": self.copula, "correlation": CORRELATION}
        return gc.CopulaModel("copula", **parts).fit(self.wells(cells))

    def fitted_model(self, cells, method="copula"):
        layers = {} if self.arable is None else {"land_use": self.land_use(), "nneib": 0}
        return gc.CopulaModel(method, copula="gaussian", **layers).fit(self.wells(cells))

    def by_square(self, values, across):
        side = SIDE // across
        return values.reshape(across, side, across, side).mean(axis=(1, 3)).ravel()


def squares(across):
    """Zones in the order of `Truth.by_square`."""
    side = SIDE * CELL / across
    corners = [CORNER + side * np.array([j, i]) for i in range(across)[::-1] for j in range(across)]
    return gpd.GeoDataFrame(geometry=[shapely.box(*c, *(c + side)) for c in corners], crs=CRS)


def place_wells(truth, design, count, rng):
    def pick(number, weights):
        return rng.choice(SIDE**2, number, replace=False, p=weights / weights.sum())

    if design == "random":
        return pick(count, np.ones(SIDE**2))
    if design == "on arable land":
        return pick(count, np.where(truth.arable, 4.0, 1.0))
    if design == "by hidden knowledge":
        return pick(count, np.exp(truth.smooth))
    if design == "by a hidden hint":
        return pick(count, np.exp(truth.smooth / 2))
    if design == "clustered":
        return pick(count, np.exp(1.5 * gaussian_field(CORRELATION, rng)))
    first = pick(count // 2, np.ones(SIDE**2))
    highest = first[np.argsort(truth.values[first])[-count // 20 :]]
    distances = np.linalg.norm(PLACES[:, None] - PLACES[highest], axis=2).min(axis=1)
    near = 1.0 * (distances < 1_500)
    near[first] = 0
    return np.concatenate([first, pick(count - len(first), near)])


def drawn(table):
    return table.filter(like="simulated").to_numpy()


def sample_model(method, **options):
    model = gc.CopulaModel(method, land_use=SAMPLE / "land_use.tif", **options)
    return model.fit(SAMPLE / "wells.csv", value="nitrate", crs=CRS)


def sample_models():
    for method in ("copula", "copula-prior", "copula-local", "auto"):
        yield method, sample_model(method)
    yield "copula, v", sample_model("copula", copula="v")


def measure_realisations(arguments):
    rng = np.random.default_rng(0)
    points = np.array([502_000, 5_372_000]) + rng.random((200, 2)) * [36_000, 26_000]
    print("Root mean square errors at 200 points, and in brackets those of independent draws")
    for name, model in sample_models():
        law, every = model.distribution(points), drawn(model.simulate(6_400, points))
        bounds = law.quantile([0.1, 0.9])
        for count in (100, 6_400):
            values = every[:, :count]
            mean = np.sqrt(np.mean(((values.mean(axis=1) - law.mean()) / law.sd()) ** 2))
            below = (values[:, :, None] <= bounds[:, None]).mean(axis=1)
            level = np.sqrt(np.mean((below - [0.1, 0.9]) ** 2))
            print(
                f"  {name:<13} n {count:>5}: mean {mean:.3f} sd ({count**-0.5:.3f}), "
                f"levels of q10 and q90 {level:.4f} ({0.3 * count**-0.5:.4f})"
            )
    lags = np.array([1, 3, 10, 30, 90])
    print(f"Rank variogram at {(lags * CELL).tolist()} m, over {arguments.truths} truths")
    for copula in (gc.GaussianCopula(), V_COPULA):
        found = np.mean([rank_variogram(copula, lags, s) for s in range(arguments.truths)], axis=0)
        print(f"  {copula.describe()}: {found.round(4)}, model {model_variogram(copula, lags)}")


def rank_variogram(copula, lags, seed):
    """Of realisations along rows of cells, given 100 wells of a truth."""
    rng = np.random.default_rng(seed)
    truth = Truth.draw(rng, copula)
    model = truth.known_model(place_wells(truth, "random", 100, rng))
    rows = PLACES.reshape(SIDE, SIDE, 2)[10::20].reshape(-1, 2)
    ranks = MARGINAL.cdf(drawn(model.simulate(16, rows, seed=seed))).reshape(-1, SIDE, 16)
    return [np.mean((ranks[:, lag:] - ranks[:, :-lag]) ** 2) / 2 for lag in lags]


def model_variogram(copula, lags):
    first, second = np.random.default_rng(0).standard_normal((2, 400_000))
    rho = CORRELATION.at(np.column_stack([lags * CELL, 0 * lags]))[:, None]
    ranks = special.ndtr(copula.to_score(rho * first + np.sqrt(1 - rho**2) * second))
    return (np.mean((ranks - special.ndtr(copula.to_score(first))) ** 2, axis=1) / 2).round(4)


ZONE_CASES = [
    ("known", "random", None, False),
    ("known", "random", V_COPULA, False),
    ("copula", "random", None, False),
    ("copula", "around high results", None, False),
    ("copula", "by hidden knowledge", None, False),
    ("copula", "by a hidden hint", None, False),
    ("copula", "clustered", None, False),
    ("copula-local", "on arable land", None, True),
    ("copula-prior", "on arable land", None, True),
    ("auto", "on arable land", None, True),
    ("auto", "by hidden knowledge", None, False),
]


def zone_trial(seed, method, design, copula=None, land_use=False, count=200):
    """For each of nine zones, where the true mean and share lie: -1 below, 0 within, 1 above."""
    rng = np.random.default_rng(seed)
    truth = Truth.draw(rng, copula, land_use)
    cells = place_wells(truth, design, count, rng)
    model = truth.known_model(cells) if method == "known" else truth.fitted_model(cells, method)
    grid = {"resolution": None if land_use else 400, "bounds": BOUNDS}
    table = model.zones(squares(3), thresholds=THRESHOLD, n=128, seed=seed, workers=1, **grid)
    sides = []
    for prefix, values in (("", truth.values), ("share_exceed_35_", truth.values > THRESHOLD)):
        true = truth.by_square(values, 3)
        sides.append(1 * (true > table[f"{prefix}q90"]) - (true < table[f"{prefix}q10"]))
    return np.array(sides)


def measure_zones(arguments):
    print(f"Coverage of 80% intervals in {arguments.truths} truths of 9 zones, with 200 wells")
    for number, (method, design, copula, land_use) in enumerate(ZONE_CASES):
        if arguments.case and number not in arguments.case:
            continue
        seeds = range(1_000 * number, 1_000 * number + arguments.truths)
        sides = np.array([zone_trial(seed, method, design, copula, land_use) for seed in seeds])
        cover = (sides == 0).mean(axis=2)
        error, below = stats.sem(cover), (sides[:, 0] < 0).mean()
        print(
            f"  {method + ', v' * bool(copula):<13} {design:<20} mean {cover[:, 0].mean():.2f} "
            f"± {error[0]:.2f} ({below:.2f} below), "
            f"share {cover[:, 1].mean():.2f} ± {error[1]:.2f}",
            flush=True,
        )


def measure_blocks(arguments):
    print(f"Coverage of cell averages by 80% intervals in {arguments.truths} truths")
    for across in (18, 6):
        hits = []
        for seed in range(arguments.truths):
            rng = np.random.default_rng(seed)
            truth = Truth.draw(rng)
            model = truth.known_model(place_wells(truth, "random", 200, rng))
            like = xr.DataArray(truth.values.reshape(SIDE, SIDE), dims=("y", "x"))
            like = like.assign_coords(y=CORNER[1] + CENTRES[::-1], x=CORNER[0] + CENTRES)
            true = like.coarsen(x=SIDE // across, y=SIDE // across).mean().rio.write_crs(CRS)
            stack = model.grid(like=true, support="block", quantiles=[0.1, 0.9]).compute()
            hits.append(np.mean((stack.q10.data < true.data) & (true.data < stack.q90.data)))
        print(f"  {SIDE * CELL / across:.0f} m: {np.mean(hits):.2f} ± {stats.sem(hits):.2f}")


def space_filling(cells, count):
    """Each new well as far as can be from all others, and 2 km or more from the edge."""
    inner = np.flatnonzero(np.abs(PLACES - PLACES.mean(axis=0)).max(axis=1) < SIDE * CELL / 2 - 2e3)
    gaps, chosen = np.full(len(inner), np.inf), []
    for number in range(len(cells) + count):
        if number >= len(cells):
            chosen.append(inner[gaps.argmax()])
        place = PLACES[chosen[-1] if chosen else cells[number]]
        gaps = np.minimum(gaps, np.linalg.norm(PLACES[inner] - place, axis=1))
    return np.array(chosen)


def siting_trial(seed, method, threshold, wells=100, count=30):
    """The misclassified share before, as promised, and with proposed, random and even wells."""
    rng = np.random.default_rng(seed)
    truth = Truth.draw(rng)
    fit = truth.known_model if method == "known" else truth.fitted_model
    cells = place_wells(truth, "random", wells, rng)
    free = np.setdiff1d(np.arange(SIDE**2), cells)

    def misclassified(model):
        stack = model.grid(resolution=CELL, bounds=BOUNDS, thresholds=threshold)
        called = stack[f"p_exceed_{threshold:g}"].to_numpy().ravel() > 0.5
        return np.mean(called != (truth.values > threshold))

    model = fit(cells)
    table = model.propose(count, threshold=threshold, resolution=3 * CELL, bounds=BOUNDS)
    places = table.geometry.get_coordinates().to_numpy()
    # A place that has a well already would show the same nugget again, so its neighbour stands in.
    proposed = free[np.linalg.norm(PLACES[free, None] - places, axis=2).argmin(axis=0)]
    designs = proposed, rng.choice(free, count, replace=False), space_filling(cells, count)
    before = misclassified(model)
    after = [misclassified(fit(np.concatenate([cells, new]))) for new in designs]
    return before, before - table["gain_km2"].sum() / (SIDE * CELL / 1e3) ** 2, *after


def measure_siting(arguments):
    print(f"Fall of the misclassified share (points) by 30 more wells, {arguments.truths} truths")
    for number, (method, threshold) in enumerate([("known", 35), ("known", 70), ("copula", 35)]):
        if arguments.case and number not in arguments.case:
            continue
        shares = 100 * np.array(
            [siting_trial(s, method, threshold) for s in range(arguments.truths)]
        )
        falls = shares[:, :1] - shares[:, 1:]
        leads = falls[:, 1:2] - falls[:, 2:]
        print(
            f"  {method}, threshold {threshold}: from {shares[:, 0].mean():.1f}%; promised, "
            f"proposed, random, space-filling {falls.mean(axis=0).round(2)}; lead "
            f"{leads.mean(axis=0).round(2)} ± {stats.sem(leads).round(2)}",
            flush=True,
        )


def measure_speed(arguments):
    def timed(title, work):
        start = time.process_time()
        work()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"  {title}: {time.process_time() - start:.0f} CPU s, peak {peak:.2f} GB", flush=True)

    for name, options in (("auto", {}), ("copula", {"copula": "v"})):
        model = sample_model(name, **options)
        stack = model.simulate(100, resolution=34)
        print(f"{name} {options or ''}: {stack.sizes['y'] * stack.sizes['x']:,} cells")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "realisations.tif"
            timed("100 realisations", lambda s=stack, p=path: gc.write_geotiff(s, p, workers=2))
        timed("6 zones", lambda m=model: m.zones(SAMPLE / "zones.gpkg", thresholds=25))
        timed("20 proposals", lambda m=model: m.propose(20, threshold=25))
        timed("blocks of 100 m", lambda m=model: m.grid(support="block").compute())


def main():
    measures = measure_realisations, measure_zones, measure_blocks, measure_siting, measure_speed
    parts = {measure.__name__.removeprefix("measure_"): measure for measure in measures}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"Any of {', '.join(parts)}. Default: all.")
    parser.add_argument("--truths", type=int, default=40)
    parser.add_argument("--case", type=int, nargs="*", help="Only these cases of zones or siting.")
    arguments = parser.parse_args()
    with held_notices():
        for part in arguments.parts or parts:
            parts[part](arguments)


if __name__ == "__main__":
    main()
