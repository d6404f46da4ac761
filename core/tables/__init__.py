"""Reading tables: their files, their cells, the role of each column, and the laboratory import."""
