"""The error of an observable, by evolving it as a Pauli sum through both sides."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.norms import best_norm_bound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.work import Budget, OverBudget
from qiskit_bch._certificates.claim import Claim, Feature, Observable
from qiskit_bch._certificates.light_cone.strings import letter_matrix, supports, terms_of
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.rounding import Rounding
from qiskit_bch._certificates.simulation import limits
from qiskit_bch._certificates.simulation.circuit import refined, simulated
from qiskit_bch._certificates.simulation.memory import remembered
from qiskit_bch._certificates.states import State
from qiskit_bch._formulas.formula import Formula, Layer

_MAX_DEGREE = 60
_RECENT_SUBSTEPS = 2


class Evolved(NamedTuple):
    """A Pauli sum, and a bound on its spectral distance from the operator that it stands for."""

    terms: PauliSum
    error: float


class _Flow(NamedTuple):
    """Conjugation by exp(``substeps`` X), in substeps that turn no qubit by much."""

    generator: PauliSum
    substeps: int
    strength: float

    @classmethod
    def of(cls, generator: PauliSum) -> "_Flow":
        touches = supports(letter_matrix(generator.terms, generator.num_qubits))
        strength = float((np.abs(generator.coeffs) @ touches).max(initial=0))
        count = max(1, math.ceil(min(strength / limits.PROPAGATION_ANGLE, 1e18)))
        return cls(generator.scaled(1 / count), count, strength / count)


_Pieces = list[tuple[list[_Flow], int]]  # Flows in turn, and how often.


class PropagationProver(Prover):
    """Forms V†OV - U†OU for U = exp(-iHt), and adds the 1-norm of every term that it drops."""

    name = "Pauli propagation"
    needs = Feature.OBSERVABLE
    covers = Feature.FROBENIUS | Feature.STATE
    rank = 35
    declines_for_work = True

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        state = claim.state
        is_product = state is None or (state.factors is not None and not state.gates)
        return effort == "tight" and bool(claim.time) and is_product

    def prove(self, reps: int) -> Proof | None:
        return refined(self._proofs(reps))

    def _proofs(self, reps: int) -> Iterator[Proof | None]:
        tau = self.claim.time * self.formula.scale / reps
        schedule = self.formula.schedule(reps)[::-1]  # The last gate meets the observable first.
        pieces = [([_Flow.of(_exponent(x, tau)) for x in xs[::-1]], n) for xs, n in schedule]
        angles = Rounding(self.formula, self.claim.time).angles(reps)
        for threshold in limits.PROPAGATION_THRESHOLDS:
            if (exact := self._exact(threshold)) is None:
                yield None
                return
            pairs = zip(self.claim.observables, exact, strict=True)
            if any(side.error > limits.USELESS_LOSS * o.terms.one_norm() for o, side in pairs):
                continue
            if (ours := self._through(pieces, threshold, limits.CIRCUIT_SIDE_WORK)) is None:
                yield None
                return
            triples = zip(self.claim.observables, ours, exact, strict=True)
            yield max((self._compare(*each, angles) for each in triples), key=lambda p: p.total)

    def _exact(self, threshold: float) -> list[Evolved] | None:
        generator, time = self.formula.generator, self.claim.time * self.formula.scale

        def evolve() -> list[Evolved] | None:
            pieces = [([_Flow.of(generator.scaled(time))], 1)]
            return self._through(pieces, threshold, limits.PROPAGATION_WORK)

        return remembered(generator, (self.name, time, self.claim.observables, threshold), evolve)

    def _through(self, pieces: _Pieces, threshold: float, work: float) -> list[Evolved] | None:
        observables = self.claim.observables
        try:
            share = work / len(observables)
            return [_propagate(each.terms, pieces, threshold, share) for each in observables]
        except OverBudget:
            return None

    def _compare(
        self, observable: Observable, ours: Evolved, exact: Evolved, angles: float
    ) -> Proof:
        difference = PauliSum.of(ours.terms.num_qubits, ours.terms.terms)
        difference.add_terms(exact.terms.terms, -1.0)
        size = observable.terms.one_norm()
        # Rounding the exponents moves either side by no more than it moves the emitted circuit.
        losses = ours.error + exact.error + difference.rounding + 4 * angles * size
        if self.claim.state is not None:
            least = error = abs(_expectation(difference, self.claim.state))
            rounding = 3 * self.claim.state.error + 8 * UNIT_ROUNDOFF * (
                difference.size + difference.num_qubits
            )
            losses += rounding * difference.one_norm()
        else:
            least = error = difference.two_norm()
            if self.claim.norm == "spectral":
                error = best_norm_bound(_compacted(difference), limits.DIFFERENCE_NORM_WORK).value
        scale, method = observable.scale, "the observable as a Pauli sum through both sides"
        proof = simulated(scale * error, scale * losses + 2 * observable.error, method)
        return proof._replace(floor=max(0.0, scale * least - proof.losses))


def _propagate(terms: PauliSum, pieces: _Pieces, threshold: float, work: float) -> Evolved:
    """Raises OverBudget as soon as the work so far predicts that ``work`` will not last."""
    left = sum(times * flow.substeps for flows, times in pieces for flow in flows)
    Budget(work).spend(left * limits.LEAST_SUBSTEP_WORK)
    budget, evolved = Budget(work), Evolved(terms, 0.0)
    algebra, recent = PauliAlgebra(terms.num_qubits, budget), deque([0], _RECENT_SUBSTEPS + 1)
    for flow in (flow for flows, times in pieces if flows for _ in range(times) for flow in flows):
        for _ in range(flow.substeps):
            evolved = conjugate(algebra, evolved, flow.generator, threshold * min(flow.strength, 1))
            recent.append(budget.spent)
            left -= 1
            Budget(work).spend(recent[-1] + (recent[-1] - recent[0]) / _RECENT_SUBSTEPS * left)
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


def _compacted(x: PauliSum) -> PauliSum:
    """Leave out idle qubits, so that the search for a norm does not depend on them."""
    terms = x.terms.nonzero()
    letters = letter_matrix(terms, x.num_qubits)
    used = np.union1d(letters.indices, [0] * (not letters.nnz)).astype(np.int64)
    return PauliSum(len(used), terms_of(letters[:, used], terms.coeffs))


def _exponent(layer: Layer, tau: float) -> PauliSum:
    parts = [coeffs * tau**degree for degree, coeffs in layer.coeffs.items()]
    return layer.strings.with_coeffs(np.sum(parts, axis=0))


def _expectation(x: PauliSum, state: State) -> float:
    assert state.factors is not None
    zero, one = state.factors.T
    overlap = 2 * zero.conj() * one
    # By letter: none, Z, X and Y.
    means = np.array(
        [np.ones(len(one)), abs(zero) ** 2 - abs(one) ** 2, overlap.real, overlap.imag]
    )
    letters: sparse.csr_array = letter_matrix(x.terms, x.num_qubits)
    if not x.size:
        return 0.0
    values = np.append(means[letters.data, letters.indices], 1.0)
    products = np.multiply.reduceat(values, letters.indptr[:-1])
    return float(np.where(np.diff(letters.indptr), products, 1.0) @ x.coeffs)
