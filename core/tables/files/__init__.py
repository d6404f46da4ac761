"""From files of each format to tables of cells."""
