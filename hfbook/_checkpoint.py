"""Save a run as it goes, and take it up again.

The file has two slots for the open state. A save fills the one not in use, waits
for the disk, and then changes the one byte that names the current slot. A crash at
any moment leaves the last save whole.
"""

import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from . import _storage
from ._checks import Complex, Real
from ._stepper import Setup, Stepper
from ._storage import Room
from ._tolerance import Search
from .solution import Solution, Stats, describe, load, outcome
from .splits import Hermite

INTERVAL = 120.0  # seconds between saves, when no output time comes sooner
_COUNTS = ("fft_pairs", "hermite_pairs", "cuts")
_FINDING_BYTES = 512


class Checkpoint:
    """The checkpoint of one call of ``solve``."""

    def __init__(
        self,
        path: Path,
        setup: Setup,
        psi0: Complex,
        times: Real,
        steps: int,
        tol: float,
    ) -> None:
        self._path, self._setup, self._times = path, setup, times
        self._signature = _signature(setup, psi0, times) | {
            "steps": np.array(float(steps)),
            "tol": np.array(tol),
        }
        self._writer: _storage.Writer | None = None
        self._slot, self._saved_at = -1, time.monotonic()
        self._resumable = _storage.occupied(path)
        if self._resumable:
            self._compare()

    def _compare(self) -> None:
        advice = "It was left as it is: choose another checkpoint path, or delete it."
        try:
            stored = _storage.read(self._path, "checkpoint/signature")
        except ValueError as error:
            raise ValueError(f"Cannot resume: {error} {advice}") from error
        for name, ours in self._signature.items():
            theirs = stored.get(f"checkpoint/signature/{name}", np.nan)
            # Not to the last bit: another machine's cosine may differ there.
            if np.shape(theirs) != ours.shape or not np.allclose(
                theirs, ours, rtol=1e-13, atol=1e-13 * np.abs(ours).max(initial=0)
            ):
                raise ValueError(
                    f"{self._path} is the checkpoint of another run, which differs in "
                    f"its {name}. {advice}"
                )

    def finished(self) -> tuple[Solution, str] | None:
        """The solution and its resolution finding, if the run has already ended."""
        if not (self._resumable and _storage.read(self._path, "finished")["finished"]):
            return None
        slot, findings = self._read("slot", "finding")
        return load(self._path), _text(findings[_spare(slot)])

    def search(self) -> Search | None:
        """The search for a step count, as it stood when the saved trial began."""
        if not self._resumable:
            return None
        steps, history, previous = self._read("steps", "history", "previous")
        return Search(int(steps), history, previous if len(history) else None)

    def begin(self, stepper: Stepper, search: Search | None, states: Complex) -> int:
        """Restore the run, or start its file. Return how many ``states`` are filled."""
        if self._resumable:
            self._resumable = False
            return self._restore(stepper, states)
        grid = self._setup.problem.grid
        blank = Solution(grid, self._setup.span, states, self._times, states, Stats(0))
        previous = search.previous if search else None
        ours = {f"signature/{k}": v for k, v in self._signature.items()} | {
            "steps": stepper.steps,
            "history": search.history if search else np.empty((0, 3)),
            "previous": np.empty(0) if previous is None else previous,
            "spent": [stepper.work[name] for name in _COUNTS],
            "slot": np.int8(-1),
            "state": Room((2, *grid.shape), complex),
            "pending": Room((2, grid.ndim, grid.ndim), float),
            "counts": Room((2, 2 + len(_COUNTS)), np.int64),
            "finding": Room((2, _FINDING_BYTES), np.uint8),
        }
        datasets = describe(grid, self._setup.span, self._times) | outcome(blank)
        datasets |= {"psi": Room(grid.shape, complex), "finished": np.int8(0)}
        datasets |= {"states": Room(states.shape, complex)}
        datasets |= {f"checkpoint/{k}": v for k, v in ours.items()}
        self._writer, self._slot = _storage.create(self._path, datasets), -1
        return 0

    def _restore(self, stepper: Stepper, states: Complex) -> int:
        self._writer = _storage.Writer(self._path)
        slot, spent = self._read("slot", "spent")
        self._slot, outputs = int(slot), 0
        if slot >= 0:
            names = ("state", "pending", "counts", "finding")
            state, pending, counts, finding = (a[slot] for a in self._read(*names))
            stepper.step, outputs = counts[:2].tolist()
            stepper.psi[...], stepper.pending, spent = state, pending, counts[2:]
            stepper.watch.finding = _text(finding)
            _storage.read_rows(self._path, "states", states[:outputs])
        stepper.work = Counter(dict(zip(_COUNTS, spent.tolist(), strict=True)))
        return outputs

    def due(self) -> bool:
        """Whether the last save is a while ago."""
        return time.monotonic() - self._saved_at >= INTERVAL

    def save(self, stepper: Stepper, outputs: int, new: Complex | None = None) -> None:
        """Record the run with ``outputs`` states done, the last of them ``new``."""
        assert self._writer is not None
        slot = _spare(self._slot)
        counts = [stepper.step, outputs, *(stepper.work[name] for name in _COUNTS)]
        values: dict[tuple[str, int], Any] = {
            ("checkpoint/state", slot): stepper.psi,
            ("checkpoint/pending", slot): stepper.pending,
            ("checkpoint/counts", slot): counts,
            ("checkpoint/finding", slot): _bytes(stepper.watch.finding),
        }
        if new is not None:
            values["states", outputs - 1] = new
        self._writer.write(values)
        self._writer.write({("checkpoint/slot", 0): slot})
        self._slot, self._saved_at = slot, time.monotonic()

    def complete(self, solution: Solution, finding: str) -> None:
        """Turn the checkpoint into a finished solution."""
        assert self._writer is not None
        values = {(name, 0): value for name, value in outcome(solution).items()}
        values["checkpoint/finding", _spare(self._slot)] = _bytes(finding)
        self._writer.write(values)
        self._writer.write({("finished", 0): 1})

    def _read(self, *names: str) -> list[Any]:
        keys = [f"checkpoint/{name}" for name in names]
        data = _storage.read(self._path, *keys)
        return [data[key] for key in keys]


def _spare(slot: int) -> int:
    return int(slot == 0)


def _bytes(text: str) -> list[int]:
    return list(text.encode().ljust(_FINDING_BYTES, b"\0")[:_FINDING_BYTES])


def _text(row: Any) -> str:
    return bytes(row).rstrip(b"\0").decode(errors="replace")


def _signature(setup: Setup, psi0: Complex, times: Real) -> dict[str, Real]:
    """A few numbers for each part of the call. Functions are known by their values."""
    problem, (start, end), split = setup.problem, setup.span, setup.split
    grid = problem.grid

    def spread(count: int) -> Real:
        """Times all over the span, in step with no period."""
        return start + (end - start) * (
            np.arange(1, count + 1) * 0.6180339887498949 % 1
        )

    # Irregular weights, the same on every machine
    weights = (np.arange(grid.size, dtype=np.uint64) ** 2 % 1009) / 1009 - 0.4

    def digest(array: Any) -> list[float]:
        full = np.broadcast_to(0.0 if array is None else array, grid.shape).ravel()
        sums = [np.sum(full * weights), np.sum(full * weights**2)]
        return [np.abs(full).sum(), *np.real(sums), *np.imag(sums)]

    looks = spread(64 if callable(problem.potential) else 1).tolist()
    modes = split.modes if isinstance(split, Hermite) else -int(split == "fourier")
    parts = {
        "grid": [*np.ravel(grid.bounds), *grid.shape],
        "span": setup.span,
        "t_eval": times,
        "psi0": digest(psi0),
        "mass": problem.mass,
        "omega2": problem._trap(spread(1024 if callable(problem.omega2) else 1)),
        "sigma": problem._coupling(spread(1024 if callable(problem.sigma) else 1)),
        "potential": [digest(problem._potential(t)) for t in looks],
        "method": setup.method._factors(),
        "split or magnus": [modes, setup.magnus],
    }
    return {name: np.array(values, float) for name, values in parts.items()}
