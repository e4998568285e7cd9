"""Normalised Fourier descriptors (He et al. 2016, eq. 7 and 8)."""

from gpu_roof.backends.protocol import Array, Backend


def fourier_descriptors(points: Array, backend: Backend) -> Array:
    """|a(k)| / |a(1)| for k = 2 … M - 1, shape (C, M - 2), of resampled contours (C, M, 2).

    The upper half of k are the negative frequencies; elongation lives in the last, a(-1). A clockwise
    contour has its spectrum mirrored, so one whose a(-1) dominates is read backwards.
    """
    xp = backend.xp
    if len(points) == 0:
        return xp.zeros((0, points.shape[1] - 2))
    return backend.spectrum_ratios(xp.fft.fft(points.view(xp.complex128)[..., 0], axis=1).view(xp.float64))
