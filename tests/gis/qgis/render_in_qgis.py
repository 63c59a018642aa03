"""Run under QGIS's own Python: open a GeoPackage, draw what is asked, and print what was found.

Arguments: the GeoPackage, and JSON views {picture: [layer or null for the project, box, pixels]}.
"""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize


def render(layers, crs, extent, pixels, picture):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(crs)
    settings.setOutputDpi(127)
    settings.setOutputSize(QSize(pixels, round(pixels * extent.height() / extent.width())))
    settings.setExtent(extent)
    context = settings.expressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)
    return [error.message for error in job.errors()]


def main(path, views):
    project = QgsProject.instance()
    opened = project.read(f"geopackage:{path}?projectName=seismotect")
    layers = project.layerTreeRoot().layerOrder()
    found = {
        "opened": opened,
        "crs": project.crs().authid(),
        "valid": {layer.name(): layer.isValid() for layer in layers},
        "errors": [],
        "dropped": {},
    }
    for picture, (name, box, pixels) in views.items():
        if name is None:
            extent = project.viewSettings().defaultViewExtent()
            shown = [each for each in layers if project.layerTreeRoot().findLayer(each).isVisible()]
            found["errors"] += render(shown, project.crs(), extent, pixels, picture)
            continue
        layer = QgsVectorLayer(f"{path}|layername={name}", name, "ogr")
        crs = QgsCoordinateReferenceSystem("EPSG:4326")
        found["errors"] += render([layer], crs, QgsRectangle(*box), pixels, picture)
        legend = [item.label() for item in layer.renderer().legendSymbolItems()]
        found["dropped"][name] = {"legend": legend, "count": layer.featureCount()}
    project.clear()
    return found


application = QgsApplication([], False)
application.initQgis()
json.dump(main(sys.argv[1], json.loads(sys.argv[2])), sys.stdout)
application.exitQgis()
