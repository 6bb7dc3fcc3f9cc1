"""Turning QGIS's layers into files for geocensor, and its tables into layers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsRasterBlockFeedback,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt


def write_features(
    source: QgsProcessingFeatureSource,
    path: Path,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> str:
    """Write what QGIS shows: the selection, filter, joins, unsaved edits and assigned CRS count."""
    name = source.sourceName()
    _require_crs(source.sourceCrs(), name)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    # A field called fid would be taken for the key, and merged layers repeat its values.
    options.layerOptions = ["FID=geocensor_fid", "GEOMETRY_NAME=geocensor_geom", "SPATIAL_INDEX=NO"]
    layout = source.fields(), source.wkbType(), source.sourceCrs()
    writer = QgsVectorFileWriter.create(str(path), *layout, context.transformContext(), options)
    try:
        # geocensor repairs invalid polygons, and says so.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            if feedback.isCanceled():
                break
            if writer.hasError() != writer.WriterError.NoError or not writer.addFeature(feature):
                raise QgsProcessingException(
                    f"The layer {name} could not be copied: {writer.errorMessage()} Check the free "
                    "space, or export the layer as a GeoPackage with only the fields it needs."
                )
    finally:
        del writer  # closes the file
    return str(path)


def raster_file(
    layer: QgsRasterLayer,
    spare: Path,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> str:
    """The layer's own file, or a copy at `spare` if it has none or QGIS reads it differently."""
    provider = layer.dataProvider()
    if not provider.xSize():
        raise QgsProcessingException(
            f"The layer {layer.name()} is a picture from a map service. Choose a raster of "
            "land-use codes."
        )
    _require_crs(layer.crs(), layer.name())
    changed = layer.crs() != provider.crs() or provider.userNoDataValues(1)
    if layer.providerType() == "gdal" and not changed and _is_file(layer.source()):
        return str(Path(layer.source()).absolute())
    pipe, watcher = QgsRasterPipe(), QgsRasterBlockFeedback()
    pipe.set(provider.clone())
    feedback.canceled.connect(watcher.cancel, Qt.ConnectionType.DirectConnection)
    cells = provider.xSize(), provider.ySize(), provider.extent(), layer.crs()
    writer = QgsRasterFileWriter(str(spare))
    outcome = writer.writeRaster(pipe, *cells, context.transformContext(), watcher)
    if outcome != QgsRasterFileWriter.WriterError.NoError and not feedback.isCanceled():
        raise QgsProcessingException(
            f"The layer {layer.name()} could not be copied. Export it as a GeoTIFF, and use that."
        )
    return str(spare)


def copy_table(path: Path, open_sink: Any) -> str:
    """Copy a GeoPackage into the sink of `open_sink(fields, type, crs)`, and return its name."""
    table = QgsVectorLayer(str(path), path.stem, "ogr")
    kept = [index for index in table.attributeList() if index not in table.primaryKeyAttributes()]
    fields = QgsFields()
    for index in kept:
        fields.append(table.fields().at(index))
    sink, name = open_sink(fields, table.wkbType(), table.crs())
    for row in table.getFeatures():
        feature = QgsFeature(fields)
        feature.setGeometry(row.geometry())
        feature.setAttributes([row[index] for index in kept])
        if not sink.addFeature(feature):
            raise QgsProcessingException(
                f"{name} could not be written: {sink.lastError()} Choose a temporary layer."
            )
    return name


def _require_crs(crs: Any, name: str) -> None:
    if not crs.isValid():
        raise QgsProcessingException(
            f"The layer {name} has no CRS. Assign it under Layer > Set CRS of Layer(s)."
        )


def _is_file(source: str) -> bool:
    try:
        return Path(source).is_file()
    except OSError:  # a connection string need not be a valid path
        return False
