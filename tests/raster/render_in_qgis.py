"""Run by QGIS's own Python: open a map and its layer definition, and report how they look.

Usage: render_in_qgis.py MAP.tif. Prints JSON, and saves each layer as NUMBER.png beside the map.
"""

import json
import sys
from pathlib import Path


def describe(layer, picture):
    from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
    from qgis.PyQt.QtCore import QSize
    from qgis.PyQt.QtGui import QColor

    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(layer.width(), layer.height()).boundedTo(QSize(900, 900)))
    settings.setExtent(layer.extent())
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(picture))
    return {
        "name": layer.name(),
        "crs": layer.crs().authid(),
        "renderer": layer.renderer().type(),
        "bands": layer.renderer().usesBands(),
        "legend": [label for label, _ in layer.legendSymbologyItems()],
        "picture": str(picture),
    }


def report(path):
    from qgis.core import QgsLayerDefinition, QgsProject, QgsRasterLayer

    project = QgsProject.instance()
    definition = str(path.with_suffix(".qlr"))
    QgsLayerDefinition.loadLayerDefinition(definition, project, project.layerTreeRoot())
    nodes = project.layerTreeRoot().findLayers()
    layers = [QgsRasterLayer(str(path), "plain"), *(node.layer() for node in nodes)]
    return {
        "layers": [describe(layer, path.with_name(f"{n}.png")) for n, layer in enumerate(layers)],
        "visible": [node.isVisible() for node in nodes],
    }


if __name__ == "__main__":
    from qgis.core import QgsApplication

    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps(report(Path(sys.argv[1]))))
    application.exitQgis()
