"""The grades of a result, in Copernicus EMS wording, worst first."""

DESTROYED, DAMAGED, POSSIBLY_DAMAGED = "Destroyed", "Damaged", "Possibly damaged"
INTACT, NOT_ANALYSED = "No visible damage", "Not Analysed"
GRADES = (DESTROYED, DAMAGED, POSSIBLY_DAMAGED, INTACT, NOT_ANALYSED)

COLOURS = dict(zip(GRADES, ("#7a0019", "#e0531f", "#f7cf4f", "#9fc7e3", "#ffffff"), strict=True))
"""Darker is worse, and intact is blue, so the order survives colour blindness and a grey print."""

BASICALLY_INTACT, SLIGHT = "basically intact", "slightly damaged"
PARTIAL, COMPLETE = "partially collapsed", "completely collapsed"
CONDITIONS = (BASICALLY_INTACT, SLIGHT, PARTIAL, COMPLETE)
"""The four classes of Li and Tang 2020, best first."""
GRADE_OF = dict(zip(CONDITIONS, (INTACT, POSSIBLY_DAMAGED, DAMAGED, DESTROYED), strict=True))
NOT_COLLAPSED = "not collapsed"
"""One of the first two: it is not known whether the roof has holes."""
HERRINGBONE, RECTANGLE, CONVEX = ROOF_TYPES = ("herringbone", "rectangle", "convex")
"""That paper's names for a pitched roof, a flat one, and a flat one with a raised block."""

FLAGGED_GRADES = (DESTROYED, DAMAGED, POSSIBLY_DAMAGED)
"""The grades for which ``damaged`` is 1."""
UNGRADED_DAMAGE, SKIPPED = "damaged, not graded", "skipped"
"""What a label can say besides a grade: damaged, but not how badly; and looked at, but left undecided."""
