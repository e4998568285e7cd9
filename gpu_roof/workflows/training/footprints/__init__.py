"""``gpu-roof train footprints``."""
