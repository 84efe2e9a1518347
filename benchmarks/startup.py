"""What only a new process shows: the time to a first result, and peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict

import numpy as np

FIRST = """
import time, hfbook as hf
grid = hf.Grid({})
hf.solve(hf.Problem(grid, sigma=1), hf.gaussian(grid), (0, 1), steps=10, engine={!r})
print(time.time())
"""
LINE, PLANE = "(-20, 20), 512", "[(-10, 10)] * 2, 64"  # three axes share a plane's code
# pyFFTW imports Dask if it can. Dask is here for the tests, and no user needs it.
NO_DASK = "import sys; sys.modules['dask'] = None\n"

MEMORY = """
import numpy as np, hfbook as hf

def status(name):
    lines = open("/proc/self/status").read().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(name))

def run(n, steps):
    grid = hf.Grid([(-10, 10)] * 3, n)
    psi0 = hf.gaussian(grid)
    before = status("VmRSS")
    problem = hf.Problem(grid, sigma=1)
    hf.solve(problem, psi0, (0, 0.1), steps=steps, method="strang", engine="compiled")
    return (status("VmHWM") - before) / psi0.nbytes

run(64, 1)  # loads the libraries
print(run(256, {}))
"""


def _python(code: str, **environment: str) -> str:
    command = [sys.executable, "-c", code]
    environment["PYTHONDONTWRITEBYTECODE"] = ""  # as for any user
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def first_solve() -> dict[str, float]:
    """Seconds from starting Python to the end of a small run, and on to its exit."""
    line, plane = (FIRST.format(grid, "compiled") for grid in (LINE, PLANE))
    times = defaultdict(list)

    def run(name: str, code: str, cache: str) -> None:
        start = time.time()
        solved = float(_python(code, NUMBA_CACHE_DIR=cache))
        times[f"exit, {name}"].append(time.time() - solved)
        times[name].append(solved - start)

    for _ in range(5):
        for name, code in ("line", line), ("plane", plane):
            with tempfile.TemporaryDirectory() as cache:
                run(f"cold {name}", NO_DASK + code, cache)
                run(f"warm {name}", NO_DASK + code, cache)
                if name == "line":
                    run("with dask", code, cache)
                    run("numpy engine", FIRST.format(LINE, "numpy"), cache)
    return {name: float(np.median(taken)) for name, taken in times.items()}


def peak_states() -> list[float]:
    """The memory of a 256³ run in states, for 2 steps and for 20. Linux only."""
    return [float(_python(MEMORY.format(steps))) for steps in (2, 20)]
