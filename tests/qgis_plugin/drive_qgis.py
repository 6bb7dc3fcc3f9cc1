"""Run by QGIS's own Python: use the installed plugin as a user would, and report what happened.

Usage: drive_qgis.py PROFILE SAMPLE, in a scratch folder. Writes seen.json there.
"""

import csv
import gc
import json
import os
import sys
import threading
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis import core
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor

from tests.raster.render_in_qgis import describe

PROFILE, SAMPLE = map(Path, sys.argv[1:])
PLUGIN = PROFILE / "python/plugins/geocensor_qgis"
UTM, DEGREES = "EPSG:25832", "EPSG:4326"
VALUE = "-NO₃ (mg/L)"
QUICK = "--copula gaussian --correlation 'exponential(0.8,4000)' --marginal gamma"

STAND_IN = """#!{python}
import json, os, shutil, signal, sys, time
for word in [] if "--hang" in sys.argv else sys.argv:
    if os.path.isfile(path := word.rpartition("=")[2]) and path.endswith((".gpkg", ".tif")):
        shutil.copy(path, "edited")
json.dump({{"words": sys.argv[1:], "env": list(os.environ), "pid": os.getpid()}}, open("call", "w"))
if "--hang" in sys.argv:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    print("Fitting: 10%", file=sys.stderr, flush=True)
    time.sleep(600)
sys.exit("MemoryError: out of it")
"""


class Log(core.QgsProcessingFeedback):
    def __init__(self, cancel=False):
        super().__init__()
        self.seen = {"steps": [], "progress": [], "warnings": [], "console": []}
        self.progressChanged.connect(
            self.seen["progress"].append, Qt.ConnectionType.DirectConnection
        )
        self.cancels = cancel

    def setProgressText(self, text):
        self.seen["steps"].append(text)
        if self.cancels:
            threading.Timer(0.2, self.cancel).start()

    def pushWarning(self, text):
        self.seen["warnings"].append(text)

    def pushConsoleInfo(self, text):
        self.seen["console"].append(text)


def wells_layer(crs=UTM):
    """A memory layer with text results, a repeated fid, and coordinate fields gone stale."""
    fields = "field=fid:integer&field=id:string&field=x:double&field=y:double&field=v:string"
    layer = core.QgsVectorLayer(f"Point?crs={crs}&{fields}", "My wells", "memory")
    layer.dataProvider().renameAttributes({4: VALUE})
    layer.updateFields()
    systems = map(core.QgsCoordinateReferenceSystem, (UTM, crs))
    move = core.QgsCoordinateTransform(*systems, core.QgsProject.instance())
    for row in csv.DictReader((SAMPLE / "wells.csv").read_text().splitlines()):
        well, x, y = core.QgsFeature(layer.fields()), float(row["x"]), float(row["y"])
        well.setGeometry(core.QgsGeometry.fromPointXY(move.transform(x, y)))
        well.setAttributes([1, row["id"], 0.0, 0.0, row["nitrate"]])
        layer.dataProvider().addFeature(well)
    return opened(layer)


def land_use_layer():
    return opened(core.QgsRasterLayer(str(SAMPLE / "land_use.tif"), "Land use"))


def opened(layer):
    return core.QgsProject.instance().addMapLayer(layer)


def run(name, cancel=False, **parameters):
    """Run on a thread and then open the results, as the dialog does."""
    from processing.gui.Postprocessing import handleAlgorithmResults
    from processing.tools.dataobjects import createContext

    project, log = core.QgsProject.instance(), Log(cancel)
    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById(f"geocensor:{name}")
    output = parameters.get("OUTPUT", "TEMPORARY_OUTPUT")
    parameters = {"VALUE": VALUE, **parameters}
    parameters["OUTPUT"] = core.QgsProcessingOutputLayerDefinition(output, project)
    context, errors, ended = createContext(log), [], []
    log.reportError = lambda text, fatal=False: errors.append(text)
    valid, why = algorithm.checkParameterValues(parameters, context)
    assert valid, why
    task = core.QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
    task.executed.connect(lambda fine, results: ended.append(fine))
    core.QgsApplication.taskManager().addTask(task)
    while not ended:
        core.QgsApplication.processEvents()
        time.sleep(0.05)
    gc.collect()
    before = set(project.mapLayers())
    if ended[0] and not log.isCanceled():
        handleAlgorithmResults(algorithm, context, log)
    nodes = [node for node in project.layerTreeRoot().findLayers() if node.layerId() not in before]
    seen = log.seen | {"errors": errors, "visible": [node.isVisible() for node in nodes]}
    return seen, [node.layer() for node in nodes]


def drawn(layer, picture):
    """Describe a vector layer, and draw the sample's region at 50 m a pixel."""
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(core.QgsCoordinateReferenceSystem(UTM))
    settings.setOutputSize(QSize(800, 600))
    settings.setExtent(core.QgsRectangle(500_000, 5_370_000, 540_000, 5_400_000))
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)
    rows = json.loads(core.QgsJsonExporter(layer).exportFeatures(list(layer.getFeatures())))
    labels = job.takeLabelingResults().labelsWithinRect(settings.extent())
    return {
        "crs": layer.crs().authid(),
        "legend": [item.label() for item in layer.renderer().legendSymbolItems()],
        "rows": [row["properties"] for row in rows["features"]],
        "labels": [label.labelText for label in labels],
        "picture": str(Path(picture).absolute()),
    }


def point_at(executable):
    path = PLUGIN / "installed.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"executable": str(executable)}))


def case_map():
    wells = wells_layer(DEGREES)
    wells.selectByExpression("id <= 'W200'")
    seen, layers = run(
        "map",
        WELLS=core.QgsProcessingFeatureSourceDefinition(wells.id(), selectedFeaturesOnly=True),
        LAND_USE=land_use_layer(),
        THRESHOLD=50,
        GROUPS=str(SAMPLE / "groups.csv"),
        METHOD="drift-kriging",
        RESOLUTION=200,
        OPTIONS="--correlation exponential --nneib 4",
        OUTPUT=str(Path("Böden & co.tif").absolute()),
    )
    pictures = (Path(f"band{number}.png").absolute() for number in range(len(layers)))
    return seen | {"layers": list(map(describe, layers, pictures))}


def case_validate():
    address = f"{(SAMPLE / 'wells.csv').as_uri()}?type=csv&xField=x&yField=y&crs={UTM}"
    wells = opened(core.QgsVectorLayer(address, "wells", "delimitedtext"))
    methods = ["copula", "ordinary-kriging"]
    seen, (layer,) = run(
        "validate", WELLS=wells, VALUE="nitrate", METHOD=methods, FOLDS="2", OPTIONS=QUICK
    )
    return seen | drawn(layer, "predictions.png")


def case_zones():
    seen, (layer,) = run(
        "zones",
        WELLS=wells_layer(DEGREES),
        ZONES=str(SAMPLE / "zones.gpkg"),
        THRESHOLD=25,
        METHOD="copula",
        OPTIONS=f"{QUICK} -n 20 --resolution 500",
        OUTPUT=str(Path("zone means.gpkg").absolute()),
    )
    return seen | drawn(layer, "zones.png")


def case_cancel():
    Path("cancelled").mkdir()
    output = str(Path("cancelled/map.tif").absolute())
    slow = {"METHOD": "copula", "RESOLUTION": 4, "OPTIONS": QUICK}
    return run("map", cancel=True, WELLS=wells_layer(), OUTPUT=output, **slow)[0]


def case_refusal():
    return run("map", WELLS=wells_layer(), MASK=core.NULL, OPTIONS="--output-crs nonsense")[0]


def case_no_crs():
    wells = wells_layer()
    wells.setCrs(core.QgsCoordinateReferenceSystem())
    return run("map", WELLS=wells)[0]


def case_open_quote():
    return run("map", WELLS=wells_layer(), OPTIONS="--where 'a=b")[0]


def case_missing():
    point_at("gone/geocensor")
    return run("map", WELLS=wells_layer())[0]


def case_stand_in():
    """From here on a script stands in for geocensor. It keeps what it is given, and fails."""
    script = Path("stand in").absolute()
    script.write_text(STAND_IN.format(python=sys.executable))
    script.chmod(0o755)
    point_at(script)
    Path("edited").mkdir()
    wells = wells_layer()
    wells.setSubsetString("id <= 'W010'")
    wells.startEditing()
    wells.changeAttributeValue(1, 4, "<2")
    land_use = land_use_layer()
    land_use.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32632"))
    land_use.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(4, 4)])
    bow_tie = opened(core.QgsVectorLayer(f"Polygon?crs={UTM}", "Area", "memory"))
    shape = core.QgsFeature()
    shape.setGeometry(core.QgsGeometry.fromWkt("POLYGON((0 0, 1 1, 1 0, 0 1, 0 0))"))
    bow_tie.dataProvider().addFeature(shape)
    os.environ.update(PROJ_LIB="/usr/share/proj", PYTHONHOME="/nowhere")
    options = r'--covariate "C:\my maps\dem.tif" --where id!=#1'
    given = {"LAND_USE": land_use, "MASK": bow_tie, "THRESHOLD": 0, "OPTIONS": options}
    given |= {"REPORT": "TEMPORARY_OUTPUT", "FLAG": core.NULL}
    return run("map", WELLS=wells, **given)[0] | json.loads(Path("call").read_text())


def case_hang():
    seen = run(
        "zones", True, WELLS=wells_layer(), ZONES=str(SAMPLE / "zones.gpkg"), OPTIONS="--hang"
    )
    return seen[0] | json.loads(Path("call").read_text())


def case_unload():
    registry = core.QgsApplication.processingRegistry()
    before = sorted(algorithm.id() for algorithm in registry.providerById("geocensor").algorithms())
    qgis.utils.unloadPlugin(PLUGIN.name)
    return {"before": before, "after": [provider.id() for provider in registry.providers()]}


def start_plugin():
    sys.path += [str(Path(core.QgsApplication.pkgDataPath(), "python/plugins")), str(PLUGIN.parent)]
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.initialize()
    qgis.utils.plugin_paths = [str(PLUGIN.parent)]
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.pluginMetadata(PLUGIN.name, "hasProcessingProvider") == "yes"
    assert qgis.utils.loadPlugin(PLUGIN.name) and qgis.utils.startPlugin(PLUGIN.name)


def attempt(case):
    try:
        return case()
    except Exception:
        return {"crash": traceback.format_exc()}


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    sys.excepthook = sys.__excepthook__
    start_plugin()
    cases = {name[5:]: case for name, case in globals().items() if name.startswith("case_")}
    Path("seen.json").write_text(json.dumps({name: attempt(case) for name, case in cases.items()}))
    gc.collect()  # layers and contexts must go before QGIS does
    core.QgsProject.instance().clear()
    application.exitQgis()
