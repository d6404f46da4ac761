"""Cokriging with other variables, with their principal components, or with curves."""
