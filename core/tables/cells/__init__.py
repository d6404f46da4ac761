"""What single cells and columns say: numbers, limits, units, dates and angles."""
