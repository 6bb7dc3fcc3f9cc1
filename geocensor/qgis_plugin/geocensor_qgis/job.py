"""What the algorithms share: their inputs, and the way from those to a command."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingUtils,
)

from . import layers, process

_FIELDS = {
    "FLAG": "Field that marks non-detects (default: found by name)",
    "LIMIT": "Field of detection limits (default: found by name)",
    "DEPTH": "Field of well depths",
}
_HELP = """
The value field may be text, with results such as &lt;0.5. Do not replace them by numbers. \
Layers may differ in CRS.

Where a message names an option such as --negatives, type it into Further options, under Advanced \
Parameters. <code>geocensor {name} --help</code> lists them all.
"""


class Algorithm(QgsProcessingAlgorithm):
    """One geocensor command, named as the subclass is."""

    title = ""
    about = ""

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        raise NotImplementedError

    def perform(self, job: Job) -> dict[str, Any]:
        """Run the job and return the outputs, or none if it was cancelled."""
        raise NotImplementedError

    def name(self) -> str:
        return type(self).__name__.lower()

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return f"{self.about}\n{_HELP.format(name=self.name())}"

    def tags(self) -> list[str]:
        return ["groundwater", "interpolation", "kriging", "copula", "non-detects", "uncertainty"]

    def createInstance(self) -> Algorithm:
        return type(self)()

    def validateInputCrs(self, parameters: dict[str, Any], context: QgsProcessingContext) -> bool:
        return True

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in (*_basic_parameters(), *self.own_parameters(), *_advanced_parameters()):
            self.addParameter(parameter)

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        with tempfile.TemporaryDirectory(dir=QgsProcessingUtils.tempFolder()) as folder:
            return self.perform(Job(self, parameters, context, feedback, Path(folder)))


class Job:
    """One run of an algorithm. A parameter such as LAND_USE becomes the option --land-use."""

    def __init__(
        self,
        algorithm: Algorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        folder: Path,
    ) -> None:
        self.algorithm, self.parameters = algorithm, parameters
        self.context, self.feedback, self.folder = context, feedback, folder

    def get(self, kind: str, name: str, *more: Any) -> Any:
        """Read a parameter with QGIS's `parameterAs<kind>`."""
        read = getattr(self.algorithm, f"parameterAs{kind}")
        return read(self.parameters, name, self.context, *more)

    def run(self, output: str | Path) -> dict[str, Any]:
        """Run the command and return the files it wrote, or none if it was cancelled."""
        command = [process.find_executable(), self.algorithm.name(), self._features("WELLS")]
        for parameter in self.algorithm.parameterDefinitions():
            if not parameter.isDestination() and parameter.name() not in ("WELLS", "OPTIONS"):
                option = parameter.name().lower().replace("_", "-")
                command += [f"--{option}={value}" for value in self._values(parameter) if value]
        files = {"OUTPUT": str(output)}
        if self.algorithm.parameterDefinition("REPORT") and self._is_given("REPORT"):
            files["REPORT"] = self.get("FileOutput", "REPORT")
        command += process.split_options(self.get("String", "OPTIONS"))
        command += [*(f"--{name.lower()}={path}" for name, path in files.items()), "--overwrite"]
        finished = not self.feedback.isCanceled() and process.run(command, self.feedback)
        return files if finished else {}

    def deliver(self, table: Path) -> str:
        """Copy a table into the output that the user chose."""
        return layers.copy_table(table, lambda *layout: self.get("Sink", "OUTPUT", *layout))

    def _is_given(self, name: str) -> bool:
        value = self.parameters.get(name)
        return not (value is None or (isinstance(value, (str, type(NULL))) and not value))

    def _values(self, parameter: QgsProcessingParameterDefinition) -> list[str]:
        name, kind = parameter.name(), parameter.type()
        if kind == "enum":
            several = parameter.allowMultiple()
            return self.get("EnumStrings", name) if several else [self.get("EnumString", name)]
        if not self._is_given(name):  # as text, QGIS's NULL would be "0"
            return []
        if kind in ("source", "raster"):
            return [self._features(name) if kind == "source" else self._raster(name)]
        text = self.get("String", name)
        return [repr(self.get("Double", name)) if text and kind == "number" else text]

    def _features(self, name: str) -> str:
        source = self.get("Source", name)
        if source is None:
            raise QgsProcessingException(self.algorithm.invalidSourceError(self.parameters, name))
        path = self.folder / f"{name.lower()}.gpkg"
        return layers.write_features(source, path, self.context, self.feedback)

    def _raster(self, name: str) -> str:
        layer = self.get("RasterLayer", name)
        if layer is None:
            raise QgsProcessingException(self.algorithm.invalidRasterError(self.parameters, name))
        path = self.folder / f"{name.lower()}.tif"
        return layers.raster_file(layer, path, self.context, self.feedback)


def number(name: str, description: str) -> QgsProcessingParameterNumber:
    kind = QgsProcessingParameterNumber.Type.Double
    return QgsProcessingParameterNumber(name, description, kind, optional=True)


def _basic_parameters() -> list[QgsProcessingParameterDefinition]:
    points = [QgsProcessing.SourceType.TypeVectorPoint]
    return [
        QgsProcessingParameterFeatureSource("WELLS", "Wells", points),
        QgsProcessingParameterField("VALUE", "Value field", parentLayerParameterName="WELLS"),
        QgsProcessingParameterRasterLayer("LAND_USE", "Land use", optional=True),
        number("THRESHOLD", "Threshold (default: the commonest detection limit)"),
    ]


def _advanced_parameters() -> list[QgsProcessingParameterDefinition]:
    parameters = [
        QgsProcessingParameterField(name, text, parentLayerParameterName="WELLS", optional=True)
        for name, text in _FIELDS.items()
    ]
    parameters += [
        QgsProcessingParameterFile("GROUPS", "Land-use groups (CSV of code, group)", optional=True),
        QgsProcessingParameterString("OPTIONS", "Further options", optional=True),
    ]
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameters
