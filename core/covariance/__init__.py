"""Covariance models: the families of correlation, and their sums for one variable or several."""
