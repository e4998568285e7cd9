"""What lies within a ball about each point of a dense cloud. No list of neighbours is ever stored."""

from typing import Any

import numpy as np

from cpu_fallback.jit import kernel
from cpu_fallback.neighbourhoods import eigenvalues, upward_normal

FEWEST_POINTS = 10
BINS = 11
PIXELS, LEVELS = 7, 16


@kernel(inline="always")
def _room(runs: np.ndarray) -> np.ndarray:
    """Space for the members of any ball."""
    most = 0
    for cube in range(len(runs)):
        most = max(most, (runs[cube, :, 1] - runs[cube, :, 0]).sum())
    return np.empty(most + 1, np.int64)


@kernel(inline="always")
def _offset(points: np.ndarray, point: int, other: int) -> tuple[float, float, float]:
    return (
        points[other, 0] - points[point, 0],
        points[other, 1] - points[point, 1],
        points[other, 2] - points[point, 2],
    )


@kernel(inline="always")
def _members(balls: Any, point: int, found: np.ndarray) -> int:
    """Put the ball's points in ``found``, and count them. A branch here would be mispredicted too often."""
    points, runs, limit = balls.points, balls.runs[balls.cube[point]], np.float32(balls.radius**2)
    x, y, z, count = points[point, 0], points[point, 1], points[point, 2], np.uint64(0)
    for row in range(9):
        for other in range(np.uint64(runs[row, 0]), np.uint64(runs[row, 1])):
            found[count] = other
            near = (points[other, 0] - x) ** 2 + (points[other, 1] - y) ** 2 + (
                points[other, 2] - z
            ) ** 2 <= limit
            count += np.uint64(near)
    return int(count)


@kernel
def ball_shapes(balls: Any, sizes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Moments are summed shell by shell, so every size costs one pass and no sort."""
    points, found, shells = balls.points, _room(balls.runs), np.empty((sizes, 10))
    spreads, normals, per_shell = np.empty_like(points), np.empty_like(points), sizes / balls.radius**2
    depths = np.empty(len(points), np.float32)
    for point in range(len(points)):
        shells[:] = 0
        for rank in range(_members(balls, point, found)):
            dx, dy, dz = _offset(points, point, found[rank])
            shell = min(int((dx * dx + dy * dy + dz * dz) * per_shell), sizes - 1)
            terms = (np.float32(1), dx, dy, dz, dx * dx, dy * dy, dz * dz, dx * dy, dx * dz, dy * dz)
            for term in range(10):
                shells[shell, term] += terms[term]
        best, size, chosen, values = np.inf, 0, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for shell in range(sizes):
            for term in range(10 if shell else 0):
                shells[shell, term] += shells[shell - 1, term]
            if shells[shell, 0] >= FEWEST_POINTS or shell == sizes - 1:
                matrix = _covariance(shells, shell)
                trial = eigenvalues(*matrix)
                entropy = _entropy(*trial)
                if entropy < best:
                    best, size, chosen, values = entropy, shell, matrix, trial
        spreads[point, 0], spreads[point, 1], spreads[point, 2] = values
        xx, yy, zz, xy, xz, yz = chosen
        nx, ny, nz = upward_normal(xx, yy, zz, xy, xz, yz, values[0], values[2])
        normals[point, 0], normals[point, 1], normals[point, 2] = nx, ny, nz
        depths[point] = (shells[size, 1] * nx + shells[size, 2] * ny + shells[size, 3] * nz) / shells[size, 0]
    return spreads, normals, depths


@kernel
def _covariance(sums: np.ndarray, row: int) -> tuple[float, float, float, float, float, float]:
    share = 1 / sums[row, 0]
    x, y, z = sums[row, 1] * share, sums[row, 2] * share, sums[row, 3] * share
    xx, yy, zz = sums[row, 4] * share - x * x, sums[row, 5] * share - y * y, sums[row, 6] * share - z * z
    return (
        xx,
        yy,
        zz,
        sums[row, 7] * share - x * y,
        sums[row, 8] * share - x * z,
        sums[row, 9] * share - y * z,
    )


@kernel
def _entropy(least: float, middle: float, most: float) -> float:
    total, entropy = max(least + middle + most, 1e-30), 0.0
    for value in (least, middle, most):
        entropy -= value / total * np.log(max(value / total, 1e-30))
    return entropy


@kernel
def ball_histograms(balls: Any, normals: np.ndarray) -> np.ndarray:
    """Rusu et al. 2009, doi:10.1109/ROBOT.2009.5152473. A point's own pairs are half of its histogram."""
    points, found = balls.points, _room(balls.runs)
    simple, fast = (
        np.zeros((len(points), 3 * BINS), np.float32),
        np.zeros((len(points), 3 * BINS), np.float32),
    )
    for point in range(len(points)):
        ux, uy, uz, pairs = normals[point, 0], normals[point, 1], normals[point, 2], 0
        for rank in range(_members(balls, point, found)):
            other = found[rank]
            dx, dy, dz = _offset(points, point, other)
            nx, ny, nz = normals[other, 0], normals[other, 1], normals[other, 2]
            # The Darboux frame is u, v = d × u, and w = u × v, which is d laid flat.
            rise, squared = dx * ux + dy * uy + dz * uz, dx * dx + dy * dy + dz * dz
            flat = squared - rise * rise
            if flat > 1e-8:
                along_u, scale = nx * ux + ny * uy + nz * uz, np.float32(1) / np.sqrt(flat)
                along_v = (
                    nx * (dy * uz - dz * uy) + ny * (dz * ux - dx * uz) + nz * (dx * uy - dy * ux)
                ) * scale
                along_w = (nx * dx + ny * dy + nz * dz - rise * along_u) * scale
                turn = along_w / np.sqrt(along_w * along_w + along_u * along_u + np.float32(1e-12))
                simple[point, _bin(along_v)] += 1
                simple[point, BINS + _bin(rise / np.sqrt(squared))] += 1
                simple[point, 2 * BINS + _bin(turn)] += 1
                pairs += 1
        for column in range(3 * BINS):
            simple[point, column] /= np.float32(max(pairs, 1))
    blend = np.empty(3 * BINS, np.float32)
    for point in range(len(points)):
        blend[:] = 0
        for rank in range(_members(balls, point, found)):
            other = found[rank]
            dx, dy, dz = _offset(points, point, other)
            squared = dx * dx + dy * dy + dz * dz
            weight = np.float32(1) / np.sqrt(squared) if squared > 0 else np.float32(0)
            for column in range(3 * BINS):
                blend[column] += weight * simple[other, column]
        scale = np.float32(1.5) / max(blend.sum(), np.float32(1e-12))
        for column in range(3 * BINS):
            fast[point, column] = np.float32(0.5) * simple[point, column] + scale * blend[column]
    return fast


@kernel(inline="always")
def _bin(sine: float) -> int:
    return min(int(abs(sine) * np.float32(BINS)), BINS - 1)


@kernel
def ball_textures(balls: Any, normals: np.ndarray, greys: np.ndarray) -> np.ndarray:
    """The picture has an empty rim, so that pairs need no check on their bounds."""
    points, found, side = balls.points, _room(balls.runs), PIXELS + 2
    textures, zoom = np.empty((len(points), 2), np.float32), np.float32(PIXELS / 2 / balls.radius * 0.999)
    sums, counts = np.empty(side * side, np.int32), np.empty(side * side, np.int32)
    matrix, logs = np.empty(LEVELS * LEVELS, np.int32), np.log(np.maximum(np.arange(8 * side * side), 1))
    for point in range(len(points)):
        nx, ny, nz = normals[point, 0], normals[point, 1], normals[point, 2]
        # Rows of the picture are level, as in a photograph, unless it looks straight down.
        lean = np.sqrt(nx * nx + ny * ny)
        ax, ay = (-ny / lean, nx / lean) if lean > 0.1 else (np.float32(1), np.float32(0))
        bx, by, bz = -nz * ay, nz * ax, nx * ay - ny * ax
        sums[:], counts[:], matrix[:] = 0, 0, 0
        for rank in range(_members(balls, point, found)):
            dx, dy, dz = _offset(points, point, found[rank])
            column = int((dx * ax + dy * ay) * zoom + np.float32(side / 2))
            row = int((dx * bx + dy * by + dz * bz) * zoom + np.float32(side / 2))
            sums[row * side + column] += min(max(greys[found[rank]] - greys[point] + 136, 0), 255)
            counts[row * side + column] += 1
        for pixel in range(side * side):
            sums[pixel] = sums[pixel] // (16 * counts[pixel]) if counts[pixel] else -1
        pairs = 0
        for pixel in range(side, side * (side - 1) - 1):
            if sums[pixel] >= 0:
                for step in (1, side - 1, side, side + 1):
                    if sums[pixel + step] >= 0:
                        matrix[sums[pixel] * LEVELS + sums[pixel + step]] += 1
                        matrix[sums[pixel + step] * LEVELS + sums[pixel]] += 1
                        pairs += 2
        energy, order = 0.0, 0.0
        for count in matrix:
            if count:
                energy, order = energy + float(count) ** 2, order + count * logs[count]
        textures[point, 0] = energy / pairs**2 if pairs else 1
        textures[point, 1] = logs[pairs] - order / pairs if pairs else 0
    return textures
