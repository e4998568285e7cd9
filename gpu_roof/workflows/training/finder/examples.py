"""Squares of survey with their truth: simulated landscapes, and real sites with damage put into them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.cloud.finding.features import cell_features
from gpu_roof.cloud.finding.survey_raster import SurveyRaster
from gpu_roof.cloud.index import box_centres, grown
from gpu_roof.cloud.outlines import classified_outlines, share_under
from gpu_roof.cloud.points import BUILDING, Cloud
from gpu_roof.pipeline.ground import ground_heights
from gpu_roof.simulation.landscape.collapses import varied_damage
from gpu_roof.simulation.landscape.districts import suburb, village, wilderness
from gpu_roof.simulation.landscape.lookalikes import courts, gardens, raised_field
from gpu_roof.simulation.landscape.plants import garden_trees, hedges
from gpu_roof.simulation.landscape.scene import Furnishing, simulate_landscape
from gpu_roof.simulation.landscape.terrain import LAND_SHARES, hills, plain, quarry, terraces
from gpu_roof.simulation.landscape.things import odds_and_ends, traffic, yards
from gpu_roof.simulation.layout import turn
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from gpu_roof.streaming.point_cache import BlockPoints, PointCache
from gpu_roof.workflows.scenes import RealScene
from gpu_roof.workflows.training.finder.truth import (
    damaged_truth,
    mapped_truth,
    simulated_truth,
)
from gpu_roof.workflows.training.finder.views import GRID, SIDE, SQUARE, Example, seen_as_example

FIRST_LOOKALIKE_SEED, FIRST_EMPTY_SEED = 25_000, 50_000
"""Of those squares. The other landscapes count from 0, and trials should start from 100,000."""
TOWN_SHARE = 0.05
"""Of the simulated squares that are cut from the simulated town, whose slanting pulses cast shadows."""
DAMAGE_SHARES = (0.1, 0.45)
"""The least and the most of a square's buildings that are damaged."""
SOFTNESS = 0.25
"""Metres by which damage is blurred in a real survey that is dense and has no returns, as a drone's is."""


def simulated_examples(count: int) -> Iterator[Example]:
    """Landscapes of every kind."""
    of_town = round(TOWN_SHARE * count)
    town = simulate_town(
        TownPlan(buildings=20 + 10 * of_town, damage_share=0, informal_share=0.1, canopy_share=0.2)
    )
    outlines = town.buildings.geometry.to_numpy()
    scene = RealScene("town", town.cloud, outlines, _ground(town.cloud, outlines), town.buildings.crs)
    yield from real_examples(scene, of_town)
    for seed in range(count - of_town):
        rng = np.random.default_rng([seed, 1])
        laser = rng.random() < 0.55
        density = 1.2 * 8 ** rng.random() if laser else rng.uniform(5, 10)
        town = simulate_landscape(seed, SIDE, density, damage_share=rng.uniform(*DAMAGE_SHARES), laser=laser)
        yield seen_as_example(rng, town, simulated_truth(town, GRID), surface_share=0.35 if laser else 0.8)


def lookalike_examples(count: int) -> Iterator[Example]:
    """Built-up land that is full of what is mistaken for a ruin."""
    places = [(plain, courts), (hills, courts), (plain, suburb), (plain, courts), (terraces, village)]
    for number, (land, district) in zip(range(count), cycle([*places, (raised_field, village)])):
        rng, seed = np.random.default_rng([number, 3]), FIRST_LOOKALIKE_SEED + number
        laser, density = rng.random() < 0.6, 1.2 * 5 ** rng.random()
        things = [
            kind for kind in (yards, traffic, odds_and_ends, hedges, garden_trees) if rng.random() < 0.6
        ]
        town = simulate_landscape(
            seed,
            SIDE,
            density if laser else density + 4,
            land=land,
            district=district,
            furnishings=[gardens, *things],
            damage_share=rng.uniform(*DAMAGE_SHARES) / 2,
            laser=laser,
        )
        yield seen_as_example(rng, town, simulated_truth(town, GRID), surface_share=0.25 if laser else 0.6)


def empty_examples(count: int) -> Iterator[Example]:
    """Land of each kind in turn with no building on it, and every second time nothing else either.

    Quarries come most often, as their spoil is the most like rubble.
    """
    for number, land in zip(range(count), cycle([*LAND_SHARES, *[quarry] * 4])):
        rng, seed = np.random.default_rng([number, 2]), FIRST_EMPTY_SEED + number
        furnishings: list[Furnishing] | None = [] if number % 2 else None
        town = simulate_landscape(
            seed, SIDE, rng.uniform(2, 7), land=land, district=wilderness, furnishings=furnishings
        )
        yield seen_as_example(rng, town, simulated_truth(town, GRID), surface_share=0.5)


def real_examples(scene: RealScene, count: int) -> Iterator[Example]:
    """Squares of a real site, each turned, scaled and damaged in its own way."""
    scene, single = with_trusted_outlines(scene)
    points, centres = (
        BlockPoints([PointCache.of(scene.cloud)], []),
        box_centres(shapely.bounds(scene.outlines)),
    )
    inner = grown(np.array(scene.cloud.bounds()), -SIDE / 3)  # A square farther out would be half empty.
    for seed in range(count):
        rng = np.random.default_rng([seed, len(scene.cloud)])
        # Most squares are round a building. The others show the fields and the woods.
        middle = rng.choice(centres if rng.random() < 0.65 else scene.cloud.xyz[:, :2]) + rng.normal(0, 10, 2)
        square, rows = _square(rng, scene, points, np.clip(middle, inner[:2], inner[2:]))
        before = SurveyRaster.of([square.cloud], GRID, HOST)
        soft = len(square.cloud) > 3 * np.isfinite(before.top).sum() and not square.cloud.early.any()
        truth = mapped_truth(before, cell_features(before, HOST), square.outlines, single[rows], soft)
        town = replace(square, blur=SOFTNESS * soft).damaged(
            rng.uniform(*DAMAGE_SHARES), seed, quake=varied_damage
        )
        truth = damaged_truth(truth, before, SurveyRaster.of([town.cloud], GRID, HOST), town)
        hillside = rng.uniform(0.1, 0.4) if len(rows) and rng.random() < 0.15 else 0.0
        yield seen_as_example(rng, town, truth, 0.55 if square.cloud.early.any() else 0.3, hillside)


def with_trusted_outlines(scene: RealScene) -> tuple[RealScene, np.ndarray]:
    """Where the survey has a building class, keep the footprints that lie on it, and outline the rest of it.

    The mask is of the outlines that are one building each. A patch of the class may be a whole terrace.
    """
    if not (scene.cloud.classes == BUILDING).any():
        return scene, np.ones(len(scene.outlines), dtype=bool)
    patches = classified_outlines(scene.cloud, 10)
    drawn = ~np.isin(shapely.to_wkb(scene.outlines), shapely.to_wkb(patches))
    kept = scene.outlines[drawn & (share_under(scene.outlines, patches) > 0.85)]
    outlines = np.r_[kept, patches[share_under(patches, kept) < 0.05]]
    ground = _ground(scene.cloud, outlines)
    return replace(scene, outlines=outlines, ground=ground), np.arange(len(outlines)) < len(kept)


def _ground(cloud: Cloud, outlines: np.ndarray) -> np.ndarray:
    points = BlockPoints([PointCache.of(cloud)], [])
    return ground_heights(points, np.array(cloud.bounds()), outlines, None)["ground"]


def _square(
    rng: np.random.Generator, scene: RealScene, points: BlockPoints, middle: np.ndarray
) -> tuple[RealScene, np.ndarray]:
    """The scene round ``middle``, moved to ``SQUARE``, and the rows of its outlines.

    Half of the squares are only moved, so that a DSM's cells stay in step with ours.
    """
    angle, wider, taller = 0.0, 1.0, 1.0
    if rng.random() < 0.5:
        angle, wider, taller = rng.uniform(0, 2 * np.pi), rng.uniform(0.75, 1.2), rng.uniform(0.75, 1.2)

    def moved(xy: np.ndarray) -> np.ndarray:
        return wider * turn(xy - middle.round(), angle) + box_centres(SQUARE)

    reach = SIDE / 2 / wider * (abs(np.cos(angle)) + abs(np.sin(angle)))
    cloud = points.load(np.r_[middle - reach, middle + reach])
    cloud = replace(cloud, xyz=np.column_stack([moved(cloud.xyz[:, :2]), taller * cloud.xyz[:, 2]]))
    outlines = shapely.transform(scene.outlines, moved)
    rows = np.flatnonzero(shapely.intersects(outlines, shapely.box(*SQUARE)))
    square = replace(
        scene, cloud=cloud.within(SQUARE), outlines=outlines[rows], ground=taller * scene.ground[rows]
    )
    return square, rows
