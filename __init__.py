"""Isopleth: maps of prediction, variance and risk from pollutant samples."""
