"""From a laboratory table to a point for each site, with a field for each analyte."""
