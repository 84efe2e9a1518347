import numpy as np
import pytest
from numpy.testing import assert_allclose

import hfbook as hf


@pytest.mark.parametrize("n", [16, 17])
def test_wavenumbers_differentiate(n):
    grid = hf.Grid((1, 1 + 2 * np.pi), n)
    derivative = np.fft.ifft(1j * grid.k * np.fft.fft(np.sin(7 * grid.x)))
    assert_allclose(derivative, 7 * np.cos(7 * grid.x), atol=1e-12)


def test_axes_come_in_order():
    grid = hf.Grid([(0, 2), (-3, 3), (5, 6)], (2, 3, 4))
    x, y, z = np.broadcast_arrays(*grid.coords)
    assert (x[1, 2, 3], y[1, 2, 3], z[1, 2, 3]) == (1, 1, 5.75)
    assert grid.integrate(1) == 12


def test_a_stack_has_one_norm_a_state():
    grid = hf.Grid([(0, 2), (0, 2)], 4)
    assert_allclose(grid.norm([np.ones((4, 4)), 3j * np.ones((4, 4))]), [2, 6])


@pytest.mark.parametrize(
    ("bounds", "shape", "message"),
    [
        ((5, -5), 8, r"bounds.*left < right.*\(5, -5\).*smaller end first"),
        ((0, np.inf), 8, "bounds must be finite"),
        ((0, 1, 2), 8, r"bounds must be \(left, right\)"),
        ([(0, 1)] * 4, 8, "1 to 3 axes"),
        ((0, 1), 8.5, "shape must be a whole number.*8.5"),
        ((0, 1), 1, "2 or more"),
        ((0, 1), (8, 8), "one an axis"),
        ([(0, 1)] * 3, 4096, r"1.02e\+03 GiB.*max_bytes=None"),
    ],
)
def test_bad_grids(bounds, shape, message):
    with pytest.raises(ValueError, match=message):
        hf.Grid(bounds, shape)


def test_the_size_limit_can_be_lifted():
    assert hf.Grid([(0, 1)] * 3, 4096, max_bytes=None).size == 2**36


def test_an_array_of_another_grid_is_refused():
    with pytest.raises(ValueError, match=r"shape \(9,\).*\(8,\)"):
        hf.Grid((0, 1), 8).norm(np.ones(9))
