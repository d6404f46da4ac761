"""One program for each peer: SAMPLES.csv SIDE NEIGHBOURS OUT, where OUT gets means, then variances, as float64."""
