"""Risk where mean and variance change across the area (Fernández-Casal, Castillo-Páez and Francisco-Fernández)."""
