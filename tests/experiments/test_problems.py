"""Errors at 600 FFT pairs, against those of a separate implementation."""

import numpy as np
import pytest

import hfbook as hf
from hfbook import experiments
from references import runge_kutta

DISPLACED = [experiments.displaced(sigma) for sigma in (0.01, 1, 100)]
DRIVEN = [experiments.cosine_trap(), experiments.pulse()]


def error(case, **options):
    work, (error,) = experiments.work_precision(case, [600], **options)
    assert work.tolist() == [600]
    return error


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("strang", [1.29e-4, 1.51e-7, 1.06e-4, 2.51e-5, 4.05e-4, 3.90e-4]),
        ("ni-8-2", [2.04e-4, 5.93e-9, 1.73e-4, 3.45e-5, 6.71e-4, 6.17e-4]),
        ("rkn6-4", [1.80e-8, 2.1e-11, 2.12e-8, 1.29e-8, 2.17e-5, 2.17e-5]),
        ("ni-8-4", [7.69e-8, 1.3e-11, 1.24e-7, 1.22e-7, 2.50e-5, 2.51e-5]),
    ],
)
def test_the_displaced_state(method, expected):
    splits = ("fourier", "hermite-fourier")
    errors = [error(case, method=method, split=s) for case in DISPLACED for s in splits]
    # Three digits are given, and either reference may be off by a few 1e-12.
    assert errors == pytest.approx(expected, rel=5e-3, abs=3e-12)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("rkn6-4", [4.0e-7, 2.5e-9, 1.2e-10, 1.7e-6, 2.4e-8, 5.0e-9]),
        # The last is measured against DOP853, as it is close to a reference's error.
        ("ni-8-4", [1.6e-6, 1.6e-10, 1.4e-10, 2.9e-6, 1.1e-9, 4.8e-11]),
    ],
)
def test_the_driven_traps(method, expected):
    variants = [{"split": "fourier"}, {"magnus": 4}, {"magnus": 6}]
    errors = [error(case, method=method, **v) for case in DRIVEN for v in variants]
    assert errors == pytest.approx(expected, rel=0.04, abs=5e-12)  # two digits or one


def test_a_reference_agrees_with_a_method_without_splitting():
    grid = hf.Grid((-12, 12), 192)
    psi0 = hf.gaussian(grid, 1)
    case = experiments.Experiment(hf.Problem(grid, sigma=1), psi0, (0, 2))
    exact = runge_kutta(grid, psi0, (0, 2), lambda t: grid.x**2 / 2, lambda t: 1)
    assert grid.norm(case.reference - exact) < case.accuracy


def test_an_accuracy_out_of_reach():
    grid = hf.Grid((-12, 12), 96)
    case = experiments.Experiment(hf.Problem(grid), hf.gaussian(grid), (0, 1), 1e-17)
    with pytest.raises(RuntimeError, match="No reference"):
        _ = case.reference


def test_a_sharper_pulse_keeps_its_area():
    times = np.linspace(0, 5, 20001)
    for sharpness in 1, 10:
        omega2 = experiments.pulse(sharpness).problem.omega2
        mean = np.mean([np.sqrt(omega2(t)) for t in times])
        assert 5 * mean == pytest.approx(4 * (5 + 0.25 * 2 * 2 / 2), rel=1e-3)
