"""The two reports: of a map, and of a validation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geocensor import __version__
from geocensor.api.fit import Fit
from geocensor.api.frames import wells_of
from geocensor.api.model import model_of
from geocensor.api.validation import validate
from geocensor.api.validation_result import Validation
from geocensor.base.errors import InputError
from geocensor.base.files import atomic_output
from geocensor.base.notices import held_notices
from geocensor.base.progress import reporter, watching
from geocensor.raster.tiles import Tiles
from geocensor.report import about_maps, about_model, about_validation, about_wells, maps, page
from geocensor.report.page import Html
from geocensor.report.wording import TERMS, capitalised

_STEP = "Writing the report"
_LIMITS = (
    "The predictions are statistical. They know nothing of groundwater flow, faults or local "
    "sources, and cannot find a plume that no well has touched. They do not replace a sample."
)
_OUTLINE = (
    "No border was given (--mask), so the map covers the surroundings of the wells. Figures for "
    "“the mapped area” may not be those of a district."
)

Builders = dict[str, Callable[[], list[Html]]]


@dataclass(frozen=True)
class Run:
    """The command as typed, its file of wells with that file's SHA-256, and its notices."""

    command: str
    source: str
    digest: str | None
    notices: tuple[str, ...]


@dataclass(frozen=True)
class WrittenMap:
    """`extent` holds the grid options."""

    path: Path
    tiles: Tiles
    statistics: about_maps.Statistics
    thresholds: tuple[float, ...]
    extent: dict[str, Any]


def write_map_report(path: Path, fit: Fit, written: WrittenMap, run: Run, overwrite: bool) -> None:
    """Its validation is leave-one-out, since refits would take several times as long as the map."""
    wells, mapped = wells_of(fit), (written.tiles, written.statistics, written.thresholds)
    headlines = [about_wells.headline(fit), *about_maps.headlines(fit, *mapped)]

    def validation() -> list[Html]:
        result = validate(model_of(fit), folds="loo", thresholds=written.thresholds or None)
        headlines.extend(about_validation.headlines(result, "this map's method"))
        return about_validation.section(result)

    builders: Builders = {
        "Maps": lambda: about_maps.section(fit, wells, written.path, *mapped),
        "What was read": lambda: about_wells.section(fit, wells, run.source),
        "How well it predicts": validation,
        "Land use": lambda: about_model.land_use_section(fit, written.extent),
        "The model": lambda: about_model.section(fit),
    }
    cautions = list(about_maps.remoteness(fit, written.path))
    if not written.extent.keys() & {"mask", "bounds", "like"}:
        cautions.append(_OUTLINE)
    sections = [_warnings(fit, run, cautions), *_built(builders)]
    _write(path, f"Map of {fit.subject}", headlines, sections, fit, run, overwrite)


def write_validation_report(
    path: Path, fit: Fit, result: Validation, run: Run, overwrite: bool
) -> None:
    """`fit` is of one of the methods, to all the wells."""
    wells = wells_of(fit)
    headlines = [about_wells.headline(fit), *about_validation.headlines(result)]
    builders: Builders = {
        "How well it predicts": lambda: about_validation.section(result),
        "Maps": lambda: _maps_of_wells(wells, result),
        "What was read": lambda: about_wells.section(fit, wells, run.source),
        "Land use": lambda: about_model.land_use_section(fit, {}),
        "The model": lambda: about_model.section(fit),
    }
    sections = [_warnings(fit, run, []), *_built(builders)]
    _write(path, f"Validation for {fit.subject}", headlines, sections, fit, run, overwrite)


def _maps_of_wells(wells: Any, result: Validation) -> list[Html]:
    parts = [page.figure(maps.wells_map(wells), "Map of the wells", "The wells that were read.")]
    for method in result.scores["width80"].dropna().index[:1]:
        caption = (
            "Up to one well in five should fall outside its interval. Many of one kind together "
            "show a region that the method gets wrong."
        )
        drawn = maps.misses_map(result.predictions, method)
        parts.append(page.figure(drawn, "Map of the wells outside their intervals", caption))
    return parts


def _built(builders: Builders) -> list[page.Section]:
    """A part that these wells do not allow says why, and the rest of the report stands."""
    progress = reporter()
    sections: list[page.Section] = []
    for done, (heading, build) in enumerate(builders.items()):
        progress(_STEP, done, len(builders))
        with held_notices() as notices, watching(None):
            try:
                parts = build()
            except InputError as error:
                parts = [page.paragraph(f"This part could not be made. {error}")]
        sections.append((heading, [*parts, *map(page.aside, dict.fromkeys(notices))]))
    progress(_STEP, len(builders), len(builders))
    return sections


def _warnings(fit: Fit, run: Run, cautions: list[str]) -> page.Section:
    """A model file brings the notices of its fit."""
    items = list(dict.fromkeys([*fit.notices, *run.notices, *cautions]))
    box = [page.tag("div", page.bullets(items), class_="warning")] * bool(items)
    return "Warnings", [*box, page.paragraph(_LIMITS)]


def _write(
    path: Path,
    title: str,
    headlines: Iterable[str],
    sections: list[page.Section],
    fit: Fit,
    run: Run,
    overwrite: bool,
) -> None:
    summary = page.tag("div", page.bullets(map(capitalised, headlines)), class_="summary")
    whole = [
        ("In short", [summary]),
        *sections,
        ("Reproduce it", _reproduction(fit, run)),
        ("Terms", [page.facts(TERMS.items())]),
    ]
    text = page.page(title, f"From {run.source}, by geocensor {__version__}", whole)
    with atomic_output(path, overwrite) as draft:
        draft.write_text(text, "utf-8")


def _reproduction(fit: Fit, run: Run) -> list[Html]:
    text = f"Run this with geocensor {__version__} and the same files. The seed is "
    parts = [page.paragraph(f"{text}{fit.settings.seed}."), page.command(run.command)]
    if run.digest:
        parts.append(page.aside(f"SHA-256 of {run.source}: {run.digest}"))
    return parts
