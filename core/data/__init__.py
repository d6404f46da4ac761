"""Samples, grids, tables and laboratory values."""
