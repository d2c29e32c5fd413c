"""What a user wants of each point of a curve, and how many shots that takes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats

USUAL_SHOTS = 4_096  # The runtime's default.
AMPLE_SHOTS = 100_000
MOST_SHOTS = 10**10
OUT_OF_REACH = 1e30  # Any score from here on misses a tolerance.

_FOR_SAMPLING = 0.2  # The least share of a tolerance, if the shots are free.
_SUM_PENALTY = 1.1  # A sum must be so many times shallower than one circuit.
_COST_POWER = 0.02  # Twice the gates must lower the error by 1.4%.
_NOTICEABLE = 0.1  # Of a point's error, for what fewer shots add to it.
_USUAL_ERROR = 0.03  # Of an observable's norm. Formulas are first compared there.


class Figures(NamedTuple):
    """The sizes of the errors, for one way to get a point or for each of many.

    Attributes:
        cost: The two-qubit gates of its deepest circuit.
        spread: The sampling error of a single shot.
        caution: How far the Trotter error and the noise may likely lie above these.
    """

    cost: Floats
    circuits: Floats
    trotter: Floats
    noise: Floats
    spread: Floats
    caution: Floats

    def total(self, shots: float) -> Floats:
        return self.trotter + self.noise + self.spread / math.sqrt(shots)


@dataclass(frozen=True)
class LeastError:
    """The least root mean square of the observables' errors. Their largest norm is ``norm``."""

    norm: float
    given_shots: int | None

    @property
    def shots(self) -> int:
        """Those with which the circuits are chosen."""
        return self.given_shots or AMPLE_SHOTS

    @property
    def typical_error(self) -> float:
        return _USUAL_ERROR * self.norm

    def finest_error(self, earlier: Figures | None) -> float:
        """No circuit need have a smaller Trotter error, given the point planned just before."""
        total = self.norm / math.sqrt(self.shots) if earlier is None else earlier.total(self.shots)
        return min(_NOTICEABLE * float(total), self.typical_error / 2)

    def in_order(self, times: Iterable[float]) -> list[float]:
        """Short times are quick, and show how much the gates cost in noise."""
        return sorted(times, key=abs)

    def combined(self, errors: Floats) -> Floats:
        """Return one figure for the observables, which are the last axis."""
        return np.sqrt(np.mean(np.square(errors), axis=-1))

    def scores(self, figures: Figures) -> Floats:
        return figures.total(self.shots) * (1 + figures.cost) ** _COST_POWER

    def shots_for(self, points: Sequence[Figures]) -> int:
        """Unless they are given, take the fewest with which no point is noticeably worse."""
        if self.given_shots:
            return self.given_shots
        needed = USUAL_SHOTS
        for point in points:
            room = (1 + _NOTICEABLE) * point.total(self.shots) - point.trotter - point.noise
            needed = max(needed, _shots_within(room, point.spread))
        return needed


@dataclass(frozen=True)
class Shallowest:
    """The fewest gates in the deepest circuit, with every observable within the tolerance."""

    tolerance: float
    given_shots: int | None

    @property
    def shots(self) -> int:
        return self.given_shots or MOST_SHOTS

    @property
    def typical_error(self) -> float:
        return self.tolerance

    def finest_error(self, earlier: Figures | None) -> float:
        return self.tolerance / 4

    def in_order(self, times: Iterable[float]) -> list[float]:
        """The longest time is the likeliest to be refused."""
        return sorted(times, key=abs, reverse=True)

    @property
    def room(self) -> float:
        """The part of the tolerance that the errors may take with :attr:`shots`."""
        return self.tolerance if self.given_shots else (1 - _FOR_SAMPLING) * self.tolerance

    def combined(self, errors: Floats) -> Floats:
        return np.abs(errors).max(axis=-1)

    def demand(self, figures: Figures) -> Floats:
        """Return the least tolerance that these figures meet."""
        total = figures.total(self.shots) + figures.caution
        if self.given_shots:
            return total
        systematic = figures.trotter + figures.noise + figures.caution
        return np.maximum(total, systematic / (1 - _FOR_SAMPLING))

    def scores(self, figures: Figures) -> Floats:
        share = self.demand(figures) / self.tolerance
        cost = np.where(figures.circuits > 1, _SUM_PENALTY * figures.cost + 1, figures.cost)
        return np.where(share <= 1, cost + share / 2, OUT_OF_REACH * share)

    def shots_for(self, points: Sequence[Figures]) -> int:
        if self.given_shots:
            return self.given_shots
        rooms = (self.tolerance - x.trotter - x.noise - x.caution for x in points)
        return max(_shots_within(room, x.spread) for room, x in zip(rooms, points, strict=True))


Aim = LeastError | Shallowest


def _shots_within(room: Floats, spread: Floats) -> int:
    return max(math.ceil((spread / room) ** 2), 1)
