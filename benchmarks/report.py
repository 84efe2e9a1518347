"""Put measurements into the marked regions of the book's page and the README."""

import os
import platform
import re
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from hfbook.experiments import Experiment

from .contest import Result

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "book/reference/speed.md"
WEAK, MODERATE = "1D, σ = 0.01", "1D, σ = 1"
PEERS = ["pyhamsys", "DOP853", "PyGPE", "pytalises"]

Results = dict[str, dict[str, Result]]  # by problem and solver
Stages = dict[str, dict[str, float]]  # by grid and measure


def rewrite(**regions: str) -> None:
    """Replace what stands between <!-- name --> and <!-- end --> for each name."""
    for path in PAGE, ROOT / "README.md":
        path.write_text(
            re.sub(
                r"(?s)<!-- (\w+) -->\n.*?<!-- end -->",
                lambda m: f"<!-- {m[1]} -->\n\n{regions[m[1]]}\n\n<!-- end -->",
                path.read_text("utf-8"),
            ),
            "utf-8",
        )


def _table(header: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _two_digits(number: float) -> str:
    rounded = float(f"{number:.2g}")
    return f"{rounded:.1f}" if 1 <= rounded < 10 else f"{rounded:,g}"


def _over(results: dict[str, Result], slow: str, fast: str = "hfbook") -> float:
    return results[slow].seconds / results[fast].seconds


def machine() -> str:
    """The hardware and the libraries."""
    info = Path("/proc/cpuinfo").read_text()
    processor = re.findall(r"model name\s*: (.*)", info) or [platform.machine()]
    vectors = ", with AVX-512" if "avx512f" in info else ""
    names = "NumPy", "SciPy", "Numba", "pyFFTW", "ducc0", "pyhamsys", "PyGPE"
    versions = ", ".join(f"{n} {version(n)}" for n in (*names, "pytalises"))
    return (
        f"The machine has {os.cpu_count()} cores ({processor[0]}{vectors}). It runs "
        f"{platform.system()}, Python {platform.python_version()}, {versions}."
    )


def problems(cases: dict[str, tuple[Experiment, float]], results: Results) -> str:
    """What was solved, and how hfbook did it best."""
    rows = [
        (
            name,
            f"{case.problem.grid.shape[0]}{' ²³'[case.psi0.ndim - 1]}".strip(),
            f"{case.span[1]:g}",
            f"{target:.0e}".replace("e-0", "e-"),
            f"`{results[name]['hfbook'].setting}`",
            _two_digits(1000 * results[name]["hfbook"].seconds),
        )
        for name, (case, target) in cases.items()
    ]
    return _table(["problem", "points", "end", "error", "best method", "ms"], rows)


def peers(results: Results) -> str:
    """Each other solver's time over hfbook's."""
    others = ["NumPy loop", *PEERS]
    rows = [
        [n, *(_two_digits(_over(r, s)) for s in others)] for n, r in results.items()
    ]
    return _table(["times as long", *others], rows)


def gains(results: Results) -> str:
    """The gain over the NumPy loop, as a product of three factors."""
    ladder = "NumPy loop", "hfbook, Fourier split", "hfbook, rkn6-4", "hfbook"
    rows = [
        [name, *(_two_digits(_over(r, *ladder[i : i + 2])) for i in range(3))]
        for name, r in results.items()
    ]
    return _table(["gain from", "the engine", "the exact trap", "the method"], rows)


def stages(stage: Stages) -> str:
    """The ratios for each grid."""
    labels = {
        "over bare pair": "a stage, over a bare FFT pair",
        "over fourier": "Hermite-Fourier, over Fourier",
        "driven": "a driven trap, over a constant one",
        "over unwatched": "watching the edges, over not",
        "two threads": "one thread, over two",
        "ducc0's two threads": "the same for ducc0's bare pair",
        "under plain": "a plain NumPy stage, over ours",
        "numpy engine": "the NumPy engine, over the NumPy loop",
    }
    rows = [
        [text, *(f"{s[k]:.2f}" for s in stage.values())] for k, text in labels.items()
    ]
    times = [_two_digits(1e6 * s["seconds"]) for s in stage.values()]
    return _table(["points", *stage], [["a stage, in µs", *times], *rows])


def startup(first: dict[str, float], memory: list[float]) -> str:
    """The first solve, and peak memory."""
    exiting = max(taken for name, taken in first.items() if name.startswith("exit"))
    return (
        f"A new process takes {first['cold line']:.1f} s to import hfbook and make a "
        "small run on one axis, if Numba has to compile. From then on it takes "
        f"{first['warm line']:.1f} s, or {first['with dask']:.1f} s where Dask is "
        "installed, because pyFFTW imports it. With the NumPy engine it takes "
        f"{first['numpy engine']:.1f} s. On two axes the first run takes "
        f"{first['cold plane']:.1f} s, and later ones {first['warm plane']:.1f} s. "
        "These times end with the result; Python then takes up to "
        f"{exiting:.1f} s to exit.\n\n"
        f"A run on 256³ points takes the memory of {memory[0]:.2f} states with 2 "
        f"steps, and of {memory[1]:.2f} with 20, beyond the caller's own array."
    )


def targets(
    stage: Stages, results: Results, first: dict[str, float], memory: list[float]
) -> str:
    """What was aimed for, and whether it was met."""
    rows = []

    def row(text: str, sign: str, limit: float, *values: float) -> None:
        worst = max(values) if sign == "≤" else min(values)
        met = worst <= limit if sign == "≤" else worst >= limit
        shown = f"{worst:.2f}" if worst < 100 else f"{worst:,.0f}"
        rows.append([text, f"{sign} {limit:,g}", shown, "met" if met else "**missed**"])

    def of(measure: str, *grids: str) -> list[float]:
        return [stage[grid][measure] for grid in grids or stage]

    for grid in stage:
        limit = 2 if grid == "1024" else 1.1
        row(
            f"a stage over a bare pair, {grid}", "≤", limit, *of("over bare pair", grid)
        )
    row("one thread over two, 128³", "≥", 1.6, *of("two threads", "128³"))
    row("Hermite-Fourier over Fourier", "≤", 1.05, *of("over fourier"))
    row("a driven trap, 1024", "≤", 2.5, *of("driven", "1024"))
    row("a driven trap, 2D and 3D", "≤", 1.2, *of("driven", "256²", "64³", "128³"))
    row("watching the edges", "≤", 1.03, *of("over unwatched"))
    row("a plain NumPy stage over ours", "≥", 4, *of("under plain"))
    row("the NumPy engine over the loop", "≤", 1, *of("numpy engine"))
    for name, over_pygpe, over_loop in (MODERATE, 500, 6), (WEAK, 2000, 12):
        for other, limit in ("PyGPE", over_pygpe), ("NumPy loop", over_loop):
            row(f"{other} over hfbook, {name}", "≥", limit, _over(results[name], other))
    row("memory, in states", "≤", 3, *memory)
    row("first run, in seconds", "≤", 6, first["cold line"], first["cold plane"])
    row("the same, once compiled", "≤", 1.5, first["warm line"], first["warm plane"])
    return _table(["measure", "target", "worst case", ""], rows)


def headline(results: Results) -> str:
    """One sentence for the README."""
    moderate = results[MODERATE]
    best = min(PEERS, key=lambda peer: moderate[peer].seconds)
    return (
        "To an error of 1e-8 on 1024 points with σ = 1, hfbook is "
        f"{_two_digits(_over(moderate, 'PyGPE'))} times faster than PyGPE, and "
        f"{_two_digits(_over(moderate, best))} times faster than {best}, the fastest "
        "of [four peers](book/reference/speed.md)."
    )
