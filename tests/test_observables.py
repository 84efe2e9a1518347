import numpy as np
import pytest

import hfbook as hf


def test_energy_and_chemical_potential_of_a_gaussian():
    grid = hf.Grid((-10, 10), 128)
    problem = hf.Problem(
        grid,
        omega2=lambda t: t,
        potential=lambda x, t: t * x**4,
        sigma=lambda t: 2 * t,
        mass=2,
    )
    psi = 3 * hf.gaussian(grid)
    linear, quartic = 1 / 8 + 5 / 2 + 5 * 3 / 4, 10 / np.sqrt(2 * np.pi)
    assert hf.energy(problem, psi, t=5) == pytest.approx(9 * linear + 81 / 2 * quartic)
    assert hf.chemical_potential(problem, psi, 5) == pytest.approx(linear + 9 * quartic)


def test_moments_along_each_axis_of_a_stack():
    grid = hf.Grid([(-12, 12), (-14, 14)], (96, 90))
    psi = hf.gaussian(grid, center=(1, -2), width=(1, 2), momentum=(3, 0.5))
    stack = [psi, 2 * psi.conj()]
    assert hf.moment(grid, psi, 2, axis=1) == pytest.approx(4 + 2)
    assert hf.moment(grid, stack) == pytest.approx([1, 1])
    assert hf.moment(grid, stack, momentum=True) == pytest.approx([3, -3])
    assert hf.moment(grid, stack, axis=-1, momentum=True) == pytest.approx([0.5, -0.5])


def test_bad_moments():
    grid = hf.Grid((0, 1), 8)
    with pytest.raises(ValueError, match="axis must be below 1"):
        hf.moment(grid, np.ones(8), axis=1)
    with pytest.raises(ValueError, match="zero everywhere"):
        hf.moment(grid, np.zeros(8))
