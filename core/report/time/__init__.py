"""The report of a map through time."""
