"""What the algorithms are made of: shared parameters, layers in, rasters and features out."""
