"""Places and the distances between them; grids and polygons."""
