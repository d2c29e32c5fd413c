"""The true error from a given state, by state vectors."""

import math
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.threads import serial_blas
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.simulation import limits
from qiskit_bch._certificates.simulation.amplitudes import ROTATION_ROUNDING, Hermitian, Rotations
from qiskit_bch._certificates.simulation.circuit import Circuit, simulated
from qiskit_bch._certificates.simulation.memory import remembered
from qiskit_bch._certificates.simulation.register import Register
from qiskit_bch._certificates.states import Amplitudes
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._progress import progress

# A computed vector, and a bound on its distance from the unit vector that it stands for.
Vector = tuple[Amplitudes, float]

_TAYLOR_ANGLE = 5.0  # The 1-norm of H times a substep. Rounding grows like its exponential.
_TAYLOR_CUT = 1e-12
_USUAL_TAYLOR_TERMS = 18


class VectorProver(Prover):
    """Computes a claim's quantity from Vψ and Uψ, and adds what computing them loses."""

    name = "state vectors"
    needs = Feature.STATE
    covers = Feature.OBSERVABLE
    rank = 10
    declines_for_work = True

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        if effort != "tight" or formula.num_qubits > limits.VECTOR_QUBITS or not claim.time:
            return False
        assert claim.state is not None
        angle = formula.generator.one_norm() * formula.scaled_time(claim.time)
        passes = (1 + angle / _TAYLOR_ANGLE) * _USUAL_TAYLOR_TERMS * formula.generator.size
        return (passes + 8 * len(claim.state.gates)) * pass_work(formula) <= limits.EXACT_SIDE_WORK

    def prove(self, reps: int) -> Proof | None:
        if self._work(reps) > limits.CIRCUIT_SIDE_WORK:
            return None
        with serial_blas():
            ours = run(Circuit.of(self.formula, self.claim.time, reps), self._start)
            error, losses = compare_states(self.claim, ours, self._exact)
        return simulated(error, losses, "both sides as state vectors")

    def affordable_counts(self) -> int:
        per_step = self._work(2) - self._work(1) + 1
        return int(min(math.sqrt(2 * limits.SCAN_WORK / per_step), limits.SCAN_WORK / 1e6))

    def _work(self, reps: int) -> float:
        return rotation_count(self.formula, reps) * pass_work(self.formula)

    @cached_property
    def _start(self) -> Vector:
        assert self.claim.state is not None
        return self.claim.state.vector(), self.claim.state.error

    @cached_property
    def _exact(self) -> Vector:
        hamiltonian = Hermitian(self.formula.generator, Register(self.formula.num_qubits))
        time = self.claim.time * self.formula.scale
        key = self.name, time, self.claim.state
        return remembered(
            self.formula.generator, key, lambda: evolve(hamiltonian, time, self._start)
        )


def run(circuit: Circuit, start: Vector) -> Vector:
    column = np.exp(1j * circuit.phase) * start[0][:, None]
    register = Register(len(column).bit_length() - 1)
    for piece, times in circuit.pieces:
        # Several steps to a call, or a small system would spend its time on calling.
        bundle = max(1, min(times, 1000 // max(len(piece), 1)))
        for count, repeats in (bundle, times // bundle), (times % bundle, 1):
            rotations = Rotations(piece * count, register)
            for _ in range(repeats if rotations.size else 0):
                rotations.apply(column)
    rounding = math.expm1((circuit.size + 1) * ROTATION_ROUNDING)
    return column[:, 0], start[1] + circuit.error + rounding * (1 + start[1])


def evolve(hamiltonian: Hermitian, time: float, start: Vector) -> Vector:
    """Return exp(-iHt) ψ by Taylor series, in substeps of length h.

    Stopping before the term of degree m errs by at most that term's length, ‖(hH)^m ψ‖ / m!, since
    the integral remainder averages unitary images of it. An error e in a computed term is a defect
    of the series in Schrödinger's equation, and so moves the result by at most ‖e‖.
    """
    vector, error = start
    substeps = max(1, math.ceil(hamiltonian.one_norm * abs(time) / _TAYLOR_ANGLE))
    step = time / substeps
    error += 4 * UNIT_ROUNDOFF * hamiltonian.one_norm * abs(time)
    for _ in progress(range(substeps), "Evolving the state"):
        term, vector, degree, length = vector, vector.copy(), 0, 1 + error
        total_length = length
        while length > _TAYLOR_CUT:
            degree += 1
            error += 2 * hamiltonian.rounding * abs(step) / degree * length
            term = hamiltonian.times(term)
            term *= -1j * step / degree
            length = 1.01 * float(np.linalg.norm(term))
            vector += term
            total_length += length
        error += 2 * length + 2 * degree * UNIT_ROUNDOFF * total_length
    return vector, error


def compare_states(claim: Claim, ours: Vector, exact: Vector) -> tuple[float, float]:
    """Return the claim's quantity for two output states, and a bound on that figure's error.

    Moving a unit vector by δ moves ⟨O⟩ by at most δ (2 + δ) ‖O‖.
    """
    size = len(ours[0])
    summing = 2 * (size + 4) * UNIT_ROUNDOFF
    if not claim.observables:
        distance = float(np.linalg.norm(ours[0] - exact[0]))
        return distance, ours[1] + exact[1] + summing * distance
    results = []
    for observable in claim.observables:
        terms = Hermitian(observable.terms, Register(size.bit_length() - 1))
        first, second = (np.vdot(vector, terms.times(vector)).real for vector, _ in (ours, exact))
        losses = sum(
            error * (2 + error) * terms.one_norm
            + (1 + error) ** 2 * (terms.rounding + summing * terms.one_norm)
            for _, error in (ours, exact)
        )
        scale = observable.scale
        results.append((scale * abs(first - second), scale * losses + 2 * observable.error))
    return max(results, key=sum)


def pass_work(formula: Formula) -> float:
    """Return the work of applying one string to the state."""
    return limits.CALL_WORK + 2 * limits.UPDATE_WORK * 2**formula.num_qubits
