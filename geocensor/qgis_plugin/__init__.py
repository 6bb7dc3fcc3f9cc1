"""The QGIS plugin, in `geocensor_qgis`, and what installs it."""
