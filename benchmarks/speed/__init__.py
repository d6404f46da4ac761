"""Isopleth beside gstat, SAGA, PyKrige, GSTools and gstlearn, and how its own time grows."""
