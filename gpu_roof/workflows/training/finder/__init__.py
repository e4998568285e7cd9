"""Fitting the classifier that finds buildings: the truth of a scene, examples made of it, and the fit."""
