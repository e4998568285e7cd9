"""The cues that triage's model reads, beside the released measures. ``inputs`` says what each means."""

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.tables import Table
from gpu_roof.cloud.neighbourhoods import mean_around
from gpu_roof.methods.triage.cue_tables import CuePeaks, CueRules, CueSample, CueTotals, sums_by_weight
from gpu_roof.methods.triage.parts import SURROUNDINGS
from gpu_roof.methods.triage.roof_view import SOLID, view_roofs
from gpu_roof.methods.triage.tally import means_of, quantiles_of
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import DISC, Knots, vicinity_cells

LEAST_NOISE = 0.015
"""Metres. Roughness is not reckoned in any smaller unit."""
LARGEST_FACE = 2
"""As a share of its building. A face may run on over the neighbours."""
_QUANTILES = {
    "usual_skew": ("skew", 0.5),
    "smoothest": ("residual", 0.1),
    "usual_residual": ("residual", 0.4),
    "rim_middle": ("rim", 0.5),
    "rim_high": ("rim", 0.6),
    "inner_low": ("inner", 0.25),
    "inner_middle": ("inner", 0.5),
    "ring_height": ("beside", 0.25),
    "far_height": ("beyond", 0.2),
    "ring_uneven": ("uneven_beside", 0.3),
}


def roof_cues(batch: RoofBatch, backend: Backend) -> dict[str, Array]:
    """One value a building for each cue. Most are weighted means over its knots, as ``CueTotals`` lists."""
    xp, view = backend.xp, view_roofs(batch, backend)
    totals, peaks = (Table.zeros(layout, len(batch), xp) for layout in (CueTotals, CuePeaks))
    samples = Table.empty(CueSample, len(view.knots.z), xp)
    backend.tally_cues(view, CueRules(), totals, peaks, samples)
    means, found = (
        means_of(totals, sums_by_weight(), xp),
        quantiles_of(view.knots, samples, _QUANTILES, backend),
    )

    levels, noise, seen = view.levels, view.sites["noise"], totals["raised"] * view.sites["area"]
    corner_tilt = xp.minimum(xp.abs(means.pop("along")), xp.abs(means.pop("across")))
    apron = means.pop("litter_beside") - means.pop("litter_beyond")
    return means | {
        "seen": seen,
        "main_face": xp.minimum(peaks["main_face"] / xp.maximum(seen, 1), LARGEST_FACE),
        "outline_order": view.outline_order,
        "corner_tilt": corner_tilt,
        "usual_skew": found["usual_skew"],
        "own_noise": noise,
        "least_rough": found["smoothest"] / xp.maximum(batch.situation.noise, LEAST_NOISE),
        "uneven": xp.sqrt(xp.maximum(found["usual_residual"] ** 2 - noise**2, 0)),
        "lower_cracked": peaks["lower_cracked"],
        "penetrates": batch.situation.penetrates,
        "floor": levels["floor"],
        "span": levels["peak"] - levels["floor"],
        "deep_patch": peaks["deep_patch"],
        "hollow": found["rim_high"] - found["inner_low"],
        "dome": found["inner_middle"] - found["rim_middle"],
        "apron": apron,
        "stands": levels["middle"] - found["far_height"],
        "ring_height": found["ring_height"],
        "ring_uneven": found["ring_uneven"],
    }


def suspect_knots(batch: RoofBatch, knots: Knots, backend: Backend) -> Array:
    """Mask of the ``knots`` that lie in patches of broken, tilted, fallen or low parts of their buildings."""
    xp, view = backend.xp, view_roofs(batch, backend)
    squares = xp.arange(-2, 3) ** 2
    disc = view.knots.neighbours(xp)[(squares[:, None] + squares).ravel() <= DISC]
    patches = view.knots.grid(mean_around(view.looks["suspect"].copy(), disc, backend) > SOLID, False, xp)
    return patches[vicinity_cells(knots, SURROUNDINGS, view.sites["cell"], view.knots.shape, xp)]
