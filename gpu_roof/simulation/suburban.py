"""Suburban houses, whose roofs have many small faces."""

import numpy as np
import shapely

from gpu_roof.simulation.roofs import Building


def winged_house(rng: np.random.Generator) -> tuple[str, list[Building]]:
    """A suburban house of two to four hipped or gabled wings, one of which may stand at an angle."""
    eave, pitch = (
        rng.uniform(2.3, 3.0) * rng.choice([1, 2], p=[0.75, 0.25]),
        np.tan(np.radians(rng.uniform(14, 35))),
    )
    wings, outlines = [], []
    for number in range(rng.integers(2, 5)):
        half = rng.uniform((3.5, 2.2), (9, 4.5))
        angle = np.pi / 2 * (number % 2) + rng.uniform(0.3, 0.8) * (number == 1 and rng.random() < 0.25)
        centre = rng.uniform(-1, 1, 2) * (5, 3) * (number > 0)
        axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        wings.append((centre, axes, half, rng.random() < 0.7))
        outlines.append(
            shapely.Polygon(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * half @ axes + centre)
        )
    outline = shapely.union_all(outlines)
    low, high = np.reshape(outline.bounds, (2, 2))
    middle, (length, width) = (low + high) / 2, high - low

    def insides(u: np.ndarray, v: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each wing, the distance inside its walls, and that from its eaves."""
        found = []
        for centre, axes, half, hipped in wings:
            x, y = u + middle[0] - centre[0], v + middle[1] - centre[1]
            along, across = (
                side - np.abs(x * cos + y * sin) for side, (cos, sin) in zip(half, axes, strict=True)
            )
            inside = np.minimum(along, across)
            found.append((inside, inside if hipped else np.where(inside < 0, inside, across)))
        return found

    def depth(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.max([inside for inside, _ in insides(u, v)], axis=0)

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return eave + pitch * np.max([run for _, run in insides(u, v)], axis=0)

    return "winged", [
        Building(length, width, eave, shapely.transform(outline, lambda xy: xy - middle), depth, top)
    ]
