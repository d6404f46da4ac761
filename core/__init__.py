"""Everything that needs no QGIS."""
