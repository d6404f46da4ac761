"""The version, which metadata.txt repeats for QGIS."""

VERSION = "1.0.0"
