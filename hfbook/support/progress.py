"""A progress bar that appears only where someone is waiting."""

import os
import sys
import time
from typing import Any

_PATIENCE = 2.0  # seconds


class Progress:
    """Shown if ``wanted`` is True. If it is None, shown in a terminal or a notebook
    once a run has taken a while, unless TQDM_DISABLE is set.
    """

    def __init__(self, wanted: bool | None) -> None:
        self._bar: Any = None
        self._patience = 0 if wanted else _PATIENCE
        self._began: float | None = None
        self._wanted = wanted

    def show(self, step: int, steps: int) -> None:
        """Report that ``step`` of ``steps`` are done. A new total starts a new bar."""
        # The clock starts at the first report, after any compiling.
        self._began = self._began or time.monotonic()
        if time.monotonic() < self._began + self._patience:
            return
        if self._wanted is None:
            self._wanted = _attended()
        if not self._wanted:
            return
        if self._bar is None or self._bar.total != steps:
            from tqdm.auto import tqdm

            self.close()
            self._bar = tqdm(
                total=steps, initial=step, unit="step", leave=False, disable=False
            )
        self._bar.update(step - self._bar.n)

    def close(self) -> None:
        """Take the bar away."""
        if self._bar is not None:
            self._bar.close()


def _attended() -> bool:
    # A forked worker has the notebook's kernel in its memory, but no page to draw on.
    worker = "multiprocessing" in sys.modules and (
        sys.modules["multiprocessing"].parent_process()
    )
    if worker or os.environ.get("TQDM_DISABLE"):
        return False
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())
