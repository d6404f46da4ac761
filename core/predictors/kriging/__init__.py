"""Kriging of one variable. Its fitted model serves every kind of kriging and cokriging."""
