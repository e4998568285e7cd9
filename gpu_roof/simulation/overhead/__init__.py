"""Simulated satellite and aerial images of towns and open land, which teach the model of ``footprints``."""
