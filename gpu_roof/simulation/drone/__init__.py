"""Labelled scenes as a drone and a photogrammetry program would record them."""
