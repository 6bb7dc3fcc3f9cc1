"""What is known of any place: where it lies on the ground, its land use and its covariates."""

import dataclasses
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geocensor.base.arrays import Bools, Floats
from geocensor.base.errors import InputError
from geocensor.base.stored import stored
from geocensor.methods.design import DEPTH
from geocensor.methods.sites import LAND_USE, Neighbourhood, Sites
from geocensor.raster.grid import Grid, Window
from geocensor.raster.ground import Ground
from geocensor.raster.groups import describe_nneib, parse_nneib, read_groups
from geocensor.raster.layers import (
    ClassLayer,
    ValueLayer,
    open_covariate,
    open_land_use,
    require_overlap,
)

_RADII_METRES = (0, 240, 480, 960, 1_440, 1_920, 3_840, 7_680)
_COARSE_RADII = (1, 2, 4, 8, 16)
_LARGEST_AUTO_RADIUS = 400
_COVARIATE_METRES = (0, 1_000)
_MOST_GROUPS = 14
_FEWEST_WELLS_A_GROUP = 4.0


@stored("cover")
@dataclass(frozen=True, eq=False)
class Cover:
    """A layer of classes, their groups, and the neighbourhoods that a fit may use."""

    layer: ClassLayer
    groups: dict[str, tuple[int, ...]]
    kernel: str
    neighbourhoods: tuple[Neighbourhood, ...]


@stored("surroundings")
@dataclass(frozen=True, eq=False)
class Surroundings:
    ground: Ground
    land_use: Cover | None = None
    covers: tuple[Cover, ...] = ()
    """The categorical covariates."""
    covariates: dict[str, ValueLayer] = dataclasses.field(default_factory=dict)
    usual_depth: float | None = None
    """The wells' median depth, if the model uses depth."""

    @property
    def all_covers(self) -> tuple[Cover, ...]:
        return self.covers if self.land_use is None else (self.land_use, *self.covers)

    @property
    def neighbourhoods(self) -> list[Neighbourhood]:
        return [near for cover in self.all_covers for near in cover.neighbourhoods]

    def verify(self) -> None:
        for layer in [*(cover.layer for cover in self.all_covers), *self.covariates.values()]:
            layer.verify()

    def found_in(self, folder: Path) -> "Surroundings":
        """Take any missing raster from a file of its name in a folder. `verify` checks it."""

        def moved(cover: Cover) -> Cover:
            return dataclasses.replace(cover, layer=cover.layer.found_in(folder))

        return dataclasses.replace(
            self,
            land_use=self.land_use and moved(self.land_use),
            covers=tuple(map(moved, self.covers)),
            covariates={name: layer.found_in(folder) for name, layer in self.covariates.items()},
        )

    def with_land_use(self, layer: ClassLayer) -> "Surroundings":
        if self.land_use is None:
            raise InputError("This model was fitted without land use. Fit it again with it.")
        return dataclasses.replace(self, land_use=dataclasses.replace(self.land_use, layer=layer))

    def at(
        self, x: Floats, y: Floats, crs: Any, depth: Any, needed: Collection[Neighbourhood]
    ) -> Sites:
        """Describe points. `depth` is one or many depths, where NaN stands for the usual one."""
        return self._sites(
            self.ground.project(x, y, crs),
            depth,
            needed,
            lambda layer, *kind: layer.shares_at(x, y, crs, *kind),
            {name: layer.values_at(x, y, crs) for name, layer in self.covariates.items()},
        )

    def on(
        self,
        grid: Grid,
        window: Window,
        inside: Bools,
        depth: Any,
        needed: Collection[Neighbourhood],
    ) -> Sites:
        """Describe the cells of a window that are `inside`, in row-major order, at one depth."""
        flat = inside.ravel()
        sites = self._sites(
            self.ground.centres(grid, window).compress(flat, axis=0),
            depth,
            needed,
            lambda layer, *kind: layer.shares_on(grid, window, *kind, inside),
            {name: layer.values_on(grid, window)[flat] for name, layer in self.covariates.items()},
        )
        return dataclasses.replace(sites, spacing=self.ground.spacing(grid))

    def _sites(
        self,
        plane: Floats,
        depth: Any,
        needed: Collection[Neighbourhood],
        count: Callable[..., Floats],
        covariates: dict[str, Floats],
    ) -> Sites:
        neighbourhoods: list[Neighbourhood] = []
        shares: list[Floats] = []
        for cover in self.all_covers:
            if wanted := [near for near in cover.neighbourhoods if near in needed]:
                radii = [near.radius for near in wanted]
                shares.extend(count(cover.layer, radii, cover.kernel, list(cover.groups.values())))
                neighbourhoods += wanted
        logs = None
        if self.usual_depth is not None:
            logs = np.broadcast_to(np.log(np.nan_to_num(depth, nan=self.usual_depth)), len(plane))
        return Sites(plane, logs, tuple(neighbourhoods), tuple(shares), covariates)


def survey(
    x: Floats,
    y: Floats,
    crs: Any,
    depth: Floats | None,
    *,
    land_use: Any,
    groups: Any,
    nneib: Any,
    kernel: str,
    covariates: Sequence[Any],
) -> Surroundings:
    """Open the layers, check them against the wells, and settle groups and candidate radii."""
    ground, wells = Ground.around(x, y, crs), (x, y, crs)
    if land_use is None and (groups is not None or nneib != "auto"):
        raise InputError("--groups and --nneib describe land use. Give it with --land-use.")
    main = None
    if land_use is not None:
        layer = open_land_use(land_use)
        require_overlap(layer, *wells)
        radius = parse_nneib(nneib, layer.cell_size)
        radii = _usual_radii(layer.cell_size) if radius is None else [radius]
        main = _cover(layer, LAND_USE, radii, kernel, groups, wells)
    covers, values, names = [], {}, [LAND_USE, DEPTH, "mean", "trend"]
    for found in map(open_covariate, covariates):
        require_overlap(found, *wells)
        names.append(found.name + f" ({len(names) - 3})" * (found.name in names))
        if isinstance(found, ValueLayer):
            values[names[-1]] = found
        else:
            radii = _in_cells(_COVARIATE_METRES, found.cell_size)
            covers.append(_cover(found, names[-1], radii, "disc", None, wells))
    usual_depth = None if depth is None else float(np.nanmedian(depth))
    return Surroundings(ground, main, tuple(covers), values, usual_depth)


def _usual_radii(cell_size: float) -> list[int]:
    """Radii from the well's own cell to some kilometres.

    >>> _usual_radii(30.0), _usual_radii(1000.0)
    ([0, 8, 16, 32, 48, 64, 128, 256], [0, 1, 2, 4, 8, 16])
    """
    radii = _in_cells(_RADII_METRES, cell_size)
    return sorted({*radii, *(radius for radius in _COARSE_RADII if radius > radii[-1])})


def _in_cells(metres: Sequence[float], cell_size: float) -> list[int]:
    return sorted({min(round(length / cell_size), _LARGEST_AUTO_RADIUS) for length in metres})


def _cover(
    layer: ClassLayer, role: str, radii: list[int], kernel: str, groups: Any, wells: tuple
) -> Cover:
    middle = radii[(len(radii) - 1) // 2]
    named = _pooled(layer, middle, wells) if groups is None else read_groups(groups, layer)
    near = (Neighbourhood(role, r, describe_nneib(r, layer.cell_size)) for r in radii)
    return Cover(layer, named, kernel, tuple(near))


def _pooled(layer: ClassLayer, radius: int, wells: tuple) -> dict[str, tuple[int, ...]]:
    """Give a group to each class that enough wells see, and one to all the others."""
    x, y, crs = wells
    sample = np.lexsort([y, x])[:: len(x) // 20_000 + 1]
    singles = [[code] for code in layer.classes]
    seen = layer.shares_at(x[sample], y[sample], crs, [radius], "disc", singles)[0].sum(axis=1)
    enough = max(_FEWEST_WELLS_A_GROUP, 0.005 * len(sample))
    kept = sorted(i for i in np.argsort(-seen)[: _MOST_GROUPS - 1] if seen[i] >= enough)
    groups: dict[str, tuple[int, ...]] = {}
    for number, (code, label) in enumerate(layer.labels.items()):
        name = f"class {code}" if label == str(code) else label
        name = name if number in kept else "other classes"
        groups[name] = (*groups.get(name, ()), code)
    return groups
