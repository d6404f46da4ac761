"""QGIS's layers as the core's types, and the core's results as layers."""
