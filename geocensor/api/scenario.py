"""A fit on other land use. Its wells keep the shares under which they were sampled."""

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from geocensor.api.fit import Fit
from geocensor.api.surroundings import Cover
from geocensor.base.arrays import Bools, Floats, Ints
from geocensor.base.errors import InputError
from geocensor.base.notices import notify
from geocensor.base.stored import stored
from geocensor.raster.grid import Window
from geocensor.raster.layers import open_land_use
from geocensor.raster.planning import Region, plan_grid
from geocensor.raster.polygons import read_outline, read_polygons
from geocensor.raster.sources import Raster

_SCAN = 2_048
_FEW_WELLS = 4.0
_NAMES_LISTED = 15


@stored("changed-raster")
@dataclass(frozen=True, eq=False)
class Changed(Raster):
    """The cells of `base`. Where `source` has one of the codes `old`, they get its `new` one."""

    base: Raster
    source: Raster
    old: Ints
    new: Ints
    edges: Floats | None
    """The outline within which cells change, as `Region` has it."""

    def verify(self, what: str) -> None:
        self.base.verify(what)
        self.source.verify(f"scenario's {what}")

    def _read(self, window: Window) -> tuple[np.ndarray, Bools]:
        values, valid = self.base.read(window)
        codes, known = values, valid
        if self.source is not self.base:
            codes, known = self.source.sample(*self.source.grid.cells_under(self.grid, window))
        places = np.searchsorted(self.old, codes).clip(max=len(self.old) - 1)
        changed = valid & known & (self.old[places] == codes)
        changed &= Region(self.grid, self.edges).inside(window)
        return np.where(changed, self.new.astype(values.dtype)[places], values), valid


def scenario_of(fit: Fit, land_use: Any, reclassify: Any, within: Any) -> Fit:
    cover = fit.surroundings.land_use
    if cover is None:
        raise InputError("This model was fitted without land use. Fit it again with --land-use.")
    if (land_use is None) == (not reclassify):
        raise InputError("A scenario is either a new land use or a reclassification. Give one.")
    fit.surroundings.verify()
    if land_use is None:
        source, codes = cover.layer.raster, _reclassified(cover, reclassify)
        text = ", ".join(f"{old} to {new}" for old, new in reclassify.items())
    else:
        layer = open_land_use(land_use)
        source, text = layer.raster, f"the land use {layer.name}"
        codes = {code: _codes(cover, label, layer.name)[0] for code, label in layer.labels.items()}
    raster = _changed(cover.layer.raster, source, codes, _edges(within, cover, fit))
    _notice_weak(fit, cover, _gained(raster))
    text += " within the polygons given" * (within is not None)
    earlier = [fit.lines["Scenario"]] if "Scenario" in fit.lines else []
    lines = fit.lines | {"Scenario": "; then ".join([*earlier, text])}
    around = fit.surroundings.with_land_use(dataclasses.replace(cover.layer, raster=raster))
    return dataclasses.replace(fit, surroundings=around, lines=lines)


def _changed(base: Raster, source: Raster, codes: dict[int, int], edges: Floats | None) -> Changed:
    old, new = np.array(sorted(codes.items())).T
    recipe = repr((base.fingerprint, source.fingerprint, sorted(codes.items()))).encode()
    fingerprint = hashlib.sha256(recipe + (b"" if edges is None else edges.tobytes())).hexdigest()
    place = base.transform, base.shape, base.wkt, base.nodata
    return Changed(*place, fingerprint, base, source, old, new, edges)


def _reclassified(cover: Cover, changes: Any) -> dict[int, int]:
    if not isinstance(changes, Mapping):
        raise InputError("Give reclassify as a dict, such as {'arable': 'forest'} or {3: 1}.")
    codes: dict[int, int] = {}
    for old, new in changes.items():
        target = _codes(cover, new, "--reclassify")[0]
        for code in _codes(cover, old, "--reclassify"):
            if codes.setdefault(code, target) != target:
                raise InputError(f"--reclassify changes class {code} in two ways. Keep one.")
    return codes


def _codes(cover: Cover, name: Any, origin: str) -> tuple[int, ...]:
    """The codes of a class or of a group, by its name or number."""
    known = {str(code): (code,) for code in cover.layer.classes} | cover.groups
    known |= {label: (code,) for code, label in cover.layer.labels.items()}
    wanted = (f"{name:.0f}" if isinstance(name, float) and name.is_integer() else str(name)).strip()
    for text, codes in reversed(known.items()):
        if text.casefold() == wanted.casefold():
            return codes
    listed = ", ".join(list(known)[:_NAMES_LISTED]) + ", ..." * (len(known) > _NAMES_LISTED)
    raise InputError(
        f"{origin} has the class {wanted!r}, which the model has never seen. Use those of "
        f"{cover.layer.name}, or their groups: {listed}."
    )


def _edges(within: Any, cover: Cover, fit: Fit) -> Floats | None:
    if within is None:
        return None
    grid, what = cover.layer.grid, "area of --within"
    if isinstance(within, shapely.Geometry):
        within = read_polygons(within, what, fit.crs)
    outline = read_outline(within, what, grid.crs)
    if not outline.intersects(shapely.box(*grid.bounds)):
        raise InputError(f"The {what} lies outside the land use. Check the CRS of both.")
    return plan_grid(None, None, grid.crs, like=grid, mask=outline).edges


def _gained(raster: Changed) -> set[int]:
    """The classes that some cell changes to."""
    gained: set[int] = set()
    region = Region(raster.grid, raster.edges)
    for window in raster.grid.windows(_SCAN):
        if region.inside(window).any():
            (after, valid), before = raster.read(window), raster.base.read(window)[0]
            gained.update(map(int, np.unique(after[valid & (after != before)])))
        if gained == set(raster.new.tolist()):
            break
    return gained


def _notice_weak(fit: Fit, cover: Cover, gained: set[int]) -> None:
    used = [near for near in fit.wells.sites.land_use if near in fit.method.neighbourhoods]
    if not gained:
        notify("The scenario changes no cell of the land use, so its map is the model's own.")
    if not used:
        notify(
            f"This fit ({fit.settings.method}) uses no land use, so no scenario changes its map."
        )
        return
    seen = fit.wells.sites.shares_in(used[0]).sum(axis=1)
    groups = zip(cover.groups.values(), seen, strict=True)
    rare = gained - {code for codes, wells in groups if wells >= _FEW_WELLS for code in codes}
    if rare:
        names = ", ".join(cover.layer.labels[code] for code in sorted(rare))
        notify(f"Few wells or none lie near the class {names}, so its effect is poorly known.")
