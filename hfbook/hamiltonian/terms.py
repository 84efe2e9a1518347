"""Constants and functions of time, behind one interface that checks each value."""

import contextlib
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..grid import Grid, require_fixed
from ..support import checks
from ..support.checks import Real
from ..support.warnings import warn

_WALLS = (
    "If it is a wall, give it a finite height: 1,000 times the energy of a particle is "
    "nearly hard. Above the grid's largest kinetic energy, (π/spacing)²/(2·mass), a "
    "wall gets no sharper and needs shorter steps. If it is no wall, look for a "
    "division by zero."
)
_GAIN = (
    "potential has a positive imaginary part, up to {:.3g}, which is gain. That is "
    "refused, since it would amplify round-off and all that crosses the edges, with "
    "nothing to stop the growth. For loss at the rate γ, write V - 1j * γ."
)
_BACKWARD = (
    "A run backward in time would turn loss into gain, and what was lost cannot be "
    "found again. Run forward, or drop the absorber and the potential's imaginary part."
)

#: Real, or complex with loss
Field = NDArray[Any]
_T = TypeVar("_T")


def changed(original: _T, **attributes: Any) -> _T:
    """A shallow copy with some other attributes."""
    new = object.__new__(type(original))
    vars(new).update(vars(original), **attributes)
    return new


def margin(start: float, end: float) -> float:
    """How far round-off may move a jump from the time at which it is meant to be."""
    return 8 * math.ulp(max(abs(start), abs(end)))


class Window(NamedTuple):
    low: float = -math.inf
    high: float = math.inf
    degree: int = 0

    @classmethod
    def inside(cls, start: float, end: float, degree: int) -> "Window":
        gap = min(margin(start, end), abs(end - start) / 2)
        return cls(min(start, end) + gap, max(start, end) - gap, degree)

    @property
    def blur(self) -> float:
        """A time that is no further outside counts as on the edge."""
        return 4 * margin(self.low, self.high)

    def nearest(self, times: Real) -> Real:
        return np.minimum(np.maximum(times, self.low), self.high)

    def continued(self, function: Callable[[float], Real], t: float) -> Real:
        """The value at a time outside, by Lagrange's formula from the nearer end."""
        edge, count = min(max(t, self.low), self.high), self.degree + 1
        gap = min(abs(t - edge), (self.high - self.low) / count)
        if gap <= self.blur:
            return function(edge)
        total, s = np.zeros(()), -abs(t - edge) / gap
        for j in range(count):
            weight = math.prod((s - i) / (j - i) for i in range(count) if i != j)
            total = total + weight * function(edge + math.copysign(j * gap, edge - t))
        return total


class Term:
    name: str
    varies: bool
    window = Window()


class Coefficient(Term):
    """A number or a small array that may depend on time.

    ``convert`` checks a list of values, and stacks them.
    """

    def __init__(
        self, name: str, given: Any, convert: Callable[[list[Any]], Real]
    ) -> None:
        self.name, self.varies = name, callable(given)
        self._convert = convert
        if self.varies:
            checks.signature(name, given, ["t"])
        self._given: Any = given if self.varies else checks.frozen(convert([given])[0])
        self.on = self.varies or bool(self._given.any())

    def __call__(self, t: float | Real) -> Real:
        """The value at each time. Its own axes follow those of ``t``."""
        if not self.varies and isinstance(t, float):
            return np.asarray(self._given)
        t = np.asarray(t)
        if not self.varies:
            return np.full(t.shape + self._given.shape, self._given)
        times = t.ravel()
        inside = self.window.nearest(times)
        try:  # Checking all values together is faster.
            # An array is copied at once, as the function may fill the same one again.
            values = map(self._given, inside.tolist())
            stack = self._convert(
                [v if isinstance(v, (float, int)) else np.array(v) for v in values]
            )
        except Exception:  # One value is bad, or their forms differ.
            stack = np.array([self._one(time) for time in inside.tolist()])
        for i in (np.abs(times - inside) > self.window.blur).nonzero()[0].tolist():
            stack[i] = self.window.continued(self._one, float(times[i]))
        return stack.reshape(t.shape + stack.shape[1:])

    def _one(self, t: float) -> Real:
        try:
            return np.asarray(self._convert([self._given(t)])[0])
        except Exception as cause:
            raise checks.failure(self.name, t, cause) from cause


class Potential(Term):
    """V - i·absorber: an array that broadcasts to the grid and may depend on time.

    A value is None if there is no potential, and complex only if there is loss.
    """

    name, _ones = "potential", np.ones(4096)

    def __init__(self, grid: Grid, given: Any, absorber: Real | None = None) -> None:
        self.varies, self._shape, self._absorber = callable(given), grid.shape, absorber
        self._shapes: set[tuple[int, ...]] = set()  # that have been checked
        self._lost: set[bool] = set()  # shared with copies, as the shapes are
        self._backward = False
        if self.varies:
            checks.signature(self.name, given, [*"xyz"[: grid.ndim], "t"])
            self._given = given
            self._function = partial(given, *map(checks.frozen, grid.coords))
        else:
            if given is not None:  # It would be stretched with the grid, unnoticed.
                remedy = "Give it as a function of the coordinates and the time. "
                require_fixed(grid, "A potential given as an array", remedy)
            self._constant = self._absorbing(
                None if given is None else self._checked(given)
            )

    def __call__(self, t: float) -> Field | None:
        if not self.varies:
            return self._constant
        inside = self.window.low <= t <= self.window.high
        field = self._one(t) if inside else self.window.continued(self._one, t)
        return field if self._absorber is None else self._absorbing(field)

    def moved(self, coords: Callable[[float], Sequence[Real]]) -> "Potential":
        """The same at points that depend on time."""
        return changed(self, _function=lambda t: self._given(*coords(t), t))

    @property
    def lossy(self) -> bool:
        """Whether there is an absorber, or a value so far has been complex."""
        return self._absorber is not None or bool(self._lost)

    def run_backward(self, t: float) -> None:
        """Refuse loss from now on, since backward in time it is gain. Look at ``t``."""
        self(t)
        if self.lossy:
            raise ValueError(_BACKWARD)
        self._backward = True

    def stack(self, times: Real) -> Real:
        """The values at times inside the window, each on the whole grid.

        They are to show changes, so any loss is just added to the real part.
        """
        fields = np.empty((len(times), *self._shape))
        times = self.window.nearest(times)

        def checked(t: float) -> Real:
            value = self._one(t)
            return value.real + np.e * value.imag if self._lost else value

        with contextlib.suppress(Exception):  # Checking all together is faster.
            for i, t in enumerate(times.tolist()):
                value = np.asarray(self._function(t))
                known = value.shape in self._shapes and value.dtype.kind in "if"
                fields[i] = value if known else checked(t)
            if np.isfinite(fields).all():
                return fields
        for i, t in enumerate(times.tolist()):
            fields[i] = checked(t)
        return fields

    def _absorbing(self, field: Field | None) -> Field | None:
        if self._absorber is None:
            return field
        return np.asarray((0 if field is None else field) - 1j * self._absorber)

    def _one(self, t: float) -> Field:
        known = len(self._shapes)
        try:
            value = self._function(t)
            # On a short line, the full check would take as long as a stage.
            if type(value) is np.ndarray and value.dtype == float and value.size < 4096:
                usual = value.ndim == 1 and value.shape in self._shapes
                if usual and math.isfinite(value.dot(self._ones[: value.size])):
                    return value
            field = self._checked(value)
        except Exception as cause:
            raise checks.failure(self.name, t, cause) from cause
        if len(self._shapes) > known:
            self.warn_if_ambiguous(field)
        return field

    def warn_if_ambiguous(self, field: Field) -> None:
        """NumPy lines an array up with the last axes, where it may fit the first."""
        d, n = len(self._shape), field.ndim
        if (
            0 < n < d
            and field.size > 1
            and field.shape in (self._shape[i : i + n] for i in range(d - n))
        ):
            warn(
                f"potential has shape {field.shape}, and so acts along "
                f"{' and '.join('xyz'[d - n : d])}, though it could have meant "
                f"{' and '.join('xyz'[:n])}. Build it from grid.coords to say which.",
                UserWarning,
            )

    def _checked(self, value: object) -> Field:
        field = checks.numeric(self.name, value, _WALLS)
        # A formula that is real on paper may leave round-off of either sign.
        noise = 1e-15 * np.abs(field.real) if field.dtype.kind == "c" else None
        if noise is not None and (np.abs(field.imag) > noise).any():
            if field.imag.max() > 1e-14 * np.abs(field).max():
                raise ValueError(_GAIN.format(field.imag.max()))
            if self._backward:
                raise ValueError(_BACKWARD)
            self._lost.add(True)
            field = field.astype(complex, copy=False)
        else:
            field = field.real.astype(float, copy=False)
        if field.shape not in self._shapes:
            sizes = zip(field.shape[::-1], self._shape[::-1], strict=False)
            if field.ndim > len(self._shape) or any(m not in (1, n) for m, n in sizes):
                raise ValueError(
                    f"potential has shape {field.shape}, which does not broadcast to "
                    f"the grid's {self._shape}. Build it from grid.coords."
                )
            self._shapes.add(field.shape)
        return field
