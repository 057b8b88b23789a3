"""Run by Debian's Python: open a project, report on it as JSON, and render each raster."""

import json
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize

application = core.QgsApplication([], False)
application.initQgis()
folder, project = Path(sys.argv[1]), core.QgsProject.instance()


def render(layers, name, scale=1):
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(project.crs())
    settings.setExtent(layers[-1].extent())
    settings.setOutputSize(QSize(layers[-1].width(), layers[-1].height()) * scale)
    context = core.QgsExpressionContext()
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(folder / f"{name}.png"))


report = {
    "read": project.read(str(folder / "project.qgs")),
    "title": project.title(),
    "crs": project.crs().authid(),
    "layers": {},
}
for node in project.layerTreeRoot().findLayers():
    layer = node.layer()
    entry = {
        "valid": layer.isValid(),
        "crs": layer.crs().authid(),
        "source": layer.source(),
        "shown": node.isVisible(),
    }
    if isinstance(layer, core.QgsRasterLayer):
        dragged, name = core.QgsRasterLayer(layer.source(), "dragged"), Path(layer.source()).stem
        entry["legend"] = [label for label, _ in layer.renderer().legendSymbologyItems()]
        render([layer], f"{name}-project")
        render([dragged], f"{name}-dragged")
    else:
        entry["features"] = layer.featureCount()
    report["layers"][layer.name()] = entry
render(project.layerTreeRoot().checkedLayers(), "as-opened")
(layout,) = project.layoutManager().layouts()
report["layout"] = sorted(type(item).__name__ for item in layout.items())
settings = core.QgsLayoutExporter.ImageExportSettings()
settings.dpi = 100
core.QgsLayoutExporter(layout).exportToImage(str(folder / "layout.png"), settings)
stations = project.mapLayersByName("Stations")[0]
stations.setLabelsEnabled(False)
render([stations, project.mapLayersByName("Water fraction")[0]], "wedges", 4)
render([project.mapLayersByName(name)[0] for name in ("Hillshade", "Water fraction")], "shade")
(folder / "report.json").write_text(json.dumps(report), "utf-8")
