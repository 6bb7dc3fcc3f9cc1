"""Registering the algorithms with QGIS."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithms import Map, Validate, Zones


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "geocensor"

    def name(self) -> str:
        return "geocensor"

    def loadAlgorithms(self) -> None:
        for algorithm in (Map, Validate, Zones):
            self.addAlgorithm(algorithm())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]


class Plugin:
    provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
