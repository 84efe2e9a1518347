"""The paper's problems, reference solutions, and sweeps over many runs."""

from .problems import Experiment, cosine_trap, displaced, pulse
from .sweeps import SweepError, WorkPrecision, sweep, work_precision

__all__ = [
    "Experiment",
    "SweepError",
    "WorkPrecision",
    "cosine_trap",
    "displaced",
    "pulse",
    "sweep",
    "work_precision",
]
