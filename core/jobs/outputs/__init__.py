"""What a job writes, and how its files replace the earlier ones."""
