"""One module a method: buildings in, columns out."""

from gpu_roof.methods.contour import CONTOUR
from gpu_roof.methods.heights.method import HEIGHTS
from gpu_roof.methods.pairwise import PAIRWISE
from gpu_roof.methods.planes import PLANES
from gpu_roof.methods.topics.shares import TOPICS
from gpu_roof.methods.triage import TRIAGE

LIDAR_METHODS = {method.name: method for method in (TRIAGE, CONTOUR, PAIRWISE, PLANES)}
"""For any town, from a few points in a square metre."""
METHODS = LIDAR_METHODS | {method.name: method for method in (HEIGHTS, TOPICS)}
