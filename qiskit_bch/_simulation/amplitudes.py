"""State vectors and dense matrices, each on a register or on conserved blocks."""

import math
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._simulation import dense, limits
from qiskit_bch._simulation.bases import reach
from qiskit_bch._simulation.bases.basis import Hermitian
from qiskit_bch._simulation.bases.conserved import ConservedBlocks, Space
from qiskit_bch._simulation.bases.register import Layout, Register
from qiskit_bch._simulation.columns import Blockwise, ColumnSimulator
from qiskit_bch._simulation.dense import Columns, Matrix
from qiskit_bch._simulation.simulator import Dynamics, Reading, Subject
from qiskit_bch._workspace import Effort, Workspace

_MATRIX_TERMS = 20_000
_BLOCK_QUBITS, _SECTOR_QUBITS = 16, 2048
_MATRIX_STATES, _VECTOR_STATES = 2500, 150_000
_USUAL_PASSES, _USUAL_PRODUCTS = 50, 20  # Of each term over a vector, and of matrices.
# Conserved blocks need compiled kernels, which a few qubits should not have to wait for.
_KERNEL_WORK = 1e8


class _Vectors(ColumnSimulator):
    """The amplitudes of one state."""

    @property
    def widths(self) -> Indices:
        return np.ones(1, np.int64)

    def reading_work(self) -> float:
        works = (self.basis.product_work(each, self.widths)[0] for each in self.subject.operators)
        return limits.READING_WORK + sum(works)

    def values(self, side: Blockwise) -> Reading:
        """Moving a unit vector by δ moves ⟨O⟩ by at most δ (2 + δ) ‖O‖."""
        ((vector, error),) = side.blocks
        readings = []
        for operator, hermitian in zip(self.subject.operators, self._measured, strict=True):
            value = -float(np.vdot(vector, hermitian.turn(vector)).imag)
            rounding = hermitian.error + hermitian.rounding + self._summing * hermitian.norm
            loss = error * (2 + error) * operator.one_norm() + (1 + error) ** 2 * rounding
            readings.append(Reading.of(value, loss))
        return Reading.joined(readings)

    def compare(self, block: int, ours: Columns, exact: Columns) -> Reading:
        distance = float(np.linalg.norm(ours.matrix - exact.matrix))
        return Reading.of(distance, ours.error + exact.error + self._summing * distance)

    @property
    def _summing(self) -> float:
        return 2 * (self.basis.sizes[0] + 4) * UNIT_ROUNDOFF

    @cached_property
    def _measured(self) -> list[Hermitian]:
        return [self._as_measured(each) for each in self.subject.operators]

    def _as_measured(self, x: PauliSum) -> Hermitian:
        return self.basis.hermitian(x, 0)


class _Matrices(ColumnSimulator):
    """The whole of V and of U."""

    def reading_work(self) -> float:
        operators = len(self.subject.operators)
        work = max(operators, 1) * limits.NORM_WORK + 4 * operators * limits.PRODUCT_WORK
        return super().reading_work() + work * float((self.basis.sizes[self.blocks] ** 3.0).sum())

    def compare(self, block: int, ours: Columns, exact: Columns) -> Reading:
        norm, rounding = self.subject.norm, dense.product_rounding(len(ours.matrix))
        if not self.subject.operators:
            distance = dense.norm_bound(ours.matrix - exact.matrix, norm)
            return Reading.of(distance, ours.error + exact.error + rounding)
        moved = sum(
            side.error * (2 + side.error) + 3 * rounding * (1 + side.error) ** 2
            for side in (ours, exact)
        )
        readings = []
        for operator in self.subject.operators:
            hermitian = self.basis.hermitian(operator, block)
            matrix = hermitian.matrix()
            first, second = (side.matrix.conj().T @ matrix @ side.matrix for side in (ours, exact))
            loss = moved * (hermitian.norm + hermitian.error) + 2 * hermitian.error
            readings.append(Reading.of(dense.norm_bound(first - second, norm), loss))
        return Reading.joined(readings)


class StateVectors(_Vectors):
    name = "state vectors"

    @classmethod
    def quote(cls, formula: Formula, subject: Subject, effort: Effort) -> float:
        most_qubits = math.log2(limits.VECTOR_ENTRIES * effort.memory)
        if subject.state is None or subject.norm == "energy" or formula.num_qubits > most_qubits:
            return math.inf
        passes = _USUAL_PASSES * formula.generator.size + 8 * len(subject.state.gates)
        return passes * (limits.CALL_WORK + 2 * limits.UPDATE_WORK * 2**formula.num_qubits)

    @classmethod
    def open(cls, formula: Formula, subject: Subject, workspace: Workspace) -> "StateVectors":
        register = workspace.shared(Register, Layout.whole(formula.num_qubits))
        return workspace.shared(cls, Dynamics.of(formula), subject, register)

    def start(self, block: int) -> Matrix:
        return self._start

    def describe(self) -> str:
        return "both sides as state vectors"

    @cached_property
    def _start(self) -> Matrix:
        assert self.subject.state is not None
        return self.subject.state.vector()[:, None]


class DenseMatrices(_Matrices):
    """They leave out idle qubits, and take the blocks of the Pauli symmetries one by one."""

    name = "dense matrices"

    @classmethod
    def quote(cls, formula: Formula, subject: Subject, effort: Effort) -> float:
        if subject.state or subject.norm == "energy" or formula.generator.size > _MATRIX_TERMS:
            return math.inf
        if (layout := _least_layout(formula, subject)) is None:
            return math.inf
        size = 2.0**layout.reduction.qubits
        rotating = 4 * formula.generator.size * (limits.CALL_WORK + limits.UPDATE_WORK * size**2)
        multiplying = _USUAL_PRODUCTS * limits.PRODUCT_WORK * size**3
        return 2**layout.reduction.symmetries * (limits.BLOCK_WORK + rotating + multiplying)

    @classmethod
    def open(cls, formula: Formula, subject: Subject, workspace: Workspace) -> "DenseMatrices":
        register = workspace.shared(Register, _least_layout(formula, subject))
        return workspace.shared(cls, Dynamics.of(formula), subject, register)

    def describe(self) -> str:
        return f"both sides as matrices of size {self.basis.sizes[0]}"


class OnConservedBlocks(ColumnSimulator):
    """Works on all the conserved blocks, or on the sector of a basis state."""

    basis: ConservedBlocks
    max_states = _MATRIX_STATES

    @classmethod
    def quote(cls, formula: Formula, subject: Subject, effort: Effort) -> float:
        """It is not yet known what H conserves, so suppose two charges."""
        qubits, state = formula.num_qubits, subject.state
        if not reach.weak_entry(formula.generator, False):
            return math.inf
        if state is None and qubits > _BLOCK_QUBITS:
            return math.inf
        if state is not None and (state.bits is None or qubits > _SECTOR_QUBITS):
            return math.inf
        size = min(2.0 ** min(qubits, 60) / qubits, cls.max_states)
        if state is not None:
            return _KERNEL_WORK + _USUAL_PASSES * formula.generator.size * size / 4
        return _KERNEL_WORK + _USUAL_PRODUCTS * limits.PRODUCT_WORK * min(size, 500) ** 3

    @classmethod
    def open(cls, formula: Formula, subject: Subject, workspace: Workspace) -> "OnConservedBlocks":
        bits = subject.state.bits if subject.state else None
        weak = reach.weak_entry(formula.generator, bits is not None and subject.norm == "energy")
        qubits = _qubits_in_use(formula) if bits is None else ()
        space = Space(bits, weak, cls.max_states * workspace.effort.memory, qubits)
        basis = ConservedBlocks.of(formula, space, workspace)
        return workspace.shared(cls, Dynamics.of(formula), subject, basis)

    def describe(self) -> str:
        sizes = self.basis.sizes
        if self.subject.state is not None:
            return f"simulation in the state's sector, on {sizes[0]:,} basis states"
        return f"matrices on {len(sizes):,} conserved blocks of up to {sizes.max():,} states"


class SectorVectors(OnConservedBlocks, _Vectors):
    """A basis state, on the basis states that it reaches. It is the first of those."""

    name = "simulation in a sector"
    max_states = _VECTOR_STATES

    @classmethod
    def quote(cls, formula: Formula, subject: Subject, effort: Effort) -> float:
        if subject.state is None or subject.norm == "energy":
            return math.inf
        return super().quote(formula, subject, effort)

    def _as_measured(self, x: PauliSum) -> Hermitian:
        return self.basis.measured(x)


class BlockMatrices(OnConservedBlocks, _Matrices):
    name = "matrices on conserved blocks"

    @classmethod
    def quote(cls, formula: Formula, subject: Subject, effort: Effort) -> float:
        if subject.state or subject.operators or subject.norm == "energy":
            return math.inf
        return super().quote(formula, subject, effort)


def _qubits_in_use(formula: Formula) -> tuple[int, ...]:
    qubits = [letters_of(each.terms)[1] for each in (formula.generator, *formula.strings())]
    return tuple(np.unique(np.concatenate(qubits)).tolist())


def _least_layout(formula: Formula, subject: Subject) -> Layout | None:
    return Layout.least([formula.generator, *subject.operators, *formula.strings()])
