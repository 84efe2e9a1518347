"""The yardstick: rkn6-4 with the Fourier split, as a careful user would write it."""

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
