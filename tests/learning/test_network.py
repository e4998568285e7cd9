import numpy as np
import pytest
from scipy import signal

from gpu_roof.learning.descent import descend, gradients, untrained
from gpu_roof.learning.network import LEVELS, STRIDE, Cells, Network, window_layers
from tests.scenes import call


def plain_network(finer, weights, shown, level=0):
    """The outputs for one raster, in double precision and with SciPy's correlation."""
    (rows, columns, channels), seen = (
        finer.shape,
        np.kron(shown, np.ones((STRIDE >> level + 1,) * 2))[..., None],
    )

    def window(name, cells):
        filters = weights[name][:-1].T.reshape(-1, 3, 3, cells.shape[2])
        padded = np.pad(cells, ((1, 1), (1, 1), (0, 0)))
        sums = np.dstack([signal.correlate(padded, one, "valid", "direct") for one in filters])
        return np.maximum(sums + weights[name][-1], 0) * seen

    folded = (
        finer.reshape(rows // 2, 2, columns // 2, 2, channels).swapaxes(1, 2).reshape(*seen.shape[:2], -1)
    )
    down, up, (first, *others) = weights[f"down{level}"], weights[f"up{level}"], window_layers(level)
    cells = window(first, np.maximum(folded @ down[:-1] + down[-1], 0) * seen)
    if level < LEVELS[-1]:
        cells = cells + plain_network(cells, weights, shown, level + 1)
    for name in others:
        cells = window(name, cells)
    outputs = (cells @ up[:-1] + up[-1]) * seen
    return outputs.reshape(*seen.shape[:2], 2, 2, -1).swapaxes(1, 2).reshape(rows, columns, -1)


def shaken(rng):
    weights = untrained(3, 2, rng).weights
    return {name: matrix + rng.normal(0, 0.01, matrix.shape).astype("f4") for name, matrix in weights.items()}


@pytest.mark.parametrize(
    ("items", "runs", "reads", "gives"), [(53, 9, 24, 48), (2, 1, 500, 7), (0, 4, 3, 24)]
)
def test_a_layer_is_a_product_of_what_it_gathers(backend, items, runs, reads, gives):
    rng = np.random.default_rng(0)
    source, matrix = (
        rng.normal(size=200).astype("f4"),
        rng.normal(size=(runs * reads + 1, gives)).astype("f4"),
    )
    starts, offsets = rng.integers(100, size=(items, runs)), rng.integers(100, size=reads)
    expected = source[starts[..., None] + offsets].reshape(items, runs * reads) @ matrix[:-1] + matrix[-1]
    for rectify, least in ((True, 0), (False, -np.inf)):
        found = call(backend, "apply_layer", source, starts, offsets, matrix, rectify)
        assert found[:-1] == pytest.approx(expected.clip(least), abs=1e-3) and not found[-1].any()


def test_the_network_is_the_plain_one_on_all_squares_and_on_some(backend):
    rng = np.random.default_rng(3)
    network, rasters = Network(shaken(rng)), rng.normal(size=(2, 16, 24, 3)).astype("f4")
    shown, on_device = rng.random((2, 2, 3)) < 0.6, backend.to_device(rasters)
    cells = Cells.of(backend.to_device(shown), backend.xp)
    some = backend.to_host(cells.as_rasters(network.log_odds_at(on_device, cells, backend), backend.xp))
    whole = backend.to_host(network.log_odds(on_device, backend))
    assert some[1] == pytest.approx(plain_network(rasters[1], network.weights, shown[1]), abs=1e-4)
    assert whole[0] == pytest.approx(plain_network(rasters[0], network.weights, np.ones((2, 3))), abs=1e-4)


def test_every_gradient_is_the_slope_of_the_loss():
    rng = np.random.default_rng(1)
    weights, shown = shaken(rng), np.array([[True, True], [False, True]])
    rasters, pull = rng.normal(size=(1, 16, 16, 3)).astype("f4"), rng.normal(size=(16, 16, 2))
    cells = Cells.of(shown[None], np)
    found = gradients(weights, (rasters, lambda outputs: pull.reshape(-1, 2)[cells.finest], cells))
    for name, matrix in weights.items():
        nudge = 1e-8 * rng.normal(size=matrix.shape)
        up, down = (
            (plain_network(rasters[0].astype(float), weights | {name: matrix + step}, shown) * pull).sum()
            for step in (nudge, -nudge)
        )
        assert (up - down) / 2 == pytest.approx((found[name] * nudge).sum(), rel=1e-3), name


def test_descent_learns_what_needs_a_neighbour():
    rng = np.random.default_rng(2)

    def crop():
        rasters = rng.normal(size=(1, 16, 16, 1)).astype(np.float32)
        return rasters, lambda outputs: outputs - np.roll(rasters, 2, axis=2)

    network = descend(untrained(1, 1, rng), lambda: [crop(), crop()], 120)
    rasters, error = crop()
    outputs = plain_network(rasters[0], network.weights, np.ones((2, 2)))
    assert error(outputs[None])[:, :, 2:].std() < 0.4  # A guess of 0 would give 1.


@pytest.mark.parametrize("spoil", [lambda matrix: matrix[1:], lambda matrix: matrix * np.nan])
def test_a_spoilt_layer_is_refused(spoil):
    arrays = untrained(3, 2, np.random.default_rng(0)).to_arrays()
    with pytest.raises(ValueError, match="layer up1"):
        Network.from_arrays(arrays | {"up1": spoil(arrays["up1"])}, 3, 2)
