"""The true error of a small driven system, from both sides as state vectors or as matrices."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.threads import serial_blas
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.driven import ordering
from qiskit_bch._certificates.prover import Proof
from qiskit_bch._certificates.simulation import dense, limits, matrices, vectors
from qiskit_bch._certificates.simulation.circuit import Circuit, simulated
from qiskit_bch._certificates.simulation.register import Register
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count

_END = np.ones(1)
_VECTOR_QUBITS = 22  # The series keeps a dozen vectors.
# Every step's rotations are listed one by one.
_ROTATION_WORK, _STEP_WORK = 15_000, 300_000
# The matrices are sparse, and the exact side is computed once.
_MATRIX_PASS_WORK, _MATRIX_EXACT_WORK = 2.0, limits.EXACT_SIDE_WORK / 4
_CIRCUIT_WORK = limits.CIRCUIT_SIDE_WORK / 4


class DrivenVectorProver(vectors.VectorProver):
    """Computes a claim's quantity from Vψ and the time-ordered Uψ, after each step if need be."""

    needs = Feature.STATE | Feature.DRIVEN
    covers = Feature.OBSERVABLE | Feature.STEPWISE
    formula: DrivenFormula

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        if effort != "tight" or formula.num_qubits > _VECTOR_QUBITS or not claim.time:
            return False
        assert isinstance(formula, DrivenFormula)
        assert claim.state is not None
        # A stepwise claim needs the exact side anew for each number of steps.
        limit = limits.CIRCUIT_SIDE_WORK if claim.stepwise else limits.EXACT_SIDE_WORK
        passes = ordering.passes(formula.drive) + 8 * len(claim.state.gates)
        return passes * vectors.pass_work(formula) <= limit

    def prove(self, reps: int) -> Proof | None:
        if not self.claim.stepwise:
            return super().prove(reps)
        if self._work(reps) > 2 * limits.CIRCUIT_SIDE_WORK:
            return None
        with serial_blas():
            error, losses = max(self._after_each_step(reps), key=sum)
        return simulated(error, losses, "both sides as state vectors")

    def affordable_counts(self) -> int:
        return min(super().affordable_counts(), int(limits.SCAN_WORK / self._work(1)))

    def _after_each_step(self, reps: int) -> Iterator[tuple[float, float]]:
        formula, ours = self.formula, self._start
        steps = formula.steps(reps)
        sides = zip(formula.layers_by_step(steps), self._exact_at(steps.edges[1:]), strict=True)
        for layers, exact in sides:
            circuit = Circuit.of(formula.one_step_of(layers), self.claim.time / reps, 1)
            ours = vectors.run(circuit, ours)
            yield vectors.compare_states(self.claim, ours, exact)

    def _work(self, reps: int) -> float:
        per_pass = vectors.pass_work(self.formula)
        work = _circuit_work(self.formula, reps, per_pass)
        if self.claim.stepwise:
            measured = 2 * reps * sum(each.terms.size + 4 for each in self.claim.observables)
            work += (ordering.passes(self.formula.drive, reps) + measured) * per_pass
        return work

    @cached_property
    def _exact(self) -> vectors.Vector:
        return next(self._exact_at(_END))

    def _exact_at(self, checkpoints: np.ndarray) -> Iterator[vectors.Vector]:
        register = Register(self.formula.num_qubits)
        return ordering.time_ordered(self.formula.drive, register, 0, self._start, checkpoints)


class DrivenMatrixProver(matrices.MatrixProver):
    """Computes a claim's quantity from the matrices of V and of the time-ordered U."""

    needs = Feature.DRIVEN
    covers = Feature.FROBENIUS | Feature.OBSERVABLE
    formula: DrivenFormula

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        assert isinstance(formula, DrivenFormula)
        if not super().applies(formula.static, claim, effort):
            return False
        register = matrices.register_for(formula.static, claim)
        assert register is not None
        work = ordering.passes(formula.drive) * pass_work(register, _MATRIX_PASS_WORK)
        return work <= _MATRIX_EXACT_WORK

    def prove(self, reps: int) -> Proof | None:
        return super().prove(reps) if self._circuit_work(reps) <= _CIRCUIT_WORK else None

    def affordable_counts(self) -> int:
        most = super().affordable_counts()
        return min(most, int((limits.SCAN_WORK / self._circuit_work(1)) ** 0.5))

    def _circuit_work(self, reps: int) -> float:
        return _circuit_work(self.formula, reps, pass_work(self._register, limits.UPDATE_WORK))

    @cached_property
    def _exact(self) -> list[dense.Unitary]:
        start = np.eye(1 << self._register.qubits, dtype=complex), 0.0
        return [
            dense.Unitary(
                *next(ordering.time_ordered(self.formula.drive, self._register, k, start, _END))
            )
            for k in self._sectors
        ]


def pass_work(register: Register, per_entry: float) -> float:
    return register.sectors * (limits.CALL_WORK / 2 + per_entry * 4.0**register.qubits)


def _circuit_work(formula: DrivenFormula, reps: int, per_pass: float) -> float:
    rotations = rotation_count(formula.static, reps)
    return rotations * (per_pass + _ROTATION_WORK) + reps * _STEP_WORK
