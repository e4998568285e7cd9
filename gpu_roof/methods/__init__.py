"""One module a method: buildings in, columns out."""

from gpu_roof.methods.contour import CONTOUR
from gpu_roof.methods.pairwise import PAIRWISE
from gpu_roof.methods.planes import PLANES
from gpu_roof.methods.triage import TRIAGE

METHODS = {"triage": TRIAGE, "contour": CONTOUR, "pairwise": PAIRWISE, "planes": PLANES}
