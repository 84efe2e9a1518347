"""Compare running times on a machine whose speed wanders."""

import time
from collections.abc import Callable, Mapping

import numpy as np


def seconds(job: Callable[[], object]) -> float:
    """The time of one call."""
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


class Race:
    """Runs the jobs in turn, round after round, so that all meet the same weather."""

    def __init__(self, jobs: Mapping[str, Callable[[], object]], rounds: int) -> None:
        for job in jobs.values():
            job()  # compiles, plans and fills caches
        self._times = {name: np.empty(rounds) for name in jobs}
        shuffle = np.random.default_rng(0).permutation  # so that none always goes first
        for i in range(rounds):
            for name in shuffle(list(jobs)):
                self._times[name][i] = seconds(jobs[name])

    def time(self, name: str) -> float:
        """The median time of a job."""
        return float(np.median(self._times[name]))

    def ratio(self, name: str, other: str) -> float:
        """The median, over the rounds, of one job's time over another's."""
        return float(np.median(self._times[name] / self._times[other]))
