"""The equation to be solved."""

import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Real
from .grid import Grid, quadratic_form

_T = TypeVar("_T")


class CoefficientError(ValueError):
    """A function of the problem failed, or returned nonsense, at time ``t``."""

    t: float


@dataclass(frozen=True, eq=False)
class Problem:
    r"""A Schrödinger or Gross-Pitaevskii equation on a grid.

    .. math::

        i\,\partial_t\psi = \Big[\frac{p^2}{2\mu}
            + \frac{\mu}{2}\, x^{T}\omega^2(t)\, x
            + V(x, t) + \sigma(t)\,|\psi|^2\Big]\psi

    Functions of ``t`` are called with one float at a time, so ``math.cos`` and
    ``if`` are fine. A problem is frozen; :func:`dataclasses.replace` makes a variant.

    Parameters
    ----------
    grid
        Where the states live.
    omega2
        The squared trap frequency, of any sign: a number, one number an axis, a
        symmetric matrix, or a function of ``t`` that returns one of these.
    potential
        V: a real array that broadcasts to the grid, or a function ``V(x, t)``,
        ``V(x, y, t)`` or ``V(x, y, z, t)`` of ``grid.coords`` and the time.
    sigma
        The strength of the interaction: a number or a function of ``t``.
    mass
        The mass μ.

    Examples
    --------
    >>> grid = hf.Grid((-20, 20), 512)
    >>> problem = hf.Problem(
    ...     grid, omega2=lambda t: 4 + 0.4 * np.cos(t / 2), potential=grid.x**4 / 400
    ... )
    >>> problem.sigma, problem.mass
    (0.0, 1.0)
    """

    grid: Grid
    _: KW_ONLY
    omega2: ArrayLike | Callable[[float], ArrayLike] = 1.0
    potential: ArrayLike | Callable[..., ArrayLike] | None = None
    sigma: float | Callable[[float], float] = 0.0
    mass: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.grid, Grid):
            raise TypeError(f"grid must be a hf.Grid, got {_checks.show(self.grid)}.")
        clean: dict[str, Any] = {"mass": _checks.positive("mass", self.mass)}
        if callable(self.omega2):
            check_signature("omega2", self.omega2, ["t"])
        else:
            self._matrices([self.omega2])
            omega2 = _checks.reals("omega2", self.omega2)
            clean["omega2"] = _frozen(omega2) if omega2.ndim else float(omega2)
        if callable(self.potential):
            names = [*"xyz"[: self.grid.ndim], "t"]
            check_signature("potential", self.potential, names)
            clean["_coords"] = tuple(map(_frozen, self.grid.coords))
        elif self.potential is not None:
            clean["potential"] = _frozen(self._field(self.potential))
        if callable(self.sigma):
            check_signature("sigma", self.sigma, ["t"])
        else:
            clean["sigma"] = _checks.real("sigma", self.sigma)
        vars(self).update(clean)

    def _trap(self, times: Real) -> Real:
        """ω² at ``times``, with two more axes for the matrix."""
        if callable(self.omega2):
            values = _sample("omega2", self.omega2, times.ravel(), self._matrices)
            return values.reshape(times.shape + values.shape[1:])
        matrix = self._matrices([self.omega2])[0]
        return np.broadcast_to(matrix, times.shape + matrix.shape)

    def _coupling(self, times: Real) -> Real:
        """σ at ``times``."""
        if callable(self.sigma):
            return _sample("sigma", self.sigma, times, _scalars)
        return np.full(times.shape, self.sigma)

    def _potential(self, t: float) -> Real | None:
        """V at time ``t``, broadcastable to the grid."""
        function = self.potential
        if not callable(function):
            return None if function is None else np.asarray(function)
        coords = vars(self)["_coords"]
        return _at("potential", t, lambda: self._field(function(*coords, t)))

    def _external(self, t: float) -> Real:
        """The trap and V together, on the whole grid."""
        trap = quadratic_form(self.mass * self._trap(np.array(t)), self.grid.coords)
        potential = self._potential(t)
        return trap if potential is None else trap + potential

    def _field(self, value: object) -> Real:
        field, shape = _checks.reals("potential", value), self.grid.shape
        sizes = zip(field.shape[::-1], shape[::-1], strict=False)
        if field.ndim > len(shape) or any(m not in (1, n) for m, n in sizes):
            raise ValueError(
                f"potential has shape {field.shape}, which does not broadcast to the "
                f"grid's {shape}. Build it from grid.coords."
            )
        return field

    def _matrices(self, values: list[Any]) -> Real:
        """A list of values of ω², all in one form, as symmetric matrices."""
        d = self.grid.ndim
        array = _stack("omega2", values)
        if array.shape[1:] in ((), (d,)):
            return array.reshape(len(values), -1, 1) * np.eye(d)
        if array.shape[1:] != (d, d):
            raise ValueError(
                f"omega2 must be a number, one number an axis ({d}) or a {d}×{d} "
                f"matrix, got {_checks.show(values[0])}."
            )
        skew = np.abs(array - array.swapaxes(1, 2)).max(axis=(1, 2))
        single = np.asarray(values[0]).dtype == np.float32
        if (skew > (1e-6 if single else 1e-12) * np.abs(array).max(axis=(1, 2))).any():
            raise ValueError(
                f"omega2 must be symmetric, got {_checks.show(values[0])}. "
                "For the same potential energy, pass (M + M.T) / 2."
            )
        return (array + array.swapaxes(1, 2)) / 2


def check_problem(problem: object) -> None:
    """Refuse anything but a problem, such as the grid or the state in its place."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a hf.Problem, got {_checks.show(problem)}.")


def check_signature(name: str, function: Callable[..., Any], args: list[str]) -> None:
    """Refuse a function that cannot be called with ``args``."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return  # Some built-in functions have no signature; calling them will tell.
    try:
        signature.bind(*args)
    except TypeError:
        call = ", ".join(args)
        raise TypeError(
            f"{name} is called as {name}({call}), but the function given takes "
            f"{signature}. Write it as `lambda {call}: ...`."
        ) from None


def _frozen(array: Real) -> Real:
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy


def _stack(name: str, values: list[Any]) -> Real:
    """A list of values as one array. A message shows a lone value as it was given."""
    if len(values) == 1:
        return _checks.reals(name, values[0])[None]
    return _checks.reals(name, values)


def _scalars(values: list[Any]) -> Real:
    array = _stack("sigma", values)
    if array.ndim != 1:
        raise ValueError(f"sigma must be one number, got {_checks.show(values[0])}.")
    return array


def _at(name: str, t: float, evaluate: Callable[[], _T]) -> _T:
    """Evaluate a user's function, and name it and the time if that fails."""
    try:
        return evaluate()
    except Exception as cause:
        error = CoefficientError(
            f"{name} failed at t = {t:.10g} with {type(cause).__name__}: {cause}"
        )
        error.t = t
        raise error from cause


def _sample(
    name: str,
    function: Callable[[float], Any],
    times: Real,
    convert: Callable[[list[Any]], Real],
) -> Real:
    """The values of a function of time, checked together because that is faster."""

    def one(t: float) -> Real:
        return _at(name, t, lambda: convert([function(t)]))

    try:
        # An array is copied at once, as the function may fill the same one again.
        values = map(function, times.tolist())
        return convert([v if isinstance(v, float) else np.array(v) for v in values])
    except Exception:
        # One value is bad, or their forms differ. Going one at a time settles both.
        return np.concatenate([one(t) for t in times.tolist()])
