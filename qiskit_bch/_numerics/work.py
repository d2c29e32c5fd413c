"""Limits on work and memory. Work is counted, never timed, so answers repeat on any machine."""

import math
import threading

# One unit is about a nanosecond on a 2 GHz server core.
SECOND = 1e9
MAX_WORDS = 40_000_000  # In one sum: about 1.5 GB with its table.


class OverBudget(ValueError):
    """A computation would pass its limit on work or memory."""


class Budget:
    """An allowance of work. What it spends is charged to its ``parent`` too."""

    def __init__(self, limit: float = math.inf, parent: "Budget | None" = None) -> None:
        self.limit = limit
        self.spent = 0
        self._parent = parent
        self._lock = threading.Lock()

    @property
    def left(self) -> float:
        return max(self.limit - self.spent, 0)

    def require(self, units: float) -> None:
        """Raise OverBudget if so much more work would pass the limit, or the parent's."""
        if not self.spent + units <= self.limit:
            raise OverBudget(f"the work passes its limit of {self.limit:.3g} operations")
        if self._parent is not None:  # Other tasks may have drawn on it in the meantime.
            self._parent.require(units)

    def spend(self, units: float) -> None:
        """Pay for work that is about to be done, or refuse it."""
        self.require(units)
        self.charge(units)

    def charge(self, units: float) -> None:
        """Count work that is done already."""
        with self._lock:
            self.spent += int(units)
        if self._parent is not None:
            self._parent.charge(units)

    def part(self, limit: float) -> "Budget":
        return Budget(min(limit, self.left), self)


class Reserve(Budget):
    """An allowance that is charged to its parent, but lasts even if the parent's runs out."""

    def require(self, units: float) -> None:
        Budget(self.limit - self.spent).require(units)
