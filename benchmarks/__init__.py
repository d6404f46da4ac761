"""Studies of accuracy, speed and memory. `scripts/benchmark NAME` runs one; none is shipped."""
