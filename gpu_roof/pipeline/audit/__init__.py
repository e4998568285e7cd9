"""Asking, on a sample, whether the inputs can be what they claim. ``run.py`` lists the questions."""
