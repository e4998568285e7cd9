"""One step of growing supervoxels, and of refining their boundaries. Ties go to the first neighbour."""

import numpy as np

from cpu_fallback.jit import kernel

COORDINATES = 6


@kernel
def flood_supervoxels(
    labels: np.ndarray, neighbours: np.ndarray, voxels: np.ndarray, centres: np.ndarray
) -> np.ndarray:
    """Most voxels have one label all round them, and need no distance at all."""
    flooded, met = np.empty_like(labels), np.full(len(centres), -1)
    choices = np.empty(len(neighbours), np.int64)
    for voxel in range(len(labels)):
        count = 0
        for row in range(len(neighbours)):
            label = labels[neighbours[row, voxel]] if neighbours[row, voxel] >= 0 else -1
            if label >= 0 and met[label] != voxel:
                met[label], choices[count], count = voxel, label, count + 1
        flooded[voxel], best = choices[0] if count else -1, np.float32(np.inf)
        for choice in range(count if count > 1 else 0):
            label, squared, unshared = choices[choice], np.float32(0), np.float32(0)
            for column in range(COORDINATES):
                squared += (voxels[voxel, column] - centres[label, column]) ** 2
            for column in range(COORDINATES, voxels.shape[1]):
                unshared += max(voxels[voxel, column] - centres[label, column], np.float32(0))
            if squared + unshared * unshared < best:
                flooded[voxel], best = label, squared + unshared * unshared
    return flooded


@kernel
def refine_supervoxels(
    labels: np.ndarray, neighbours: np.ndarray, voxel: np.ndarray, points: np.ndarray, centres: np.ndarray
) -> np.ndarray:
    """Liu et al. 2020, eq. 5. A wall's normal may point either way, so the nearer sense is taken."""
    refined, met = np.empty_like(voxel), np.full(len(centres), -1)
    for point in range(len(voxel)):
        refined[point], best = labels[voxel[point]], np.inf
        for row in range(len(neighbours)):
            other = neighbours[row, voxel[point]]
            if other >= 0 and met[labels[other]] != point:
                label = labels[other]
                met[label] = point
                squared = rise = cosine = np.float32(0)
                for axis in range(3):
                    gap, normal = points[point, axis] - centres[label, axis], centres[label, 3 + axis]
                    squared, rise = squared + gap * gap, rise + gap * normal
                    cosine += normal * points[point, 3 + axis]
                distance = np.sqrt(max(float(squared - rise * rise), 0.0)) + np.sqrt(
                    max(2 - 2 * abs(float(cosine)), 0.0)
                )
                if distance < best:
                    refined[point], best = label, distance
    return refined
