"""Covariances, variograms and their fitting, the kriging system, smoothers."""
