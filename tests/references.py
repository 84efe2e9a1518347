"""Solutions found without splitting, and without any solver of the package."""

import numpy as np
from scipy.integrate import solve_ivp

TIGHT = {"method": "DOP853", "rtol": 3e-14, "atol": 1e-15}


def runge_kutta(grid, psi0, span, external, sigma=lambda t: 0, mass=1):
    """Integrate the equation on the grid. ``external(t)`` is trap and V together."""
    axes = zip(grid.bounds, grid.shape, strict=True)
    k = np.ix_(*(2 * np.pi * np.fft.fftfreq(n, (b - a) / n) for (a, b), n in axes))
    kinetic = sum(q**2 for q in k) / (2 * mass)

    def slope(t, u):
        u = u.reshape(grid.shape)
        local = (external(t) + sigma(t) * abs(u) ** 2) * u
        return -1j * (np.fft.ifftn(kinetic * np.fft.fftn(u)) + local).ravel()

    run = solve_ivp(slope, span, psi0.astype(complex).ravel(), **TIGHT)
    return run.y[:, -1].reshape(grid.shape)


def classical_flow(trap, span, mass=1):
    """The flow matrix of x' = p/μ, p' = -μ·trap(t)·x."""
    d = len(np.atleast_2d(trap(span[0])))

    def slope(t, m):
        x, p = m.reshape(2, d, 2 * d)
        return np.vstack([p / mass, -mass * np.atleast_2d(trap(t)) @ x]).ravel()

    run = solve_ivp(slope, span, np.eye(2 * d).ravel(), **TIGHT)
    return run.y[:, -1].reshape(2 * d, 2 * d)


def evolved_gaussian(grid, trap, span, mass=1):
    """π^(-d/4) exp(-x²/2) after the span, global phase included."""
    d = grid.ndim

    def slope(t, y):
        q, p = y[:-1].reshape(2, d, d)
        rate = np.trace(p @ np.linalg.inv(q)) / mass  # of log det Q
        force = -mass * np.atleast_2d(trap(t)) @ q
        return np.r_[(p / mass).ravel(), force.ravel(), rate]

    start = np.r_[np.eye(d).ravel(), 1j * np.eye(d).ravel(), 0]
    y = solve_ivp(slope, span, start, **TIGHT).y[:, -1]
    q, p = y[:-1].reshape(2, d, d)
    z, x = p @ np.linalg.inv(q), grid.coords
    phase = sum(z[i, j] * x[i] * x[j] for i in range(d) for j in range(d)) / 2
    return np.pi ** (-d / 4) * np.exp(1j * phase - y[-1] / 2)


def shear_product(f, g, e):
    """The matrix of kick e, then drift g, then kick f."""
    return np.array([[1, 0], [-f, 1]]) @ [[1, g], [0, 1]] @ [[1, 0], [-e, 1]]


def turning(squares, rate):
    """A 2D or 3D trap whose first two axes turn."""

    def trap(t):
        c, s = np.cos(rate * t), np.sin(rate * t)
        rotation = np.eye(len(squares))
        rotation[:2, :2] = [[c, -s], [s, c]]
        return rotation @ np.diag(squares) @ rotation.T

    return trap


def slope(steps, errors):
    """The order of convergence, by least squares."""
    return -np.polyfit(np.log(steps), np.log(errors), 1)[0]
