# Only the Python of QGIS can import it.
collect_ignore = ["drive_qgis.py"]
