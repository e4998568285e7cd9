"""The methods that ``--method`` can name."""

from gpu_roof.methods.contour.method import CONTOUR
from gpu_roof.methods.heights.method import HEIGHTS
from gpu_roof.methods.pairwise.method import PAIRWISE
from gpu_roof.methods.planes.method import PLANES
from gpu_roof.methods.topics.method import TOPICS
from gpu_roof.methods.triage.method import TRIAGE

LIDAR_METHODS = {method.name: method for method in (TRIAGE, CONTOUR, PAIRWISE, PLANES)}
"""For any town, from a few points in a square metre."""
METHODS = LIDAR_METHODS | {method.name: method for method in (HEIGHTS, TOPICS)}
