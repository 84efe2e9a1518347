import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from hfbook import shears
from references import shear_product

times = st.floats(-2, 2)
squares = st.floats(-4, 4)
masses = st.floats(0.2, 5)


def flow(t, alpha, beta, gamma):
    return expm(t * np.array([[beta, gamma], [-alpha, -beta]]))


@given(times, squares, st.floats(-1, 1), masses, st.sampled_from([1, -1]))
@example(1.5, 1, 1, 1, 1)  # η² = 0
@example(0, 1, 0.5, 1, 1)
def test_theorem_1_multiplies_back(t, alpha, beta, gamma, sign):
    gamma *= sign
    assume((alpha * gamma - beta**2) * t**2 < 9)
    exact = flow(t, alpha, beta, gamma)
    product = shear_product(*shears.quadratic(t, alpha, beta, gamma))
    assert_allclose(product, exact, atol=1e-12 * abs(exact).max())


@given(times, squares, masses)
def test_the_lemma_multiplies_back_in_both_orders(t, omega2, mass):
    assume(omega2 * t**2 < 9)
    exact = flow(t, mass * omega2, 0, 1 / mass)
    kick_first = shear_product(*shears.oscillator(t, omega2, mass))
    f, g, e = shears.oscillator(t, omega2, mass, outer="drift")
    drift_first = np.array([[1, f], [0, 1]]) @ [[1, 0], [-g, 1]] @ [[1, e], [0, 1]]
    assert_allclose(
        [kick_first, drift_first], [exact] * 2, atol=1e-12 * abs(exact).max()
    )


@given(times, squares, squares, masses)
@example(1, 0, 0, 1)
@example(0, 1, 2, 1)
def test_theorem_2_multiplies_back(t, left, right, mass):
    assume(max(left, right) * t**2 < 9)
    late, early = (flow(t / 2, mass * w, 0, 1 / mass) for w in (left, right))
    product = shear_product(*shears.two_oscillators(t, left, right, mass))
    assert_allclose(product, late @ early, atol=1e-12 * abs(late @ early).max())


@pytest.mark.parametrize("t", [1e-9, -1e-12, 1e-100])
def test_short_flows_keep_their_digits(t):
    """The first terms of the Taylor series are exact to round-off here."""
    assert_allclose(shears.oscillator(t, 3), [1.5 * t, t, 1.5 * t], rtol=1e-15)
    assert_allclose(shears.quadratic(t, 3, 0, 2), [1.5 * t, 2 * t, 1.5 * t], rtol=1e-15)
    assert_allclose(shears.two_oscillators(t, 5, 1), [2 * t, t, t], rtol=1e-15)


def test_bad_shears():
    with pytest.raises(ValueError, match="gamma must not be 0"):
        shears.quadratic(1, 1, 0, 0)
    with pytest.raises(ValueError, match="'kick', 'drift'"):
        shears.oscillator(1, outer="both")
