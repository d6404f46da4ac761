"""What QGIS loads: the provider, the menu and the styles of the results."""
