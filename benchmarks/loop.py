"""The yardsticks: what a user would write in NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.fft import fftn, ifftn

import hfbook as hf


def numpy_loop(
    problem: hf.Problem, psi0: Any, end: float, steps: int
) -> Callable[[], Any]:
    """A run with merged kicks, stored drift phases, and transforms in place."""
    grid, method, h = problem.grid, hf.METHODS["rkn6-4"], end / steps
    trap = sum(x**2 for x in grid.coords) / 2
    kinetic = sum(k**2 for k in grid.wavenumbers) / 2
    drifts = [np.exp(-1j * a * h * kinetic) for a in method.a]
    weights = h * np.tile([2 * method.b[0], *method.b[1:-1]], steps)
    weights[0] /= 2

    def kick(psi: Any, weight: float) -> None:
        psi *= np.exp(
            -1j * weight * (trap + problem.sigma * (psi.real**2 + psi.imag**2))
        )

    def run() -> Any:
        psi = psi0.copy()
        for weight, drift in zip(weights, drifts * steps, strict=True):
            kick(psi, weight)
            psi = fftn(psi, overwrite_x=True)
            psi *= drift
            psi = ifftn(psi, overwrite_x=True)
        kick(psi, weights[0])
        return psi

    return run


def plain_stages(problem: hf.Problem, psi0: Any, count: int) -> Callable[[], Any]:
    """Stages as a textbook has them, though with the drift's phases stored."""
    grid, h = problem.grid, 0.002
    trap = sum(x**2 for x in grid.coords) / 2
    drift = np.exp(-0.5j * h * sum(k**2 for k in grid.wavenumbers))

    def run() -> Any:
        psi = psi0
        for _ in range(count):
            psi = np.exp(-1j * h * (trap + problem.sigma * abs(psi) ** 2)) * psi
            psi = np.fft.ifftn(drift * np.fft.fftn(psi))
        return psi

    return run
