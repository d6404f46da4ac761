"""The part that each column plays, found from its name and its content."""
