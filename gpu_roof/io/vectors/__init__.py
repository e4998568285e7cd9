"""Footprints and labels."""
