"""Sample variograms, and covariances fitted to observations by likelihood or least squares."""
