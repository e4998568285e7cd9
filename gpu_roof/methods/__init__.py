"""One module a method: buildings in, columns out."""

from gpu_roof.methods.contour import CONTOUR

METHODS = {"contour": CONTOUR}
