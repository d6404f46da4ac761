"""Tables, vector layers and rasters, read and written without QGIS."""
