"""The true error of a solvable system over a range of times, from simulations at sample times."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.pauli.threads import serial_blas
from qiskit_bch._algebra.pauli.work import SECOND
from qiskit_bch._certificates.claim import UNITARY_DIAMETER, Claim, Feature
from qiskit_bch._certificates.driven.band_limit import BandLimit, nodes, only_at
from qiskit_bch._certificates.free_fermions.prover import FreeFermionProver
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.simulation import matrices, vectors
from qiskit_bch._certificates.simulation.amplitudes import Hermitian
from qiskit_bch._certificates.simulation.circuit import Circuit, simulated
from qiskit_bch._certificates.simulation.register import Register
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._progress import progress

BETWEEN = "what can lie between the sample times"

_WORK = 5 * SECOND  # For one number of steps.
_SAMPLE_WORK = 1.5e6
_NODES_PER_DEGREE = 5  # A norm can then rise by 5% between two nodes.
_KEPT_AMPLITUDES = 1 << 25
_ROTATION_MATRIX_WORK = 2.5  # For one sample, over the cube of the matrices' size.


class _SampledProver(Prover):
    """Bounds a norm of the error over a range, from a prover's values at Chebyshev nodes."""

    at_one_time: ClassVar[type[Prover]]
    needs = Feature.RANGE
    declines_for_work = True

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        return cls.at_one_time.applies(formula, only_at(claim, claim.longest_time), effort)

    def prove(self, reps: int) -> Proof | None:
        return self._from_nodes(reps, None)

    def preview(self, reps: int) -> Proof | None:
        """The error is usually largest at the longest time."""
        return self._from_nodes(reps, 1)

    def _from_nodes(self, reps: int, most: int | None) -> Proof | None:
        band = self._band(reps)
        count, proofs = _NODES_PER_DEGREE * band.degree, []
        if not self._can_afford(count):
            return None
        times = sorted(nodes(self.claim, count).tolist(), key=abs, reverse=True)[:most]
        for time in progress(times, "Sampling the range"):
            prover = self.at_one_time(self.formula, only_at(self.claim, time), self.effort)
            if (proof := prover.prove(reps)) is None:
                return None
            proofs.append(proof)
            if proof.total >= self.claim.ceiling:
                return proof
        worst = max(proofs, key=lambda proof: proof.total)
        return _between(worst, self._over_range(worst.total, band, count), count)

    def _band(self, reps: int) -> BandLimit:
        return BandLimit.of(self.formula, self.claim, reps)

    def _over_range(self, largest: float, band: BandLimit, count: int) -> float:
        return band.from_norms(largest, count)

    def _can_afford(self, count: int) -> bool:
        raise NotImplementedError


class RangeMatrixProver(_SampledProver):
    name = "dense matrices at sample times"
    at_one_time = matrices.MatrixProver
    covers = Feature.FROBENIUS | Feature.OBSERVABLE
    rank = 21

    def _can_afford(self, count: int) -> bool:
        register = matrices.register_for(self.formula, self.claim)
        assert register is not None
        work = matrices.proof_work(self.formula, self.claim, register) + 2 * _SAMPLE_WORK
        return count * work <= _WORK


class RangeFreeFermionProver(_SampledProver):
    """Bounds ‖V - U‖ over a range from the rotations R of the Majorana operators at some times.

    Take g = R_V - R_U, which turns at the speed of one fermion, together with the mismatch φ of the
    phases. Give it the norm x = ‖g‖_trace / 4 + |φ|, or ‖g‖_F / √8 + |φ|. An error e at a node
    implies x ≤ 2 asin(e/2) there, and x < 1 implies an error of at most asin(x) anywhere. No angle
    then reaches π, so the sign that was checked at the nodes holds throughout.
    """

    name = "free fermions at sample times"
    at_one_time = FreeFermionProver
    covers = Feature.FROBENIUS
    rank = 46

    def _band(self, reps: int) -> BandLimit:
        formula, claim = self.formula, self.claim
        sector = FreeFermionProver(
            formula, only_at(claim, claim.longest_time), self.effort
        )._sectors[0]
        return BandLimit.given(formula, claim, reps, formula.num_qubits, sector._speed_of)

    def _over_range(self, largest: float, band: BandLimit, count: int) -> float:
        size = band.from_norms(2 * math.asin(largest / 2), count)
        return math.asin(size) * (1 + 8 * UNIT_ROUNDOFF) if size < 0.9 else UNITARY_DIAMETER

    def _can_afford(self, count: int) -> bool:
        work = _SAMPLE_WORK + _ROTATION_MATRIX_WORK * (2 * self.formula.num_qubits) ** 3
        return count * work <= 4 * _WORK


class RangeVectorProver(Prover):
    """Bounds the error from a state over a range, from its true values at Chebyshev nodes."""

    name = "state vectors at sample times"
    needs = Feature.RANGE | Feature.STATE
    covers = Feature.OBSERVABLE
    rank = 11
    declines_for_work = True

    def __init__(self, formula: Formula, claim: Claim, effort: str) -> None:
        super().__init__(formula, claim, effort)
        self._exact: dict[int, list[vectors.Vector]] = {}

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        return vectors.VectorProver.applies(formula, only_at(claim, claim.longest_time), effort)

    def prove(self, reps: int) -> Proof | None:
        formula, claim = self.formula, self.claim
        band = BandLimit.of(formula, claim, reps)
        # An observable's error is a number, whose signed values fix the polynomial.
        count = band.degree + 1 if claim.observables else _NODES_PER_DEGREE * band.degree
        passes = rotation_count(formula, reps) + 2 * sum(o.terms.size for o in claim.observables)
        passes += 4 * formula.generator.size  # The exact side, which is seldom computed anew.
        work = count * (passes * vectors.pass_work(formula) + _SAMPLE_WORK)
        if work > 2 * _WORK or count << formula.num_qubits > _KEPT_AMPLITUDES:
            return None
        assert claim.state is not None
        start, times = (claim.state.vector(), claim.state.error), nodes(claim, count)
        with serial_blas():
            if count not in self._exact:
                self._exact = {count: self._exact_at(times, start)}
            circuits = (Circuit.of(formula, time, reps) for time in times.tolist())
            ours = (vectors.run(circuit, start) for circuit in circuits)
            pairs = zip(ours, self._exact[count], strict=True)
            if not claim.observables:
                worst = max((vectors.compare_states(claim, *pair) for pair in pairs), key=sum)
                proof = simulated(*worst, "both sides as state vectors")
                return _between(proof, band.from_norms(proof.total, count), count)
            errors, losses = _signed_errors(claim, pairs)
        bounds = [band.from_values(*each) for each in zip(errors, losses, strict=True)]
        method = f"both sides as state vectors at {count} times, and a polynomial through them"
        return simulated(*max(bounds, key=sum), method)

    def _exact_at(self, times: Floats, start: vectors.Vector) -> list[vectors.Vector]:
        """Evolve from each time to the next, starting at the end that is nearer to 0."""
        hamiltonian = Hermitian(self.formula.generator, Register(self.formula.num_qubits))
        direction = 1 if abs(times[0]) < abs(times[-1]) else -1
        states, state, before = [], start, 0.0
        for time in times[::direction].tolist():
            state = vectors.evolve(hamiltonian, (time - before) * self.formula.scale, state)
            states.append(state)
            before = time
        return states[::direction]


def _signed_errors(
    claim: Claim, pairs: Iterable[tuple[vectors.Vector, vectors.Vector]]
) -> tuple[Floats, list[float]]:
    """Return each observable's errors on pairs of states, and a bound on what computing loses."""
    assert claim.state is not None
    register = Register(claim.state.num_qubits)
    measured = [(each.scale, Hermitian(each.terms, register)) for each in claim.observables]
    rows, worst = [], np.zeros(2)
    for pair in pairs:
        ours, exact = ([s * np.vdot(v, o.times(v)).real for s, o in measured] for v, _ in pair)
        rows.append(np.subtract(ours, exact))
        worst = np.maximum(worst, [error for _, error in pair])
    sides = [(pair[0][0], float(error)) for error in worst]  # The losses depend on nothing else.
    singly = (replace(claim, observables=(each,)) for each in claim.observables)
    return np.transpose(rows), [vectors.compare_states(each, *sides)[1] for each in singly]


def _between(worst: Proof, bound: float, count: int) -> Proof:
    """Raise the largest of the proofs at ``count`` nodes to a ``bound`` for the whole range."""
    parts = {**worst.parts, BETWEEN: bound - worst.total}
    return worst._replace(parts=parts, methods=(*worst.methods, f"{count} sample times"))
