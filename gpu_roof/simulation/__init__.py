"""Labelled synthetic towns."""
