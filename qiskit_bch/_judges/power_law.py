"""Finding the fewest steps when the error at each count is a separate computation."""

import math
from collections.abc import Callable
from typing import NamedTuple

_MAX_PROBES = 40
# An error above this share of the largest possible does not yet follow a power law.
_SATURATED = 0.25


class Probe(NamedTuple):
    """An error, of which more steps would not reduce the ``losses``."""

    total: float
    losses: float = 0.0


class Law(NamedTuple):
    """Errors fall about like steps^-``order`` from the ``ceiling``.

    A count is not tried if the law puts it over ``doubt`` times the tolerance.
    """

    order: int
    ceiling: float
    doubt: float = math.inf


class _Point(NamedTuple):
    reps: int
    error: float


class PowerLawSearch:
    """Closes in on the tolerance in few probes. A probe is None if it would cost too much."""

    def __init__(
        self, probe: Callable[[int], Probe | None], law: Law, tolerance: float, at_most: int
    ) -> None:
        self._error_at, self._law, self._tolerance = probe, law, tolerance
        self._failed, self._limit = 0, at_most + 1  # The count sought lies between these.
        self._best: int | None = None
        self._slope = float(law.order)
        self._last: _Point | None = None  # The last probe that followed the power law.
        self._probes = 0

    def fewest(self, likely: int) -> int | None:
        guess: float | None = likely
        while guess is not None and self._limit - self._failed > 1 and self._probes < _MAX_PROBES:
            reps = math.ceil(min(max(guess, self._failed + 1), self._limit - 1))
            if guess / reps > self._law.doubt ** (1 / self._slope) and self._probes:
                break
            guess = self._probe(reps)
            self._probes += 1
        return self._best

    def _probe(self, reps: int) -> float | None:
        """Narrow the bracket. Return the count to try next, or None to give up."""
        error = self._error_at(reps)
        if error is None:
            if self._probes > 2 or self._failed:  # A count that is likely needed is too costly.
                return None
            self._limit = reps
            return reps // 4
        if error.total <= self._tolerance:
            self._best = self._limit = reps
        else:
            self._failed = reps
        if self._best is None and error.losses >= max(self._tolerance, error.total / 4):
            return None
        guess = self._extrapolated(reps, error)
        if self._best is not None and self._probes > 6 and self._probes % 2:
            return (self._failed + self._limit) / 2  # The law is not closing in.
        return guess

    def _extrapolated(self, reps: int, error: Probe) -> float | None:
        order = self._law.order
        if error.total > max(self._tolerance, _SATURATED * self._law.ceiling):
            self._last = None
            return 2.0 ** (1 + self._probes // 3) * reps
        losses = min(error.losses, 0.9 * self._tolerance)
        point, last = _Point(reps, max(error.total - losses, 1e-300)), self._last
        if last is not None and abs(math.log(reps / last.reps)) > 1e-6:
            slope = math.log(last.error / point.error) / math.log(reps / last.reps)
            if slope < 0.1 and self._best is None and reps > 8 * last.reps:
                return None  # Rounding, or a term that the formula leaves out.
            self._slope = min(max(slope, order / 2), 2 * order + 2)
        self._last = point
        return reps * (point.error / (self._tolerance - losses)) ** (1 / self._slope)
