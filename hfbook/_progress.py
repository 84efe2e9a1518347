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
        self._from = time.monotonic() + (0 if wanted else _PATIENCE)
        if wanted is None:
            terminal = sys.stderr is not None and sys.stderr.isatty()
            attended = terminal or "ipykernel" in sys.modules
            wanted = attended and not os.environ.get("TQDM_DISABLE")
        self._wanted = wanted

    def show(self, step: int, steps: int) -> None:
        """Report that ``step`` of ``steps`` are done. A new total starts a new bar."""
        if not self._wanted or time.monotonic() < self._from:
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
