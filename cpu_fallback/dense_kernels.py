"""The list of the kernels for dense drone clouds."""

from cpu_fallback import balls, supervoxels


class DenseKernels:
    ball_shapes = staticmethod(balls.ball_shapes)
    ball_histograms = staticmethod(balls.ball_histograms)
    ball_textures = staticmethod(balls.ball_textures)
    flood_supervoxels = staticmethod(supervoxels.flood_supervoxels)
    refine_supervoxels = staticmethod(supervoxels.refine_supervoxels)
