"""Launching the kernels that ``backends.kernels.triage`` documents.

To tally, a thread takes one row of one roof's cells, and the rows are then added up.
"""

from typing import Any

import cupy

from gpu_roof.backends.cuda.kernels import Launcher
from gpu_roof.backends.protocol import Array
from gpu_roof.backends.tables import Table

_BEARINGS = 72  # Bins in a full turn.


def _by_row(table: Table, knots: Any) -> Table:
    return Table.empty(table.layout, knots.roofs * knots.rows, cupy)


def _by_roof(rows: Table, knots: Any) -> Array:
    return rows.data.reshape(knots.roofs, knots.rows, -1)


class TriageKernels(Launcher):
    def _tally(self, kernel: str, knots: Any, *arguments: Any, totals: Table) -> None:
        rows = _by_row(totals, knots)
        self._launch(kernel, len(rows.data), knots, *arguments, rows)
        totals.data[:] = _by_roof(rows, knots).sum(axis=1)

    def tally_measures(
        self, knots: Any, faces: Table, walls: Array, sites: Table, rules: Any, totals: Table
    ) -> None:
        tilts, askew = cupy.empty(len(knots.z)), cupy.empty(len(knots.z), dtype=bool)
        self._launch("measure_skews", len(tilts), knots, faces, walls, sites, rules, tilts, askew)
        self._tally("tally_measures", knots, faces, tilts, askew, sites, rules, totals=totals)

    def sort_parts(
        self, knots: Any, signs: Array, depths: Array, faces: Table, sites: Table, rules: Any, parts: Table
    ) -> None:
        count, foliage = len(depths), cupy.empty(len(depths), dtype=bool)
        parents, crowns = cupy.arange(count, dtype=cupy.int64), cupy.zeros((count, 3), dtype=cupy.int64)
        self._launch("sort_surfaces", count, knots, signs, depths, faces, sites, rules, parts, foliage)
        self._launch("sort_patches", count, knots, foliage, rules, parts)
        self._launch("link_crowns", count, knots, sites, parts, parents)
        self._launch("sum_crowns", count, parts, rules, parents, crowns)
        self._launch("weigh_parts", count, knots, sites, rules, parents, crowns, parts)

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
        self._tally("tally_layout", knots, parts, wide, faces, sites, rules, levels, totals=axes)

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
        count, heights = len(knots.z), cupy.zeros(len(knots.first), dtype=cupy.float32)
        pitches = _BEARINGS, cupy.zeros((knots.roofs, _BEARINGS, 2), dtype=cupy.int64)
        uneven, near_uneven = cupy.empty(count), cupy.empty(count)
        self._launch("sum_pitches", count, knots, parts, faces, rules, *pitches, heights)
        self._launch("view_faces", count, knots, parts, faces, walls, sites, rules, *pitches, looks)
        self._launch("view_surfaces", count, knots, parts, wide, sites, rules, looks, uneven)
        self._launch("spread_over_disc", count, knots, uneven, near_uneven)
        self._launch("view_patches", count, knots, parts, near_uneven, heights, rules, looks)

    def tally_cues(self, view: Any, rules: Any, totals: Table, peaks: Table, samples: Table) -> None:
        seen, row_peaks = (view.parts, view.wide, view.faces, view.looks), _by_row(peaks, view.knots)
        self._tally(
            "tally_cues", view.knots, *seen, view.walls, view.sites, rules, samples, row_peaks, totals=totals
        )
        peaks.data[:] = _by_roof(row_peaks, view.knots).max(axis=1)
