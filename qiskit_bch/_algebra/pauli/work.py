"""Limits on work and memory. Work is counted, never timed, so answers repeat on any machine."""

import math
import threading

# One unit is about a nanosecond on a 2 GHz server core.
SECOND = 1e9
MAX_WORDS = 40_000_000  # In one sum: about 1.5 GB with its table.


class OverBudget(ValueError):
    """A computation would pass its limit on work or memory."""


class Budget:
    """An allowance of work."""

    def __init__(self, limit: float = math.inf) -> None:
        self.limit = limit
        self.spent = 0
        self._lock = threading.Lock()

    def spend(self, units: float) -> None:
        with self._lock:
            self.spent += int(units)
        if self.spent > self.limit:
            raise OverBudget(f"the work passes its limit of {self.limit:.3g} operations")


def round_up(value: float, operations: float) -> float:
    """Return an upper bound on a nonnegative sum that took ``operations`` rounded steps."""
    return float(value) * (1 + (operations + 2) * 2.0**-52)
