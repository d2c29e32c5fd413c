"""The angles that a device allows for a gate, and any other angle as a sum of those."""

import math
from itertools import count
from typing import Any, NamedTuple

from qiskit.circuit import ParameterExpression

from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._targets.device.angles import Angle, TimedAngle, rounding_of

_NARROWEST = math.pi / 64  # A narrower range does not count as one for any angle.
_MOST_PIECES = 10_000
# What splitting rounds, in units of roundoff; docs/explanations/devices.md derives it.
_PER_RADIAN = 4
_SAME = 4 * UNIT_ROUNDOFF  # Relative: π/2 / 3 may differ from π/6 in its last bit.


class Split(NamedTuple):
    """``pieces`` rotations by ``piece`` are the wanted one and ``turns`` turns by 2π.

    They are so within ``rounding``, in the spectral norm.
    """

    pieces: int
    piece: Any
    turns: Any = 0
    rounding: float = 0.0


class Range(NamedTuple):
    """The angles from ``low`` to ``high``, both included."""

    low: float = -math.inf
    high: float = math.inf

    @property
    def is_wide(self) -> bool:
        return self.high - self.low >= _NARROWEST

    def allows(self, angle: float) -> bool:
        return self.low <= angle <= self.high

    def clamped(self, angle: float) -> float:
        return min(max(angle, self.low), self.high)

    def wrapped(self, angle: Angle | ParameterExpression) -> Split:
        """Write an angle as the fewest equal ones in a wide range, up to whole turns."""
        if self == ANY_ANGLE:
            return Split(1, angle)
        if isinstance(angle, ParameterExpression):
            return self._wrapped_for_any_value(angle)
        least, most = angle.enclosure() if isinstance(angle, TimedAngle) else (angle, angle)
        if self.low <= least and most <= self.high:
            return Split(1, angle)
        if isinstance(angle, TimedAngle):  # Adding turns rounds, so even an end at 0 needs room.
            least, most = least - angle.margin, most + angle.margin
        low, high = self._finite()
        for pieces in range(1, _MOST_PIECES):
            first = math.ceil((pieces * low - least) / math.tau)
            last = math.floor((pieces * high - most) / math.tau)
            if first <= last:
                turns = min(max(0, first), last)
                return self._split(angle, pieces, turns)
        raise ValueError(
            f"an angle runs from {least:.3g} to {most:.3g}, which takes over {_MOST_PIECES:,} "
            f"gates of the backend's range [{self.low:.3g}, {self.high:.3g}]; plan for a shorter "
            f"range of times"
        )

    def divided(self, size: Angle) -> Split | None:
        """Write an angle from 0 to π/2 as the fewest equal ones in the range, if it can be."""
        if self.high < _NARROWEST:
            return None
        if isinstance(size, TimedAngle):
            pieces = max(1, math.ceil((abs(size) + size.margin) / self.high))
            return None if self.low > 0 else Split(pieces, size / pieces if pieces > 1 else size)
        pieces = max(1, math.ceil(size / self.high * (1 - _SAME)))
        if size / pieces * (1 + _SAME) < self.low:
            return None
        return Split(pieces, self.clamped(size / pieces))

    def _split(self, angle: Angle, pieces: int, turns: int) -> Split:
        total = angle + turns * math.tau if turns else angle
        piece = total / pieces
        rounding = _PER_RADIAN * UNIT_ROUNDOFF * (abs(angle) + abs(total))
        if isinstance(piece, TimedAngle):
            return Split(pieces, piece, turns, rounding + pieces * rounding_of(piece))
        return Split(pieces, self.clamped(piece), turns, rounding)

    def _wrapped_for_any_value(self, angle: ParameterExpression) -> Split:
        """2 arctan(tan(θ/2)) is θ up to whole turns, and lies in [-π, π]."""
        low, high = self._finite()
        if low <= -math.pi and math.pi <= high:
            pieces, middle = 1, 0.0
        else:
            pieces = next(n for n in count(1) if n * (high - low) > math.tau + 1e-9)
            middle = (low + high) / 2
        offset = 2 * ((angle - pieces * middle) / 2).tan().arctan()
        piece = middle + offset / pieces
        return Split(pieces, piece, (pieces * middle + offset - angle) / math.tau)

    def _finite(self) -> tuple[float, float]:
        """Return the part of the range within two turns of its angle nearest to 0."""
        nearest = self.clamped(0.0)
        return self.clamped(nearest - 2 * math.tau), self.clamped(nearest + 2 * math.tau)


ANY_ANGLE = Range()
