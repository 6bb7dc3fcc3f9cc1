"""The algorithms: map, validate and zones."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from . import styles
from .job import Algorithm, Job, number
from .process import installed

_POINTS = QgsProcessing.SourceType.TypeVectorPoint
_POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon


class Map(Algorithm):
    title = "Map wells"
    about = (
        "Maps the expected value at a new well, the width of its 80% interval, and the probability "
        "that it exceeds the threshold. Each opens as a layer of its own."
    )

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            _method("Method", "auto"),
            number("RESOLUTION", "Cell size in metres (default: that of the land use)"),
            QgsProcessingParameterFeatureSource("MASK", "Area to map", [_POLYGONS], optional=True),
            QgsProcessingParameterRasterDestination("OUTPUT", "Map"),
            _report(by_default=False),
        ]

    def perform(self, job: Job) -> dict[str, Any]:
        if results := job.run(job.get("OutputLayer", "OUTPUT")):
            style = partial(styles.style_map, job.get("String", "VALUE"))
            styles.when_loaded(results["OUTPUT"], job.context, style)
        return results


class Validate(Algorithm):
    title = "Validate methods"
    about = (
        "Scores methods side by side on wells that they were not given. The scores are in the "
        "log and the report. The layer marks the wells that fell outside their predicted 80% "
        "interval: about one in five should."
    )

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        folds = "Folds: a number, loo, blocks, clusters or a field (default: 5)"
        return [
            _method("Methods", ["auto", "ordinary-kriging"]),
            QgsProcessingParameterString("FOLDS", folds, optional=True),
            QgsProcessingParameterFeatureSink("OUTPUT", "Held-out predictions", _POINTS),
            _report(by_default=True),
        ]

    def perform(self, job: Job) -> dict[str, Any]:
        return _table(job, styles.style_predictions)


class Zones(Algorithm):
    title = "Sum up zones"
    about = (
        "Gives each polygon its mean and its share of area above the threshold, both with an 80% "
        "interval. The layer is coloured and labelled by the mean."
    )

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            QgsProcessingParameterFeatureSource("ZONES", "Zones", [_POLYGONS]),
            _method("Method", "auto"),
            QgsProcessingParameterFeatureSink("OUTPUT", "Zone means", _POLYGONS),
        ]

    def perform(self, job: Job) -> dict[str, Any]:
        return _table(job, styles.style_zones)


def _method(description: str, default: str | list[str]) -> QgsProcessingParameterEnum:
    """Scripts and models name a method, so they outlive a change in the list."""
    several, names = isinstance(default, list), installed()["methods"]
    return QgsProcessingParameterEnum(
        "METHOD", description, names, several, default, usesStaticStrings=True
    )


def _report(by_default: bool) -> QgsProcessingParameterFileDestination:
    return QgsProcessingParameterFileDestination(
        "REPORT", "Report", "HTML files (*.html)", optional=True, createByDefault=by_default
    )


def _table(job: Job, style: Any) -> dict[str, Any]:
    table = job.folder / "result.gpkg"
    if results := job.run(table):
        results["OUTPUT"] = job.deliver(table)
        styles.when_loaded(results["OUTPUT"], job.context, style)
    return results
