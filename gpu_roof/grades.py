"""The grades of a result, in Copernicus EMS wording, worst first."""

DESTROYED, DAMAGED, POSSIBLY_DAMAGED = "Destroyed", "Damaged", "Possibly damaged"
INTACT, NOT_ANALYSED = "No visible damage", "Not Analysed"
GRADES = (DESTROYED, DAMAGED, POSSIBLY_DAMAGED, INTACT, NOT_ANALYSED)

COLOURS = dict(zip(GRADES, ("#7a0019", "#e0531f", "#f7cf4f", "#9fc7e3", "#ffffff"), strict=True))
"""Darker is worse, and intact is blue, so the order survives colour blindness and a grey print."""

CONDITIONS = ("basically intact", "slightly damaged", "partially collapsed", "completely collapsed")
"""The four classes of Li and Tang 2020, best first."""
ROOF_TYPES = ("herringbone", "rectangle", "convex")
"""That paper's names for a pitched roof, a flat one, and a flat one with a raised block."""
