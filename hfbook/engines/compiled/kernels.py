"""The compiled engine's loops, written so that LLVM vectorises them.

A *block* is a piece of the state with three axes; a plane has a leading axis
of length 1. It may be padded, so the coordinate vectors give its true extent.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ...support.checks import Complex, Real
from .jit import compiled

# Leaving the inlining to LLVM compiles sooner, but makes a kick a sixth slower.
_inlined = compiled(inline="always")

# Adding this rounds to a whole number, which then sits in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
# Larger phases go to the C library, as x·2/π no longer pins down the quadrant.
_LARGEST = 2.0**38


def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c with one rounding, on any processor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fma(*args)

    return types.float64(types.float64, types.float64, types.float64), emit


_fma = cast("Callable[[float, float, float], float]", intrinsic(_fused))


def _widest(context: Any) -> Any:
    """Let the calling function use AVX-512, which LLVM avoids on Intel by default."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # llvmlite's own add() knows only attributes without a value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), emit


_use_widest_vectors = cast("Callable[[], None]", intrinsic(_widest))


@_inlined
def _sincos(x: float) -> tuple[float, float]:
    """sin x and cos x without a branch, for |x| ≤ _LARGEST. NaN passes through."""
    rounded = _fma(x, 2 / math.pi, _ROUNDER)
    quadrant, n = np.float64(rounded).view(np.int64), rounded - _ROUNDER
    # r = x - n·π/2, with π/2 to 160 bits in three parts
    r = _fma(n, -1.5707963267948966, x)
    r = _fma(n, -6.123233995736766e-17, r)
    r = _fma(n, 1.4973849048591698e-33, r)
    # Chebyshev fits in z = r² on |r| ≤ 1.001·π/4, from mpmath.chebyfit
    z = r * r
    s = -2.5051127944014188e-08 + z * 1.5917848524808262e-10
    s = -0.00019841269836722418 + z * (2.755731608381636e-06 + z * s)
    s = r + r * z * (-0.16666666666666666 + z * (0.008333333333330925 + z * s))
    c = 2.0876143827993133e-09 + z * -1.1382456778061306e-11
    c = 2.480158729874307e-05 + z * (-2.7557317260008837e-07 + z * c)
    c = 0.041666666666666664 + z * (-0.0013888888888887382 + z * c)
    c = 1 + z * (-0.5 + z * c)
    sin, cos = (c, s) if quadrant & 1 else (s, c)
    return (-sin if quadrant & 2 else sin), (-cos if (quadrant + 1) & 2 else cos)


@_inlined
def _density(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@compiled("reassoc", no_cpython_wrapper=True)  # the sum may be taken in any order
def _sum_edges(
    block: Complex, n0: int, n1: int, n2: int, cells: NDArray[np.intp], edges: Real
) -> None:
    """For each row (side, axis, index) of ``cells``, add |ψ|² there to ``edges``."""
    for row in range(len(cells)):
        side, axis, at = cells[row, 0], cells[row, 1], cells[row, 2]
        place, total = axis + 3 - edges.shape[1], 0.0
        i0, i1 = (at, at + 1) if place == 0 else (0, n0)
        j0, j1 = (at, at + 1) if place == 1 else (0, n1)
        for i in range(i0, i1):
            if place == 2:
                for j in range(n1):
                    total += _density(block[i, j, at])
                continue
            for j in range(j0, j1):
                for k in range(n2):
                    total += _density(block[i, j, k])
        edges[side, axis] += total


@_inlined
def _turn(
    line: Complex,
    z: Real,
    constant: float,
    linear: float,
    square: float,
    weight: float,
    v: Real,
    coupling: float,
) -> None:
    """Turn each point by a parabola in z, plus weight·v, plus coupling·|ψ|²."""
    huge = 0
    for k in range(len(z)):
        re, im = line[k].real, line[k].imag
        phase = constant + z[k] * (linear + square * z[k]) + weight * v[k]
        phase += coupling * (re * re + im * im)
        later = abs(phase) > _LARGEST
        huge += later
        s, c = _sincos(0.0 if later else phase)
        line[k] = complex(re * c + im * s, im * c - re * s)
    for k in range(len(z) if huge else 0):
        phase = constant + z[k] * (linear + square * z[k]) + weight * v[k]
        phase += coupling * _density(line[k])
        if abs(phase) > _LARGEST:
            line[k] *= complex(math.cos(phase), -math.sin(phase))


@compiled()
def kick_line(
    psi: Complex,
    fields: Real,
    constant: float,
    linear: float,
    chirp: float,
    weight: float,
    coupling: float,
) -> float:
    """A kick on one axis. Return the sum of |ψ|² at its two ends.

    ``fields`` is x and the potential in one array, since each array is slow to pass.
    """
    _use_widest_vectors()
    total = 0.0
    for end in psi[0], psi[-1]:
        total += _density(end)
    _turn(psi, fields[0], constant / 2, linear, chirp / 2, weight, fields[1], coupling)
    return total


@compiled()
def drift_line(spectrum: Complex, factor: Complex, band: int) -> float:
    """Multiply by the factor. Return the weight that was in the edge band."""
    _use_widest_vectors()
    total = 0.0
    for k in range(len(spectrum) // 2 - band, len(spectrum) // 2 + band + 1):
        total += _density(spectrum[k])
    for k in range(len(spectrum)):
        spectrum[k] *= factor[k]
    return total


@compiled()
def rotate(
    block: Complex,
    x: Real,
    y: Real,
    z: Real,
    cells: NDArray[np.intp],
    edges: Real,
    matrix: Real,
    weight: float,
    potential: Real,
    coupling: float,
    scale: float,
) -> None:
    """Multiply by scale·exp(-i (xᵀ·matrix·x / 2 + weight·potential + coupling·|ψ|²)).

    The first two axes of ``potential`` may have length 1.
    """
    _use_widest_vectors()
    _sum_edges(block, len(x), len(y), len(z), cells, edges)
    d = edges.shape[1]
    zz = matrix[d - 1, d - 1] / 2
    yy, yz = matrix[d - 2, d - 2] / 2, matrix[d - 2, d - 1]
    xx, xy, xz = 0.0, 0.0, 0.0
    if d > 2:
        xx, xy, xz = matrix[0, 0] / 2, matrix[0, 1], matrix[0, 2]
    x1, y1, z1, one = 0.0, 0.0, 0.0, 0.0
    if len(matrix) > d:
        x1, y1 = matrix[d, 0] if d > 2 else 0.0, matrix[d, d - 2]
        z1, one = matrix[d, d - 1], float(matrix[d, d]) / 2
    for i in range(len(x)):
        for j in range(len(y)):
            constant = one + x[i] * (x1 + xx * x[i] + xy * y[j])
            constant += y[j] * (y1 + yy * y[j])
            linear = z1 + xz * x[i] + yz * y[j]
            v = potential[i * (len(potential) > 1), j * (potential.shape[1] > 1)]
            line = block[i, j]
            _turn(line, z, constant, linear, zz, weight, v, coupling)
            for k in range(len(z) if scale != 1 else 0):
                line[k] = complex(scale * line[k].real, scale * line[k].imag)


@compiled()
def shear_rows(
    block: Complex,
    x: Real,
    k: Real,
    depth: int,
    cells: NDArray[np.intp],
    band: int,
    settings: tuple[float, float, float, float],
) -> float:
    """Multiply by exp(-i k (slope·x + drift·k/4)), with k in each row's own window.

    The block's axes are (1, x, k) if ``depth`` is 0, and else (x, k, so many more).
    ``cells`` tells where each wave number of the FFT's order is kept. Return the weight
    in the band at the edge of the windows.
    """
    _use_widest_vectors()
    (slope, drift, window, period), n, total = settings, len(k), 0.0
    sin, cos, step_sin, step_cos = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    dx, per_period, first = x[min(1, len(x) - 1)] - x[0], 1 / period, 0
    for i in range(len(x)):
        centre, line = window * x[i], block[0, 0 if depth else i]
        edge = int(np.rint(centre * per_period * n)) + n // 2
        # A row's factors are the last row's times a step, but where the window moved.
        if i % 16 == 0:
            for j in range(n):
                q = k[j] - period * np.rint((k[j] - centre) * per_period)
                sin[j], cos[j] = _sincos(q * (slope * x[i] + drift / 4 * q))
                step_sin[j], step_cos[j] = _sincos(q * slope * dx)
            first = edge
        at = min(first, edge) % n
        for _ in range(abs(edge - first) + 2):
            j, at = cells[at], at + 1 if at + 1 < n else 0
            q = k[j] - period * np.rint((k[j] - centre) * per_period)
            sin[j], cos[j] = _sincos(q * (slope * x[i] + drift / 4 * q))
        for j in range(n if depth else 0):
            factor, along = complex(cos[j], -sin[j]), block[i, j]
            for m in range(depth):
                along[m] *= factor
        for j in range(0 if depth else n):
            line[j] *= complex(cos[j], -sin[j])
        for j in range(n):
            s, c = sin[j], cos[j]
            sin[j] = s * step_cos[j] + c * step_sin[j]
            cos[j] = c * step_cos[j] - s * step_sin[j]
        at = (edge - band) % n
        for _ in range(2 * band + 1):
            j, at = cells[at], at + 1 if at + 1 < n else 0
            total += 0.0 if depth else _density(line[j])
            for m in range(depth):
                total += _density(block[i, j, m])
    return total


@_inlined
def _exp(u: float) -> tuple[float, float]:
    """exp(u) and exp(u) - 1 without a branch, for |u| ≤ 700."""
    rounded = _fma(u, 1 / math.log(2), _ROUNDER)
    n = rounded - _ROUNDER
    r = _fma(n, -2.3190468138462996e-17, _fma(n, -0.6931471805599453, u))
    power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    # Taylor's series on |r| ≤ log(2)/2, in odd and even halves that run side by side
    z = r * r
    odd = 1 / 362880 + z * (1 / 39916800 + z * (1 / 6227020800))
    odd = 1 + z * (1 / 6 + z * (1 / 120 + z * (1 / 5040 + z * odd)))
    even = 1 / 40320 + z * (1 / 3628800 + z * (1 / 479001600))
    even = 1 / 2 + z * (1 / 24 + z * (1 / 720 + z * even))
    rest = power * (r * odd + z * even)
    return power + rest, (power - 1) + rest


@_inlined
def _lossless(w: Real) -> bool:
    count = 0
    for k in range(8):  # without a branch, so that it can be vectorised
        count += w[k] != 0
    return count == 0


@compiled(error_model="numpy")
def lose(
    block: Complex,
    potential: Real,
    imaginary: Real,
    weight: float,
    coupling: float,
    limit: float,
    phase: Real,
) -> None:
    """Scale by a kick's loss, and fill ``phase`` with what it still has to turn by.

    The first two axes of the potential's two parts may have length 1.
    """
    _use_widest_vectors()
    for i in range(phase.shape[0]):
        for j in range(phase.shape[1]):
            row = i * (len(potential) > 1), j * (potential.shape[1] > 1)
            # Between an absorber's layers nothing is lost, and exp can be spared.
            w, n = imaginary[row], phase.shape[2]
            a = b = n // 16 * 8
            while a > 0 and _lossless(w[a - 8 : a]):
                a -= 8
            while b + 8 <= n and _lossless(w[b : b + 8]):
                b += 8
            for part in slice(0, a), slice(b, n):
                line, out = block[i, j, part], phase[i, j, part]
                v, loss = potential[row][part], w[part]
                for k in range(len(out)):
                    u = min(weight * loss[k], 2 * limit - weight * loss[k])
                    factor, less_one = _exp(max(u, -600.0))
                    mean = less_one * (factor + 1) / (2 * u) if u else 1.0
                    re, im = line[k].real, line[k].imag
                    out[k] = weight * v[k] + coupling * mean * (re * re + im * im)
                    line[k] = complex(factor * re, factor * im)
            line, v, out = block[i, j, a:b], potential[row][a:b], phase[i, j, a:b]
            for k in range(len(out)):
                out[k] = weight * v[k] + coupling * _density(line[k])


@compiled()
def multiply(
    block: Complex,
    u: Complex,
    v: Complex,
    w: Complex,
    cells: NDArray[np.intp],
    edges: Real,
) -> None:
    """Multiply by u[i]·v[j]·w[k]."""
    _use_widest_vectors()
    _sum_edges(block, len(u), len(v), len(w), cells, edges)
    for i in range(len(u)):
        for j in range(len(v)):
            factor, line = u[i] * v[j], block[i, j]
            for k in range(len(w)):
                line[k] *= factor * w[k]


@compiled()
def drift_factor(k: Real, g: float, scale: float) -> Complex:
    """scale·exp(-i g k² / 2) for wave numbers in the FFT's order: half are mirrored."""
    _use_widest_vectors()
    room = np.empty(len(k) + 3, np.complex128)
    factor = room[-np.int64(room.ctypes.data) % 64 // 16 :][: len(k)]  # on a cache line
    half = len(k) // 2 + 1
    for i in range(half):
        s, c = _sincos(g / 2 * k[i] * k[i])
        factor[i] = complex(scale * c, -scale * s)
    if abs(g / 2 * k[half - 1] * k[half - 1]) > _LARGEST:
        for i in range(half):
            phase = g / 2 * k[i] * k[i]
            factor[i] = complex(scale * math.cos(phase), -scale * math.sin(phase))
    for i in range(half, len(k)):
        factor[i] = factor[len(k) - i]
    return factor
