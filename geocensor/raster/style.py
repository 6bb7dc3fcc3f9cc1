"""QGIS styles: a .qml for the first band, and a .qlr that opens every band as a layer."""

import hashlib
import math
import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pyproj import CRS

from geocensor.raster.pyramid import BandStatistics
from geocensor.raster.tiles import Band

QGIS_VERSION = "3.22.0"
SIGNATURE = "<!-- Written by geocensor -->"
# Samples of viridis and magma, and ColorBrewer ramps: all legible with colour-blindness.
RAMPS = {
    "concentration": "440154 46327e 365c8d 277f8e 1fa187 4ac16d a0da39 fde725",
    "spread": "fcfdbf febb81 f8765c d3436e 982d80 5f187f 221150",
    "probability": "ffffcc fed976 fd8d3c e31a1c 800026",
    "share": "f7fcf5 c7e9c0 74c476 238b45 00441b",
    "difference": "2166ac 92c5de f7f7f7 f4a582 b2182b",
}
SKEWED = 50
"""Colours follow the logarithm where the top of the range is this many times its bottom."""
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replace the characters that XML cannot hold."""
    return _NOT_XML.sub(" ", text)


def is_ours(path: Path) -> bool:
    """Tell a style written here from one that a user saved."""
    with path.open("rb") as file:
        return SIGNATURE.encode() in file.read(100)


def band_style(band: Band, statistics: BandStatistics) -> bytes:
    """Return a .qml that shows the first band."""
    root = Element("qgis", version=QGIS_VERSION, styleCategories="Symbology")
    root.append(_pipe(1, band, statistics))
    return _document(root, "qgis")


def layer_definition(
    file_name: str, crs: CRS, bands: Sequence[Band], statistics: Sequence[BandStatistics]
) -> bytes:
    """Return a .qlr for the folder of a raster: a group of its bands, one shown at a time."""
    root, source = Element("qlr"), f"./{file_name}"
    group = SubElement(SubElement(root, "layer-tree-group"), "layer-tree-group")
    group.attrib |= {"name": file_name.rpartition(".")[0], "checked": "Qt::Checked"}
    group.attrib |= {"expanded": "1", "mutually-exclusive": "1", "mutually-exclusive-child": "0"}
    layers = SubElement(root, "maplayers")
    for number, (band, found) in enumerate(zip(bands, statistics, strict=True), 1):
        key = f"band_{number}_{hashlib.sha256(printable(file_name).encode()).hexdigest()[:16]}"
        title = f"{band.name} ({band.unit})" if _unit(band) else band.name
        node = SubElement(group, "layer-tree-layer", id=key, name=title, source=source)
        node.attrib |= {"providerKey": "gdal", "expanded": str(int(number == 1))}
        node.set("checked", "Qt::Checked" if number == 1 else "Qt::Unchecked")
        layer = SubElement(layers, "maplayer", type="raster")
        texts = {"id": key, "datasource": source, "layername": title, "provider": "gdal"}
        for tag, text in (texts | {"abstract": band.description}).items():
            SubElement(layer, tag).text = text
        SubElement(SubElement(SubElement(layer, "srs"), "spatialrefsys"), "wkt").text = crs.to_wkt()
        layer.append(_pipe(number, band, found))
    return _document(root, "qgis-layer-definition")


def _document(root: Element, doctype: str) -> bytes:
    indent(root)
    return printable(f"<!DOCTYPE {doctype}>\n{SIGNATURE}\n{tostring(root, 'unicode')}\n").encode()


def _unit(band: Band) -> str:
    return f" {band.unit}" if band.unit not in ("", "1") else ""


def _pipe(number: int, band: Band, statistics: BandStatistics) -> Element:
    colours = RAMPS.get(band.style, RAMPS["concentration"]).split()
    stops = colour_stops(band.style, statistics, len(colours))
    low, high = repr(stops[0]), repr(stops[-1])
    pipe = Element("pipe")
    renderer = SubElement(pipe, "rasterrenderer", type="singlebandpseudocolor", band=str(number))
    renderer.attrib |= {"opacity": "1", "alphaBand": "-1"}
    renderer.attrib |= {"classificationMin": low, "classificationMax": high}
    shader = SubElement(SubElement(renderer, "rastershader"), "colorrampshader", clip="0")
    shader.attrib |= {"colorRampType": "INTERPOLATED", "minimumValue": low, "maximumValue": high}
    for index, (stop, colour) in enumerate(zip(stops, colours, strict=True)):
        below = index == 0 and statistics.minimum < stop
        above = index == len(stops) - 1 and statistics.maximum > stop
        label = f"{'≤ ' if below else '≥ ' if above else ''}{stop:.10g}{_unit(band)}"
        SubElement(shader, "item", value=repr(stop), color=f"#{colour}", alpha="255", label=label)
    # A list of labelled colours: QGIS's continuous bar would show only its two ends.
    SubElement(shader, "rampLegendSettings", useContinuousLegend="0", suffix=_unit(band))
    return pipe


def colour_stops(style: str, statistics: BandStatistics, count: int) -> list[float]:
    """Choose round, rising values for the colours, unswayed by a few extreme cells."""
    low, high = statistics.low, statistics.high
    if not low < high:
        low, high = statistics.minimum, statistics.maximum
    fraction = style in ("probability", "share")
    if not statistics.valid or (fraction and statistics.minimum >= 0 and statistics.maximum <= 1):
        low, high = 0, 1
    elif style == "difference":
        high = max(abs(low), abs(high)) or 1
        low = -high
    elif low == high:
        low, high = min(low, 0), max(high, 0) or float(low == 0)
    elif low > 0 and high > SKEWED * low:
        low = max(low, high / 1000)
        return [float(f"{low * (high / low) ** (i / (count - 1)):.2g}") for i in range(count)]
    step = (high - low) / (count - 1)
    digits = 1 - math.floor(math.log10(step))
    return [round(low + step * index, digits) + 0.0 for index in range(count)]
