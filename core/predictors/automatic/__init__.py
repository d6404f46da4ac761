"""The automatic map: many candidates, calibrated on their own errors and blended by validated CRPS."""
