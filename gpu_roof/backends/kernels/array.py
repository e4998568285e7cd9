"""The type of the arrays that kernels take."""

from typing import Any, TypeAlias

Array: TypeAlias = Any
"""A NumPy or CuPy array, living wherever the backend computes."""
