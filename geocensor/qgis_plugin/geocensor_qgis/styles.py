"""Styling results once Processing has added them to the project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLayerDefinition,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSymbolLayerUtils,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QColor

_CLASSES = 5
_VIRIDIS = ("#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#fde725")
_OUTCOMES = (
    ("Above its 80% interval", '"lower" > "q90"', "triangle", "#b2182b", 0),
    ("Within it", 'NOT ("lower" > "q90" OR "upper" < "q10")', "circle", "#f7f7f7", 0),
    ("Below it", '"upper" < "q10"', "triangle", "#2166ac", 180),
    ("No interval", '"q10" IS NULL', "square", "#999999", 0),
)


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Any) -> None:
        super().__init__()
        self.style = style

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, feedback: Any) -> None:
        if not layer.isSpatial():
            return
        try:
            self.style(layer, context.project())
        except Exception as error:  # if it escaped, newer QGIS would stop drawing its layer list
            feedback.reportError(f"{layer.name()} is complete, but could not be styled: {error!r}")
        layer.triggerRepaint()


# QGIS holds only a post-processor's C++ half, and Python would collect the other.
_waiting: list[_Styler] = []


def when_loaded(output: str, context: QgsProcessingContext, style: Any) -> None:
    """Have `style(layer, project)` called, if the user asked for the output to be opened."""
    if context.willLoadLayerOnCompletion(output):
        styler = _Styler(style)
        _waiting[:] = [*(other for other in _waiting if not sip.isdeleted(other)), styler]
        context.layerToLoadOnCompletionDetails(output).setPostProcessor(styler)


def style_map(name: str, layer: Any, project: Any) -> None:
    """Show the first band, and add each other band above it, unticked."""
    path = Path(layer.source())
    layer.loadNamedStyle(str(path.with_suffix(".qml")))
    bands = QgsLayerDefinition.loadLayerDefinitionLayers(str(path.with_suffix(".qlr")))
    first, *others = sorted(bands, key=lambda band: band.renderer().usesBands())
    layer.setName(f"{name}: {first.name()}")
    node = project.layerTreeRoot().findLayer(layer.id())
    group = project.layerTreeRoot() if node is None else node.parent()
    place = 0 if node is None else group.children().index(node)
    for band in others:
        # A clone has an id of its own. The file's ids repeat from run to run.
        band = band.clone()
        band.setName(f"{name}: {band.name()}")
        project.addMapLayer(band, False)
        added = group.insertLayer(place, band)
        added.setItemVisibilityChecked(False)
        added.setExpanded(False)


def style_predictions(layer: Any, project: Any) -> None:
    """Mark the wells that fell outside their interval, for one method at a time."""
    root = QgsRuleBasedRenderer.Rule(None)
    methods = dict.fromkeys(feature["method"] for feature in layer.getFeatures())
    bare = {feature["method"] for feature in layer.getFeatures('"q10" IS NULL')}
    for number, method in enumerate(methods):
        own = QgsExpression.createFieldEqualityExpression("method", method)
        rule = QgsRuleBasedRenderer.Rule(None, 0, 0, own, method)
        rule.setActive(number == 0)
        for label, test, shape, colour, angle in _OUTCOMES if method in bare else _OUTCOMES[:-1]:
            look = {"name": shape, "color": colour, "angle": str(angle), "outline_color": "#333333"}
            look["size"] = "3.6" if shape == "triangle" else "2"
            symbol = QgsMarkerSymbol.createSimple(look)
            rule.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, test, label))
        root.appendChild(rule)
    layer.setRenderer(QgsRuleBasedRenderer(root))


def style_zones(layer: Any, project: Any) -> None:
    """Colour each zone by its mean, and label it with that and its 80% interval."""
    column = layer.fields().lookupField("expected")
    low, high = layer.minimumValue(column), layer.maximumValue(column)
    inner = QgsSymbolLayerUtils.prettyBreaks(low, high, _CLASSES) if low < high else []
    edges = [low, *(edge for edge in inner if low < edge < high), high]
    ranges = []
    for index in range(len(edges) - 1):
        colour = _VIRIDIS[round(index * (len(_VIRIDIS) - 1) / max(len(edges) - 2, 1))]
        symbol = QgsFillSymbol.createSimple({"color": colour, "outline_color": "white"})
        start, end = edges[index : index + 2]
        ranges.append(QgsRendererRange(start, end, symbol, f"{start:.4g} to {end:.4g}"))
    layer.setRenderer(QgsGraduatedSymbolRenderer("expected", ranges))
    layer.setLabeling(_zone_labels())
    layer.setLabelsEnabled(True)


def _zone_labels() -> QgsVectorLayerSimpleLabeling:
    mean, low, high = (
        f'round("{name}", 2 - floor(log10(abs("expected") + 1e-12)))'
        for name in ("expected", "q10", "q90")
    )
    text = QgsTextFormat()
    text.buffer().setEnabled(True)
    text.buffer().setColor(QColor("white"))
    labels = QgsPalLayerSettings()
    labels.fieldName = f"concat({mean}, ' (' || {low} || ' to ' || {high} || ')')"
    labels.isExpression = True
    labels.setFormat(text)
    return QgsVectorLayerSimpleLabeling(labels)
