"""The version, which metadata.txt repeats for QGIS."""

VERSION = "1.1.0"
