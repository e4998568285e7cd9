import numpy as np
import pytest
from scipy import signal

from gpu_roof.learning.descent import descend, gradients, untrained
from gpu_roof.learning.network import Network, convolve, fold, forward, side_by_side, unfold


def test_a_window_layer_is_scipys_correlation():
    rng = np.random.default_rng(0)
    cells, matrix = rng.normal(size=(1, 6, 7, 2)), rng.normal(size=(18, 1))
    expected = signal.correlate(np.pad(cells[0], ((1, 1), (1, 1), (0, 0))), matrix.reshape(3, 3, 2), "valid")
    assert convolve(side_by_side(cells, np), matrix, np)[0] == pytest.approx(expected)


def test_folding_gathers_each_square_and_unfolding_undoes_it():
    cells = np.arange(16).reshape(1, 4, 4, 1)
    assert fold(cells)[0, 0, 1].tolist() == [2, 3, 6, 7]
    assert (unfold(fold(cells)) == cells).all()


def test_every_gradient_is_the_slope_of_the_loss():
    rng = np.random.default_rng(1)
    weights = {
        name: matrix + rng.normal(0, 0.01, matrix.shape)
        for name, matrix in untrained(3, 2, rng).weights.items()
    }
    rasters, pull = rng.normal(size=(1, 16, 24, 3)), rng.normal(size=(1, 16, 24, 2))
    found = gradients(weights, (rasters, lambda outputs: pull))
    for name, matrix in weights.items():
        nudge = 1e-8 * rng.normal(size=matrix.shape)
        up, down = (
            (forward(rasters, weights | {name: matrix + sign * nudge}, np) * pull).sum() for sign in (1, -1)
        )
        assert (up - down) / 2 == pytest.approx((found[name] * nudge).sum(), rel=1e-3), name


def test_descent_learns_what_needs_a_neighbour():
    rng = np.random.default_rng(2)

    def crop():
        rasters = rng.normal(size=(1, 16, 16, 1)).astype(np.float32)
        return rasters, lambda outputs: outputs - np.roll(rasters, 2, axis=2)

    network = descend(untrained(1, 1, rng), lambda: [crop(), crop()], 120)
    rasters, error = crop()
    assert error(forward(rasters, network.weights, np))[:, :, 2:].std() < 0.4  # A guess of 0 would give 1.


def test_both_backends_agree_with_double_precision(backend):
    rng = np.random.default_rng(3)
    network, rasters = untrained(3, 2, rng), rng.normal(size=(1, 16, 8, 3))
    found = backend.to_host(network.log_odds(backend.to_device(rasters.astype(np.float32)), backend))
    assert found == pytest.approx(forward(rasters, network.weights, np), abs=1e-4)


@pytest.mark.parametrize("spoil", [lambda matrix: matrix[1:], lambda matrix: matrix * np.nan])
def test_a_spoilt_layer_is_refused(spoil):
    arrays = untrained(3, 2, np.random.default_rng(0)).to_arrays()
    with pytest.raises(ValueError, match="layer up1"):
        Network.from_arrays(arrays | {"up1": spoil(arrays["up1"])}, 3, 2)
