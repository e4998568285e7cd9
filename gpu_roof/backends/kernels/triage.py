"""The kernels of triage. ``gpu_roof.methods.triage`` documents their rules and tables.

Each fills its last tables. Those of sums, peaks, parts and looks must start at zero.
"""

from typing import Any, Protocol

from gpu_roof.backends.kernels.array import Array
from gpu_roof.backends.tables import Table


class TriageKernels(Protocol):
    def tally_measures(
        self, knots: Any, faces: Table, walls: Array, sites: Table, rules: Any, totals: Table
    ) -> None:
        """The ``MeasureTotals`` of each roof. ``walls`` is the table of skews, here and below."""

    def sort_parts(
        self, knots: Any, signs: Array, depths: Array, faces: Table, sites: Table, rules: Any, parts: Table
    ) -> None:
        """The ``Part`` of each knot."""

    def tally_layout(
        self,
        knots: Any,
        parts: Table,
        wide: Table,
        faces: Table,
        sites: Table,
        rules: Any,
        axes: Table,
        levels: Table,
    ) -> None:
        """The ``AxisTotals`` of each roof, and the ``LevelSample`` of each knot."""

    def view_knots(
        self,
        knots: Any,
        parts: Table,
        wide: Table,
        faces: Table,
        walls: Array,
        sites: Table,
        rules: Any,
        looks: Table,
    ) -> None:
        """The ``Look`` of each knot."""

    def tally_cues(self, view: Any, rules: Any, totals: Table, peaks: Table, samples: Table) -> None:
        """The ``CueTotals`` and ``CuePeaks`` of each roof of a ``RoofView``, and each ``CueSample``."""
