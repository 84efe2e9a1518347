"""The datasets of a solution's file. ``book/reference/files.md`` describes them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from ..grid import Grid, motion_of, moves, moving
from . import hdf5

_STATS = "steps", "fft_pairs", "hermite_pairs", "cuts"


def describe(grid: Grid, t: Any, grids: Sequence[Grid]) -> dict[str, Any]:
    """The datasets that are known before the run."""
    data = _box(grid) | {"grid/shape": grid.shape, "t": t}
    data["grid/periodic"] = np.array(grid.periodic, int)
    if moves(grid):
        shape = len(grids), grid.ndim, 2
        data["grids/bounds"] = np.reshape([g.bounds for g in grids], shape)
        data["grids/motion"] = np.reshape([motion_of(g) for g in grids], shape)
    return data


def _box(grid: Grid) -> dict[str, Any]:
    motion = {"grid/motion": motion_of(grid)} if moves(grid) else {}
    return {"grid/bounds": grid.bounds} | motion


def outcome(solution: Any) -> dict[str, Any]:
    """The datasets that are known only at its end."""
    estimate = solution.error_estimate
    return {
        **_box(solution.grid),  # which with ``follow`` depends on where the run stops
        "span": solution.span,
        "psi": solution.psi,
        "outputs": len(solution.t),
        "stats/error_estimate": np.nan if estimate is None else estimate,
    } | {f"stats/{name}": count for name, count in asdict(solution.stats).items()}


def observations(observed: Mapping[str, Any]) -> dict[str, Any]:
    """The datasets of the observables. Signs that HDF5 reserves are written as %2F."""
    return {
        "observed/" + quote(name, safe=" ").replace(".", "%2E"): column
        for name, column in observed.items()
    }


def read_observations(path: Path, count: int) -> dict[str, Any]:
    """The first rows of each observable."""
    data = hdf5.read(path, optional=["observed"])
    return {unquote(name.partition("/")[2]): a[:count] for name, a in data.items()}


def require_finished(path: Path) -> None:
    """Refuse a file that is not a whole solution."""
    if not hdf5.read(path, "finished")["finished"]:
        raise ValueError(
            f"{path} is the checkpoint of an unfinished run. Repeat the call of solve "
            "that made it to resume."
        )


def read(path: Path) -> tuple[dict[str, Any], dict[str, int]]:
    """The fields of a solution, and those of its stats."""
    require_finished(path)
    names = "grid", "span", "psi", "t", "stats"
    data, grids = hdf5.read(path, *names, optional=["outputs", "grids"]), []
    try:
        bounds, shape = data["grid/bounds"], data["grid/shape"]
        grid = Grid(bounds, shape, periodic=data["grid/periodic"], max_bytes=None)
        if "grid/motion" in data:
            grid = moving(grid, bounds, data["grid/motion"])
            rows = zip(data["grids/bounds"], data["grids/motion"], strict=True)
            grids = [moving(grid, *row) for row in rows]
        stats = {name: int(data[f"stats/{name}"]) for name in _STATS}
        estimate = float(data["stats/error_estimate"])
    except KeyError as error:
        raise ValueError(f"{path} is damaged: {error} is missing.") from None
    count = int(data.get("outputs", len(data["t"])))  # version 1 has them all
    return {
        "grid": grid,
        "grids": tuple(grids[:count]),
        "span": tuple(data["span"].tolist()),
        "psi": data["psi"],
        "t": data["t"][:count],
        "states": hdf5.large(path, "states")[:count],
        "error_estimate": None if np.isnan(estimate) else estimate,
        "observed": read_observations(path, count),
    }, stats
