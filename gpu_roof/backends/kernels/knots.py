"""The kernels that make knots and work on their grid.

``knots``, ``batch``, rules and the layouts of tables are classes of ``gpu_roof.surface``, which documents
them.
"""

from typing import Any, Protocol

from gpu_roof.backends.kernels.array import Array
from gpu_roof.backends.tables import Table


class KnotKernels(Protocol):
    def thin_points(self, batch: Any, thinning: Any) -> tuple[Array, ...]:
        """The arrays of ``Knots`` in their order, and then the signs and counts of their ``Returns``.

        Knots are rounded to about a millimetre, and do not depend on the order of the points.
        """

    def clean_knots(self, knots: Any, signs: Array, coarse: Array, rules: Any) -> Array:
        """Mask (K,) of the knots that are neither in a crown nor stray, by the ``CleaningRules``.

        On a roof that is ``coarse`` (B,), no knot is judged by its neighbours' heights. ``signs`` is used up.
        """

    def count_cover(
        self, knots: Any, uncleaned: Any, batch: Any, insets: Array, coarse: Array, spacing: float
    ) -> Array:
        """(B, 3) the cells centred ``insets`` inside, and how many ``knots`` and ``uncleaned`` cover.

        A knot covers its cell and those beside it, or on a ``coarse`` roof those within two.
        """

    def shift_layers(self, knots: Any, planes: Table, gaps: Array, rules: Any) -> Array:
        """Each z (K,), moved toward its ``LocalPlane`` by the mean distance of its 25 cells from theirs.

        The ``LayerRules`` bound that move by shares of the roof's gap (B,).
        """

    def mean_by_roof(self, knots: Any, values: Array, weights: Array) -> Array:
        """The weighted mean (B,) of ``values`` (K,); 0 where there is no weight. Masks serve as either."""

    def summarise_heights(self, knots: Any) -> Array:
        """(3, B) the mean, lowest and highest z. A roof with no knots has 0, infinity and minus infinity."""

    def roof_quantiles(self, knots: Any, table: Array, picks: Array) -> Array:
        """Quantiles (Q, B) of each roof. Each of ``picks`` (Q, 2) is a column of ``table`` and a share.

        Infinite values are left out, and a roof with no other gets infinity. It is exact to 2**-20, within
        ±1024.
        """

    def wall_directions(self, edges: Array, offsets: Array, main_share: float) -> tuple[Array, Array]:
        """The ``skews`` of ``Walls``, and (2, B) its ``axis`` and ``order``.

        A direction is that of a main wall if it holds over ``main_share`` of the outline, or is the frame's.
        """

    def fit_local_planes(self, knots: Any, squared_radii: Array, fewest: int, planes: Table) -> None:
        """Fill the ``LocalPlane`` of each knot whose roof has a squared radius (B,) other than 0.

        Where the neighbours span no plane, the normal is straight up.
        """

    def find_faces(
        self,
        knots: Any,
        planes: Table,
        squared_radii: Array,
        tolerances: Array,
        least_cosine: float,
        faces: Table,
    ) -> Array:
        """Fill the misfit and normal of each ``Face``, and give a forest (K,) of parents for ``fit_groups``.

        A knot joins an earlier neighbour if both misfits are under the roof's tolerance, the normals agree by
        over ``least_cosine``, and the neighbour lies within twice the tolerance of the knot's plane.
        """

    def find_sections(self, knots: Any, step: float) -> Array:
        """A forest (K,) in which knots within two cells join if they differ by under ``step`` in z."""

    def fit_groups(self, knots: Any, parents: Array, ridge: float, faces: Table) -> None:
        """Fill the rest of each ``Face`` with the plane of its tree. ``ridge`` (m²) levels a loose one."""
