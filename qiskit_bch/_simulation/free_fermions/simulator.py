"""Errors of free-fermion circuits, from the rotations R of the Majorana operators.

An evolved operator has the matrix RᵀAR. Its norm is a quarter of that matrix's trace norm, and its
Frobenius norm over √(2ⁿ) is ‖RᵀAR‖_F / √8.

If the rotation of W = U†V has the angles θ_k < π, then ±W has the eigenphases Σ ±θ_k / 2. So with
the sign +, which ``signs`` checks,

    ‖V - U‖ = 2 sin(Σ θ_k / 4) while Σ θ_k ≤ 2π,    and    ‖V - U‖_F / √(2ⁿ) ≤ √(Σ θ_k²) / 2.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up
from qiskit_bch._numerics.work import Budget
from qiskit_bch._simulation import limits
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.columns import Blockwise, ColumnSimulator
from qiskit_bch._simulation.dense import Columns, Matrix, product_rounding
from qiskit_bch._simulation.free_fermions.basis import Majoranas
from qiskit_bch._simulation.free_fermions.jordan_wigner import Chain, chain_of
from qiskit_bch._simulation.free_fermions.signs import keeps_its_sign
from qiskit_bch._simulation.simulator import Dynamics, Reading, Subject
from qiskit_bch._workspace import Effort, Workspace

MAX_QUBITS = 400
_MAX_TERMS_PER_QUBIT = 200
_USUAL_PRODUCTS = 10
_TOO_FAR = Reading.of(2.0, 0.0, slack=2.0)  # No two unitaries are further apart.


class FreeFermions(ColumnSimulator):
    """On a ring it bounds each parity on all states, and so takes only the spectral norm."""

    name = "free fermions"
    basis: Majoranas
    _checked: tuple[Circuit, bool] | None = None  # The last circuit whose sign was checked.

    @classmethod
    def quote(cls, formula: Formula, subject: Subject, effort: Effort) -> float:
        qubits, state = formula.num_qubits, subject.state
        if subject.norm == "energy" or not 0 < qubits <= MAX_QUBITS * math.sqrt(effort.memory):
            return math.inf
        if state is not None and not (subject.operators and state.is_product):
            return math.inf
        if formula.generator.size > _MAX_TERMS_PER_QUBIT * qubits:
            return math.inf
        chain = _chain(formula, subject)
        if chain is None or (chain.is_ring and (state or subject.norm == "frobenius")):
            return math.inf
        return 10 * limits.READING_WORK + _USUAL_PRODUCTS * limits.PRODUCT_WORK * (2 * qubits) ** 3

    @classmethod
    def open(cls, formula: Formula, subject: Subject, workspace: Workspace) -> "FreeFermions":
        basis = workspace.shared(Majoranas, _chain(formula, subject))
        return workspace.shared(cls, Dynamics.of(formula), subject, basis)

    def describe(self) -> str:
        return f"both sides as rotations of {self.basis.size} Majorana operators"

    def start(self, block: int) -> Matrix:
        return np.eye(self.basis.size)

    def reading_work(self) -> float:
        norms = 1 if self.subject.state else max(len(self.subject.operators), 1)
        return len(self.blocks) * norms * (limits.READING_WORK + self.basis.size**3)

    def evolve(self, times: Floats, budget: Budget) -> Iterator[Blockwise]:
        # What a drive's polynomials miss is bounded only in the spectral norm.
        to_frobenius = 1.0 if self.dynamics.drive is None else math.sqrt(self.basis.size)
        for side in super().evolve(times, budget):
            yield Blockwise([Columns(x.matrix.real, to_frobenius * x.error) for x in side.blocks])

    def values(self, side: Blockwise) -> Reading:
        ((rotation, error),) = side.blocks
        correlations = rotation @ self._correlations @ rotation.T
        moved = error * (2 + error) + 8 * product_rounding(len(rotation)) * (1 + error) ** 2
        readings = []
        for operator in self.subject.operators:
            first, second, weights, _ = self.basis.planes(operator)
            value = (weights[0] @ operator.coeffs) @ correlations[first, second] / 2
            readings.append(Reading.of(value, moved * operator.one_norm()))
        return Reading.joined(readings)

    def distances(self, ours: Blockwise, exact: Blockwise, budget: Budget) -> Reading:
        reading = super().distances(ours, exact, budget)
        if self.subject.operators:
            return reading
        if self.subject.up_to_phase and not self.basis.chain.is_ring:  # A ring has two signs.
            return reading
        assert ours.circuit is not None
        if reading.values[0] >= 2 or not self._keeps_its_sign(ours.circuit, budget):
            return _TOO_FAR
        return reading._replace(losses=reading.losses + abs(ours.circuit.phase))

    def compare(self, block: int, ours: Columns, exact: Columns) -> Reading:
        if not self.subject.operators:
            return self._distance(ours, exact)
        operators = self.subject.operators
        return Reading.joined([self._operator_distance(x, block, ours, exact) for x in operators])

    def speed(self, strings: PauliSum, coeffs: Floats) -> float:
        return self.basis.speed(strings, coeffs)

    def extents(self) -> Floats:
        return super().extents() if self.subject.operators else np.array([self.basis.size / 2])

    def stretched(self, distance: float) -> float:
        """Give R_V - R_U, with the mismatch φ of the phases, the norm x = ‖·‖_trace / 4 + |φ|.

        In the other norm it is ‖·‖_F / √8 + |φ|. A distance e implies x ≤ asin(e), and x < 1
        implies a distance of at most asin(x). No angle reaches π on the way, so the sign holds.
        """
        if self.subject.operators:
            return distance
        return round_up(math.asin(distance), 4) if distance < 0.9 else math.inf

    def _without_phase(self, side: Columns, circuit: Circuit) -> Columns:
        return side  # A rotation does not show the phase.

    def _keeps_its_sign(self, circuit: Circuit, budget: Budget) -> bool:
        whole = circuit.whole or circuit
        if self._checked is None or self._checked[0] is not whole:
            self._checked = whole, keeps_its_sign(self, whole, budget)
        return self._checked[1]

    def _distance(self, ours: Columns, exact: Columns) -> Reading:
        # The singular values of R_V - R_U are 2 sin(θ_k / 2), each twice.
        values, moved = _singular_values(ours.matrix - exact.matrix)
        moved += ours.error + exact.error
        if not values[0] + moved <= 1:
            return _TOO_FAR
        angles, moved, size = 2 * np.arcsin(values / 2), moved * 2 / math.sqrt(3), len(values)
        if self.subject.norm == "frobenius":
            error = round_up(math.sqrt(np.square(angles).sum() / 8), size + 8)
            return Reading.of(error, moved / math.sqrt(8), slack=error**3)
        phase = round_up(angles.sum() / 4, size + 8)
        error = round_up(2 * math.sin(min(phase, math.pi) / 2), 4)
        return Reading.of(error, math.sqrt(size) * moved / 4, self._ring_slack(angles[-1]))

    def _operator_distance(self, x: PauliSum, block: int, ours: Columns, exact: Columns) -> Reading:
        matrix, size = self.basis.antisymmetric(x, block), self.basis.size
        first, second = (side.matrix.T @ (matrix @ side.matrix) for side in (ours, exact))
        values, solver = _singular_values(first - second)
        # The trace norm of a product's rounding is at most √size times its Frobenius norm.
        rounding = 3 * math.sqrt(size) * product_rounding(size)
        moved = sum(e * (2 + e) + rounding * (1 + e) ** 2 for e in (ours.error, exact.error))
        loss = moved * x.one_norm() + math.sqrt(size) * solver
        if self.subject.norm == "frobenius":
            return Reading.of(round_up(math.sqrt(np.square(values).sum() / 8), size), loss)
        return Reading.of(round_up(values.sum() / 4, size), loss, self._ring_slack(values[-1]))

    def _ring_slack(self, least: float) -> float:
        """One parity may miss the greatest eigenvalue by the least angle."""
        return least if self.basis.chain.is_ring else 0.0

    @cached_property
    def _correlations(self) -> Floats:
        assert self.subject.state is not None
        return self.basis.chain.correlations(self.subject.state)


def _chain(formula: Formula, subject: Subject) -> Chain | None:
    return chain_of(formula.generator, *subject.operators, *formula.strings())


def _singular_values(matrix: Matrix) -> tuple[Matrix, float]:
    """Return them with a bound on their error in the 2-norm, for a backward stable solver."""
    values = np.linalg.svd(matrix, compute_uv=False)
    return values, 33 * len(matrix) ** 1.5 * UNIT_ROUNDOFF * float(values[0])
