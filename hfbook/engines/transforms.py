"""The FFTs of one axis of a block, each by the fastest means."""

from typing import Any

import numpy as np

from .._checks import Complex
from .butterflies import Butterflies, factors
from .line import plan


class Transforms:
    """Unscaled transforms for the blocks of a grid, which may spoil what they read.

    They go from ``values`` to ``spectrum`` if ``forward``, and else back. Each thread
    needs its own.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._length = shape[-1]
        self._own = {n: Butterflies(n) for n in shape[:-1] if factors(n)}
        self._plans: dict[object, Any] = {}
        #: For each axis, where NumPy's FFT has the wave numbers of our spectrum.
        self.orders = [
            self._own[n].order if n in self._own else np.arange(n) for n in shape[:-1]
        ] + [np.arange(self._length)]

    def along(self, values: Complex, spectrum: Complex, forward: bool) -> None:
        """Transform the last axis, without its padding."""
        n = self._length
        self._fftw(values[..., :n], spectrum[..., :n], 2, forward)

    def across(self, values: Complex, spectrum: Complex, forward: bool) -> None:
        """Transform the middle axis. The two arrays may be one."""
        if own := self._own.get(values.shape[1]):
            own(values, spectrum, forward)
        else:
            self._fftw(values, spectrum, 1, forward)

    def _fftw(self, a: Complex, b: Complex, axis: int, forward: bool) -> None:
        source, target = (a, b) if forward else (b, a)
        key = a.shape, a.strides, b.strides, a is b, axis, forward
        if key not in self._plans:
            self._plans[key] = plan(source, target, axis, forward)
        self._plans[key].update_arrays(source, target)
        self._plans[key].execute()
