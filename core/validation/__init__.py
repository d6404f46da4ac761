"""Held-out forecasts, their scores, and the comparison of methods."""
