"""Files, the command line and the Python API, without QGIS."""
