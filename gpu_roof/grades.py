"""The grades of a result, in Copernicus EMS wording, worst first."""

DESTROYED, DAMAGED, POSSIBLY_DAMAGED = "Destroyed", "Damaged", "Possibly damaged"
INTACT, NOT_ANALYSED = "No visible damage", "Not Analysed"
GRADES = (DESTROYED, DAMAGED, POSSIBLY_DAMAGED, INTACT, NOT_ANALYSED)

COLOURS = dict(zip(GRADES, ("#7a0019", "#e0531f", "#f7cf4f", "#9fc7e3", "#ffffff"), strict=True))
"""Darker is worse, and intact is blue, so the order survives colour blindness and a grey print."""
