"""Rules on slope, height and planarity (Axel and van Aardt 2017, doi:10.1117/1.JRS.11.046024).

``shares`` measures each roof, ``rules`` holds the thresholds, ``search`` finds them, and ``method`` applies
them.
"""
