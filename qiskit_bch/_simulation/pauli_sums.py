"""Operators as Pauli sums in the Heisenberg picture, without their smallest terms."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.letters import on_qubits
from qiskit_bch._algebra.pauli.norms import best_norm_bound, norm_work
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import SECOND, Budget
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.simulator import Reading, Simulator, Subject
from qiskit_bch._simulation.states import State
from qiskit_bch._workspace import Effort

_CUT = 1e-2  # Coefficients are dropped below this share of the accuracy.
_ANGLE = 0.5  # The most that a substep turns any one qubit.
_MAX_DEGREE = 60
_RECENT_SUBSTEPS = 2
_MOST_GROWTH = 4  # That is expected of the work, since the growth of a sum slows down.
_LEAST_SUBSTEP_WORK = 500_000
_USUAL_WORK = 3 * SECOND
_NORM_WORK = 0.5 * SECOND


class Evolved(NamedTuple):
    """A Pauli sum, and a bound on its spectral distance from the operator that it stands for."""

    terms: PauliSum
    error: float = 0.0


class _Flow(NamedTuple):
    """Conjugation by exp(``substeps`` X), where X turns no qubit by more than ``strength``."""

    generator: PauliSum
    substeps: int
    strength: float

    @classmethod
    def of(cls, generator: PauliSum) -> "_Flow":
        starts, qubits, _ = letters_of(generator.terms)
        sizes = np.repeat(np.abs(generator.coeffs), np.diff(starts))
        strength = float(np.bincount(qubits, sizes).max(initial=0))
        count = max(1, math.ceil(min(strength / _ANGLE, 1e18)))
        return cls(generator.scaled(1 / count), count, strength / count)


class _Repeated(NamedTuple):
    flows: list[_Flow]
    times: int


class PauliPropagation(Simulator[list[Evolved]]):
    """Forms V†OV and U†OU, and counts the 1-norm of every term that it drops."""

    name = "Pauli propagation"
    accuracies = (1e-3, 1e-5, 1e-7, 1e-10)
    exact_side_work = 4 * SECOND

    @classmethod
    def quote(cls, formula: Formula, subject: Subject, effort: Effort) -> float:
        is_product = subject.state is None or subject.state.is_product
        return _USUAL_WORK if subject.operators and is_product else math.inf

    @property
    def can_evolve(self) -> bool:
        return self.dynamics.drive is None

    def describe(self) -> str:
        return "the observable as a Pauli sum through both sides"

    def foresee(self, circuit: Circuit) -> float:
        repeats = circuit.formula.static.repeats(circuit.reps)
        layers = sum(len(layers) * times for layers, times in repeats)
        return len(self.subject.operators) * layers * _LEAST_SUBSTEP_WORK + circuit.listing_work

    def run(self, circuits: Sequence[Circuit], budget: Budget) -> Iterator[list[Evolved]]:
        """The last gate meets an operator first, so each circuit needs a pass of its own."""
        budget.require(float(np.cumsum([self.foresee(each) for each in circuits]).sum()))
        pieces: list[_Repeated] = []
        for circuit in circuits:
            for layers, times in circuit.repeats:
                exponents = (x.strings.with_coeffs(x.exponent(circuit.tau)) for x in layers[::-1])
                pieces.insert(0, _Repeated([*map(_Flow.of, exponents)], times))
            yield self._through(pieces, [*map(Evolved, self.subject.operators)], budget)

    def evolve(self, times: Floats, budget: Budget) -> Iterator[list[Evolved]]:
        side = [*map(Evolved, self.subject.operators)]
        budget.require(len(times) * len(side) * _LEAST_SUBSTEP_WORK)
        for gap in np.diff(times, prepend=0) * self.dynamics.scale:
            flow = _Flow.of(self.dynamics.generator.scaled(gap))
            yield (side := self._through([_Repeated([flow], 1)], side, budget))

    def values(self, side: list[Evolved]) -> Reading:
        assert self.subject.state is not None
        readings = []
        for terms, error in side:
            rounding = 8 * UNIT_ROUNDOFF * (terms.size + terms.num_qubits) * terms.one_norm()
            readings.append(Reading.of(_expectation(terms, self.subject.state), error + rounding))
        return Reading.joined(readings)

    def distances(self, ours: list[Evolved], exact: list[Evolved], budget: Budget) -> Reading:
        readings = []
        for first, second in zip(ours, exact, strict=True):
            difference = PauliSum.of(first.terms.num_qubits, first.terms.terms)
            difference.add_terms(second.terms.terms, -1.0)
            least = size = difference.two_norm()
            if self.subject.norm == "spectral":
                compact = _without_idle_qubits(difference)
                budget.spend(norm_work(compact, _NORM_WORK))
                size = best_norm_bound(compact, _NORM_WORK).value
            losses = first.error + second.error + difference.rounding
            readings.append(Reading.of(size, losses, slack=size - least))
        return Reading.joined(readings)

    def _through(
        self, pieces: list[_Repeated], side: list[Evolved], budget: Budget
    ) -> list[Evolved]:
        """Each operator gets an equal share of the work."""
        share, cut = budget.left / len(side), _CUT * self.accuracy
        # Dividing the exponents into substeps rounds them.
        angle = sum(n * x.substeps * x.generator.one_norm() for flows, n in pieces for x in flows)
        result = []
        for operator, start in zip(self.subject.operators, side, strict=True):
            terms, error = _propagate(start, pieces, cut, budget.part(share))
            result.append(Evolved(terms, error + 10 * UNIT_ROUNDOFF * angle * operator.one_norm()))
        return result


def _propagate(evolved: Evolved, pieces: list[_Repeated], cut: float, budget: Budget) -> Evolved:
    """Raises OverBudget as soon as the last substeps predict that the budget will not last."""
    left = sum(times * flow.substeps for flows, times in pieces for flow in flows)
    budget.require(left * _LEAST_SUBSTEP_WORK)
    algebra = PauliAlgebra(evolved.terms.num_qubits, budget)
    recent = deque([0], _RECENT_SUBSTEPS + 1)
    for flow in (flow for flows, times in pieces if flows for _ in range(times) for flow in flows):
        for _ in range(flow.substeps):
            size = evolved.terms.size
            evolved = conjugate(algebra, evolved, flow.generator, cut * min(flow.strength, 1))
            recent.append(budget.spent)
            left -= 1
            growth = min(max(evolved.terms.size / max(size, 1), 1), _MOST_GROWTH)
            budget.require((recent[-1] - recent[0]) / _RECENT_SUBSTEPS * left * growth)
    return evolved


def conjugate(algebra: PauliAlgebra, start: Evolved, generator: PauliSum, cut: float) -> Evolved:
    """Return exp(-X) O exp(X) by its Taylor series, dropping coefficients under ``cut``.

    The evolution keeps the spectral norm, and what is dropped from a term of the series is a defect
    in Heisenberg's equation. So it moves the result by at most its own 1-norm.
    """
    term, error = start
    total = algebra.add(algebra.zero(), term)
    for degree in range(1, _MAX_DEGREE + 1):
        term = algebra.bracket(generator, term, -1 / degree)
        error += term.rounding
        term, dropped = _truncated(term, cut if degree < _MAX_DEGREE else math.inf)
        error += dropped
        if not term.size:
            break
        algebra.add(total, term)
    kept, dropped = _truncated(total, cut)
    return Evolved(kept, error + total.rounding + dropped)


def _truncated(x: PauliSum, cut: float) -> tuple[PauliSum, float]:
    sizes = np.abs(x.coeffs)
    return x.take(np.flatnonzero(sizes > cut)), 1.000001 * float(sizes[sizes <= cut].sum())


def _without_idle_qubits(x: PauliSum) -> PauliSum:
    """The search for a norm then does not depend on them."""
    x = x.nonzero()
    used = np.unique(letters_of(x.terms)[1])
    return on_qubits(x, used) if len(used) else x


def _expectation(x: PauliSum, state: State) -> float:
    if not x.size:
        return 0.0
    means = state.means()
    by_code = np.array([np.ones(state.num_qubits), means["Z"], means["X"], means["Y"]])
    starts, qubits, codes = letters_of(x.terms)
    products = np.multiply.reduceat(np.append(by_code[codes, qubits], 1.0), starts[:-1])
    return float(np.where(np.diff(starts), products, 1.0) @ x.coeffs)
