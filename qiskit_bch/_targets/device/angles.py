"""Angles that are numbers, or polynomials in a time that is known to lie in a range."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

# What binding a time rounds, in units of roundoff; see docs/explanations/devices.md.
_PER_POWER = 32


@dataclass(frozen=True)
class TimedAngle:
    """Σ c t^d over the ``powers`` (d, c), for t from ``start`` to ``stop``.

    It stands in for Qiskit's ``Parameter`` while compiling, since a device limits its angles.
    """

    powers: tuple[tuple[int, float], ...]
    start: float
    stop: float

    @classmethod
    def time(cls, start: float, stop: float) -> "TimedAngle":
        return cls(((1, 1.0),), start, stop)

    def __add__(self, other: "Angle") -> "TimedAngle":
        powers = dict(self.powers)
        for degree, coeff in other.powers if isinstance(other, TimedAngle) else [(0, other)]:
            powers[degree] = powers.get(degree, 0.0) + coeff
        return TimedAngle(tuple(sorted(powers.items())), self.start, self.stop)

    def __mul__(self, factor: float) -> "TimedAngle":
        return TimedAngle(tuple((d, c * factor) for d, c in self.powers), self.start, self.stop)

    def __truediv__(self, divisor: float) -> "TimedAngle":
        return TimedAngle(tuple((d, c / divisor) for d, c in self.powers), self.start, self.stop)

    def __neg__(self) -> "TimedAngle":
        return self * -1.0

    def __pow__(self, exponent: int) -> "TimedAngle":
        ((degree, coeff),) = self.powers
        return TimedAngle(((degree * exponent, coeff**exponent),), self.start, self.stop)

    __radd__, __rmul__ = __add__, __mul__

    def __abs__(self) -> float:
        """Bound the size at every time, but for a few roundings."""
        longest = max(abs(self.start), abs(self.stop))
        return sum(abs(coeff) * longest**degree for degree, coeff in self.powers)

    @property
    def margin(self) -> float:
        """Far more than binding a time can round."""
        return 1e-12 * (1 + abs(self))

    def enclosure(self) -> tuple[float, float]:
        """Return bounds on the value that Qiskit computes, at every time."""
        times = [self.start, self.stop]
        if self.start * self.stop < 0:
            times.append(0.0)
        terms = [[coeff * time**degree for time in times] for degree, coeff in self.powers]
        least, most = sum(map(min, terms)) - self.margin, sum(map(max, terms)) + self.margin
        sign = self.sign()
        return max(least, 0.0) if sign > 0 else least, min(most, 0.0) if sign < 0 else most

    def sign(self) -> int:
        """Return the sign that it has at every time but 0, or 0 if that is not certain."""
        (degree, coeff), *higher = self.powers
        longest = max(abs(self.start), abs(self.stop))
        rest = sum(abs(c) * longest ** (d - degree) for d, c in higher)
        if rest >= 0.99 * abs(coeff) or (degree % 2 and self.start * self.stop < 0):
            return 0
        return int(math.copysign(1, coeff * math.copysign(1, self.start + self.stop) ** degree))

    def at(self, time: Any) -> Any:
        """Substitute a ``Parameter``, in units that keep Qiskit from dropping a coefficient."""
        unit = max(abs(self.start), abs(self.stop)) or 1.0
        scaled = time / unit
        first, *others = (
            c * unit**d * (scaled**d if d > 1 else scaled) if d else c for d, c in self.powers
        )
        return sum(others, first)


Angle: TypeAlias = float | TimedAngle


def rounding_of(angle: TimedAngle) -> float:
    """Bound what Qiskit loses of an angle, as it drops tiny terms and binds a time."""
    return _PER_POWER * UNIT_ROUNDOFF * len(angle.powers) * (1 + abs(angle))


def folded(angle: Angle) -> tuple[int, Angle, int] | None:
    """Write an angle as ±θ + kπ with 0 < θ ≤ π/2, and return the sign, θ and k, if it can be."""
    if isinstance(angle, TimedAngle):
        sign = angle.sign()
        return (
            (sign, angle * sign, 0)
            if sign and abs(angle) < math.pi / 2 - 2 * angle.margin
            else None
        )
    rest = math.remainder(angle, math.pi)
    half_turns = round((angle - rest) / math.pi)
    return (1 if rest > 0 else -1, abs(rest), half_turns) if rest and abs(angle) < 1e12 else None
