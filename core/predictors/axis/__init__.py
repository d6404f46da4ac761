"""Kriging and the automatic map over place and a third axis: depth, or time."""
