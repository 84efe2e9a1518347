import numpy as np
import pytest
from scipy.linalg import eigh

import hfbook as hf

LINE, PLANE = hf.Grid((-10, 10), 128), hf.Grid([(-10, 10)] * 2, 96)


def test_an_interacting_line():
    """The value is that of DFTK.jl's Gross-Pitaevskii example."""
    ground = hf.ground_state(hf.Problem(LINE, omega2=2, sigma=2))
    assert ground.energy == pytest.approx(1.144036852755, abs=1e-12)


def test_the_quartic_oscillator():
    ground = hf.ground_state(hf.Problem(LINE, omega2=0, potential=LINE.x**4 / 2))
    assert ground.energy == pytest.approx(0.5301810452420915, abs=1e-13)


def test_an_anisotropic_plane():
    grid = hf.Grid([(-8, 8), (-5, 5)], (64, 48))
    ground = hf.ground_state(hf.Problem(grid, omega2=(1, 4)))
    widths = [hf.moment(grid, ground.psi, 2, axis=axis) for axis in (0, 1)]
    assert [ground.energy, *widths] == pytest.approx([1.5, 1 / 2, 1 / 4], abs=1e-9)


def test_a_published_condensate_in_few_transforms():
    """Muruganandam and Adhikari, Comput. Phys. Commun. 180, 1888 (2009)"""
    problem = hf.Problem(PLANE, sigma=62.742)
    ground = hf.ground_state(problem)
    assert ground.chemical_potential == pytest.approx(4.60982, abs=3e-5)
    assert ground.fft_pairs <= 200
    psi, (x, y), (p, q) = ground.psi, PLANE.coords, PLANE.wavenumbers
    h_psi = np.fft.ifft2((p**2 + q**2) / 2 * np.fft.fft2(psi))
    h_psi += ((x**2 + y**2) / 2 + 62.742 * abs(psi) ** 2) * psi
    residual = PLANE.norm(h_psi - ground.chemical_potential * psi)
    assert residual <= 1e-9
    assert ground.residual / residual == pytest.approx(1, abs=1e-2)


def test_a_matrix_trap_in_3d():
    grid = hf.Grid([(-7, 7)] * 3, (40, 36, 42))
    matrix = [[1, 0.3, 0], [0.3, 2, -0.2], [0, -0.2, 1.5]]
    ground = hf.ground_state(hf.Problem(grid, omega2=matrix, mass=0.9))
    assert ground.energy == pytest.approx(np.sqrt(np.linalg.eigvalsh(matrix)).sum() / 2)


def test_a_tilted_double_well_against_a_dense_eigensolver():
    v = (LINE.x**2 - 9) ** 2 / 20 + 1e-3 * LINE.x - 100
    kinetic = np.fft.ifft(LINE.k[:, None] ** 2 / 2 * np.fft.fft(np.eye(128)), axis=0)
    lowest = eigh(kinetic.real + np.diag(v), eigvals_only=True)[0]
    ground = hf.ground_state(hf.Problem(LINE, omega2=0, potential=v))
    assert ground.energy == pytest.approx(lowest, abs=1e-11)


def test_a_soliton_finds_itself_without_a_trap():
    grid = hf.Grid((-30, 30), 384)
    ground = hf.ground_state(hf.Problem(grid, omega2=0, sigma=-1), norm=np.sqrt(2))
    assert ground.chemical_potential == pytest.approx(-1 / 2, abs=1e-9)
    assert ground.energy == pytest.approx(-1 / 3, abs=1e-12)
    assert grid.norm(ground.psi) == pytest.approx(np.sqrt(2))


def test_a_guess_and_a_time():
    problem = hf.Problem(LINE, omega2=lambda t: t)
    guess = 1e-200j * hf.gaussian(LINE, center=2, momentum=1)
    assert hf.ground_state(problem, guess=guess, t=4).energy == pytest.approx(1)


@pytest.mark.parametrize("points", [64, 96, 256])
@pytest.mark.parametrize("sigma", [-6, -7, -50])
def test_collapse(sigma, points):
    with pytest.raises(RuntimeError, match="collapses"):
        hf.ground_state(hf.Problem(hf.Grid([(-8, 8)] * 2, points), sigma=sigma))


def test_just_short_of_collapse_the_virial_theorem_holds():
    grid = hf.Grid([(-7, 7)] * 2, 160)
    ground = hf.ground_state(hf.Problem(grid, sigma=-5))
    assert ground.energy == pytest.approx(2 * hf.moment(grid, ground.psi, 2), abs=1e-8)


def test_failures():
    problem = hf.Problem(LINE, sigma=50)
    with pytest.raises(RuntimeError, match="did not converge: after 3 iterations"):
        hf.ground_state(problem, max_iterations=3)
    with pytest.raises(RuntimeError, match="did not converge"):
        hf.ground_state(problem, tol=1e-20, max_iterations=300)
    with pytest.raises(ValueError, match="guess is zero"):
        hf.ground_state(problem, guess=np.zeros(128))
    with pytest.warns(hf.ResolutionWarning, match="edge of the box"):
        hf.ground_state(hf.Problem(LINE, sigma=1000))
