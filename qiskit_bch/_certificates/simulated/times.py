"""When the two sides are compared, and what that says of all the times of a claim."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.simulated.band_limit import BandLimit, nodes
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.simulator import Simulator

_NODES_PER_DEGREE = 5  # A norm can then rise by 5% between two nodes.
_SHARED_DEGREE = 1.2
_FINEST_GAP = 1e-13


class Worst(NamedTuple):
    """At all times the error is at most ``error`` + ``losses`` + ``between``."""

    error: float
    losses: float
    between: float = 0.0


class AtTheEnd:
    """One comparison. The subclasses make more.

    ``finer`` multiplies a simulator's accuracies, and ``longer`` the work allowed for circuits.
    """

    finer, longer = 1.0, 1.0

    def __init__(self, formula: Formula, claim: Claim, reps: int, simulator: Simulator) -> None:
        self._formula, self._claim, self._reps, self._simulator = formula, claim, reps, simulator
        self._circuit = Circuit(formula, claim.longest_time, reps)

    @property
    def times(self) -> Floats:
        """The times for the exact side, in the order in which it passes them."""
        return np.array([1.0 if self._claim.driven else self._claim.time])

    def work(self) -> float:
        """Return about the least work of all the circuits and comparisons."""
        return self._simulator.foresee(self._circuit) + self._simulator.reading_work()

    def runs(self) -> list[list[Circuit]]:
        """Return lists of circuits, each to run from the start. Every circuit ends at a time."""
        return [[self._circuit]]

    def worst(self, values: Floats, losses: Floats, extent: float) -> Worst:
        """Take one error's ``values`` at the times. It never passes ``extent``."""
        place = int(np.argmax(np.abs(values) + losses))
        return Worst(abs(float(values[place])), float(losses[place]))

    def methods(self) -> tuple[str, ...]:
        return ()


class AfterEachStep(AtTheEnd):
    longer = 2.0

    @property
    def times(self) -> Floats:
        assert isinstance(self._formula, DrivenFormula)
        return self._formula.edges(self._reps)[1:]

    def work(self) -> float:
        return super().work() + (self._reps - 1) * self._simulator.reading_work()

    def runs(self) -> list[list[Circuit]]:
        return [self._circuit.in_stages(1)]


class AtListedTimes(AtTheEnd):
    longer = 4.0

    @property
    def times(self) -> Floats:
        return _from_nearer_end(np.array(self._claim.listed_times))

    def work(self) -> float:
        return self._count * super().work()

    def runs(self) -> list[list[Circuit]]:
        return [[Circuit(self._formula, time, self._reps)] for time in self.times.tolist()]

    @property
    def _count(self) -> int:
        return len(self._claim.listed_times)


class OverARange(AtListedTimes):
    """Compares at Chebyshev nodes. A number's signed values fix its polynomial with few of them."""

    finer = 0.01

    @property
    def times(self) -> Floats:
        return _from_nearer_end(nodes(self._claim, self._count))

    def worst(self, values: Floats, losses: Floats, extent: float) -> Worst:
        band, stretched = self.band.scaled(extent), self._simulator.stretched
        if self._simulator.subject.has_values:
            return Worst(*band.from_values(values, float(losses.max())))
        error, lost, _ = super().worst(values, losses, extent)
        bound = stretched(band.from_norms(stretched(error + lost), len(values)))
        return Worst(error, lost, bound - error - lost if bound < math.inf else math.inf)

    def methods(self) -> tuple[str, ...]:
        return (f"{self._count} sample times, and a polynomial through them",)

    @cached_property
    def band(self) -> BandLimit:
        """Where the degree for one step serves, all counts share its nodes and the exact side."""
        simulator = self._simulator
        gap = max(simulator.accuracy / 4, _FINEST_GAP)
        band, common = (
            BandLimit.of(self._formula, self._claim, reps, simulator.speed, gap)
            for reps in (self._reps, 1)
        )
        if band.degree <= common.degree <= _SHARED_DEGREE * band.degree:
            return band._replace(degree=common.degree)
        return band

    @property
    def _count(self) -> int:
        if self._simulator.subject.has_values:
            return self.band.degree + 1
        return _NODES_PER_DEGREE * self.band.degree


class AtTheLastNode(OverARange):
    """The error is usually largest there. This gives less than the bound on the whole range."""

    @property
    def times(self) -> Floats:
        return super().times[-1:]

    def work(self) -> float:
        return super().work() / self._count

    def worst(self, values: Floats, losses: Floats, extent: float) -> Worst:
        error, lost, _ = AtTheEnd.worst(self, values, losses, extent)
        if self._simulator.subject.has_values:
            return Worst(error, lost)
        return Worst(error, lost, self.band.scaled(0).from_norms(error, self._count) - error)


def timing_of(claim: Claim) -> type[AtTheEnd]:
    if claim.start is not None:
        return AtListedTimes if claim.listed_times else OverARange
    return AfterEachStep if claim.stepwise else AtTheEnd


def _from_nearer_end(times: Floats) -> Floats:
    return times if abs(times[0]) < abs(times[-1]) else times[::-1]
