"""Point clouds and surface rasters: one module a format, listed in ``formats``."""
