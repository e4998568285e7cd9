"""Launching the kernels that ``backends.kernels.dense`` documents."""

import cupy

from gpu_roof.backends.cuda.kernels import Launcher
from gpu_roof.backends.protocol import Array, Balls

_MOST_SIZES = 8


class DenseKernels(Launcher):
    def ball_shapes(self, balls: Balls, sizes: int) -> tuple[Array, Array, Array]:
        if sizes > _MOST_SIZES:
            raise ValueError(f"the kernel has room for {_MOST_SIZES} sizes of ball, not {sizes}")
        spreads, normals = cupy.empty_like(balls.points), cupy.empty_like(balls.points)
        depths = cupy.empty(len(spreads), dtype=cupy.float32)
        self._launch("ball_shapes", len(spreads), *balls, sizes, spreads, normals, depths)
        return spreads, normals, depths

    def ball_histograms(self, balls: Balls, normals: Array) -> Array:
        simple, fast = (cupy.empty((len(normals), 33), dtype=cupy.float32) for _ in range(2))
        self._launch("pair_histograms", len(normals), *balls, normals, simple)
        self._launch("blend_histograms", len(normals), *balls, simple, fast)
        return fast

    def ball_textures(self, balls: Balls, normals: Array, greys: Array) -> Array:
        textures = cupy.empty((len(normals), 2), dtype=cupy.float32)
        self._launch("ball_textures", len(normals), *balls, normals, greys, textures)
        return textures

    def flood_supervoxels(self, labels: Array, neighbours: Array, voxels: Array, centres: Array) -> Array:
        flooded = cupy.empty_like(labels)
        self._launch(
            "flood_supervoxels", len(labels), labels, neighbours, len(neighbours), voxels, centres, flooded
        )
        return flooded

    def refine_supervoxels(
        self, labels: Array, neighbours: Array, voxel: Array, points: Array, centres: Array
    ) -> Array:
        refined = cupy.empty_like(voxel)
        self._launch(
            "refine_supervoxels",
            len(voxel),
            labels,
            neighbours,
            *neighbours.shape,
            voxel,
            points,
            centres,
            refined,
        )
        return refined
