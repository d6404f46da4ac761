"""The parts of the report of a map by depth."""
