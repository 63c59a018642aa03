"""Run under QGIS's own Python: edit a GeoPackage through its forms, and print what they offer.

Arguments: the GeoPackage, and JSON steps [layer, fid or WKT of a new row, {column: typed value}].
With null for the values, the row is deleted.
"""

import json
import sys

from qgis.core import QgsApplication, QgsGeometry, QgsProject, QgsVectorLayerUtils
from qgis.gui import QgsAttributeEditorContext, QgsAttributeForm, QgsEditorWidgetWrapper, QgsGui
from qgis.PyQt.QtCore import QDateTime
from qgis.PyQt.QtWidgets import QComboBox, QDateTimeEdit, QDoubleSpinBox, QLineEdit


def enter(widget, value):
    if isinstance(widget, QComboBox):
        assert widget.findText(value) >= 0, value
        widget.setCurrentText(value)
    elif isinstance(widget, QDoubleSpinBox):
        widget.setValue(value)
    elif isinstance(widget, QDateTimeEdit):
        widget.setDateTime(QDateTime.fromString(value, "yyyy-MM-dd HH:mm:ss"))
    else:
        (widget if isinstance(widget, QLineEdit) else widget.findChild(QLineEdit)).setText(
            str(value)
        )


def fill_in(layer, row, values):
    is_new = isinstance(row, str)
    feature = (
        QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt(row))
        if is_new
        else layer.getFeature(row)
    )
    form = QgsAttributeForm(layer, feature)
    if is_new:
        form.setMode(QgsAttributeEditorContext.AddFeatureMode)
    widgets = {x.field().name(): x.widget() for x in form.findChildren(QgsEditorWidgetWrapper)}
    for column, value in values.items():
        enter(widgets[column], value)
    assert form.save()


def offered(layer):
    table = [each.name for each in layer.attributeTableConfig().columns() if not each.hidden]
    return {
        field.displayName(): {
            "widget": field.editorWidgetSetup().type(),
            "listed": field.name() in table,
        }
        for field in layer.fields()
    }


def main(path, steps):
    project = QgsProject.instance()
    assert project.read(f"geopackage:{path}?projectName=seismotect")
    found = {}
    for name, row, values in steps:
        layer = project.mapLayer(f"seismotect_{name}")
        layer.startEditing()
        if values is None:
            layer.deleteFeature(row)
        else:
            fill_in(layer, row, values)
        assert layer.commitChanges(), layer.commitErrors()
        found[name] = offered(layer)
    project.clear()
    return found


application = QgsApplication([], True)
application.initQgis()
QgsGui.editorWidgetRegistry().initEditors()
json.dump(main(sys.argv[1], json.loads(sys.argv[2])), sys.stdout)
application.exitQgis()
