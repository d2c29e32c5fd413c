"""Provers that compute the error on conserved blocks, and count what the computation loses."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import LOW_HALF, Floats
from qiskit_bch._algebra.pauli.threads import serial_blas
from qiskit_bch._algebra.pauli.work import SECOND, OverBudget
from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.sectors.block_circuit import BlockCircuit, Space, product_rounding
from qiskit_bch._certificates.sectors.chebyshev import SparseEvolution
from qiskit_bch._certificates.sectors.planes import Matrix
from qiskit_bch._certificates.sectors.reach import weak_share
from qiskit_bch._formulas.formula import Formula

COMPUTED = "computed error"
LOST = "rounding, and entries that leave a block"

_MAX_QUBITS = 16  # For all blocks at once.
_MAX_SECTOR_QUBITS = 2048
_MAX_MATRIX_STATES = 2500
_MAX_VECTOR_STATES = 150_000
PROOF_WORK = 10 * SECOND  # For one number of steps.
_IN_TURN_WORK = 1 * SECOND
_MAX_IN_TURN = 40
_BLOCK_COST = 300_000
# Over the cube of a block's size.
_NORM_COST, _EIGENVECTOR_COST = 0.8, 1.4
_GENERIC_ANGLE = 1.2345


class OnBlocks(Prover):
    """A prover that computes the error block by block."""

    declines_for_work = True
    _max_states: ClassVar[int] = _MAX_MATRIX_STATES

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        is_diagonal = not (formula.generator.terms.words & LOW_HALF).any()
        if effort != "tight" or not claim.time or is_diagonal:
            return False
        if claim.state is None:
            return formula.num_qubits <= _MAX_QUBITS
        return claim.state.bits is not None and formula.num_qubits <= _MAX_SECTOR_QUBITS

    def prove(self, reps: int) -> Proof | None:
        if self.work(reps) > PROOF_WORK:
            return None
        blocks = range(len(self.circuit.blocks.sizes))
        return self.combined(*self.errors(reps, blocks), blocks)

    def combined(self, errors: Floats, losses: Floats, blocks: Sequence[int]) -> Proof:
        sizes = self.circuit.blocks.sizes[list(blocks)]
        error, lost = float(errors.max()), float(losses.max())
        if self.claim.norm == "frobenius":
            error = math.sqrt(np.average(errors**2, weights=sizes))
        if self.claim.state is None:
            method = f"matrices on {len(sizes):,} conserved blocks of up to {sizes.max():,} states"
        else:
            method = f"simulation in the state's sector, on {sizes[0]:,} basis states"
        return Proof({COMPUTED: error, LOST: lost}, (method,), floor=max(error - lost, 0.0))

    def affordable_counts(self) -> int:
        return min(int(_IN_TURN_WORK / self.work(_MAX_IN_TURN)), _MAX_IN_TURN)

    def errors(self, reps: int, blocks: Sequence[int]) -> tuple[Floats, Floats]:
        """Return each block's error as computed, and how far the true one can lie from that."""
        with serial_blas():
            errors, losses = np.array([self._measure(block, reps) for block in blocks]).T
        return errors, losses

    def work(self, reps: int) -> float:
        """Return the work of a proof, which is infinite if the blocks are too large."""
        if self._circuit is None:
            return math.inf
        return self._work(reps) + _BLOCK_COST * len(self.circuit.blocks.sizes)

    @property
    def circuit(self) -> BlockCircuit:
        assert self._circuit is not None
        return self._circuit

    def _work(self, reps: int) -> float:
        raise NotImplementedError

    def _measure(self, block: int, reps: int) -> tuple[float, float]:
        raise NotImplementedError

    @cached_property
    def _circuit(self) -> BlockCircuit | None:
        state = self.claim.state
        space = Space(state.bits if state else None, weak_share(self.claim), self._max_states)
        try:
            return BlockCircuit(self.formula, space, self.claim.time)
        except OverBudget:
            return None


class BlockProver(OnBlocks):
    """‖V - U‖ is the largest of its norms on the blocks, or their root mean square."""

    name = "matrices on conserved blocks"
    covers = Feature.FROBENIUS
    rank = 25
    declines_for_work = False  # Most Hamiltonians have no small blocks to miss.

    def _work(self, reps: int) -> float:
        return self.circuit.matrix_work(reps) + _NORM_COST * self.circuit.blocks.cubes

    def _measure(self, block: int, reps: int) -> tuple[float, float]:
        exact, exact_loss = _exact_matrix(self.circuit, block)
        matrix, loss = self.circuit.matrix(block, reps)
        difference, size = matrix - exact, len(matrix)
        if self.claim.norm == "frobenius":
            squared = np.linalg.norm(difference) ** 2 / size
        else:
            squared = np.linalg.eigvalsh(difference.conj().T @ difference)[-1]
        return math.sqrt(max(squared, 0) * (1 + 16 * product_rounding(size))), loss + exact_loss


class EigenphaseProver(OnBlocks):
    """Pairs the eigenvectors of H with those of the circuit, one to one, by their overlap.

    If a unitary S and a unit vector w have ‖Sw - λw‖ ≤ ρ with |λ| = 1, then S has an eigenphase
    within 2 asin(ρ/2) of λ's. So the circuit's eigenvectors need not be accurate.
    """

    name = "eigenvalues on conserved blocks"
    needs = Feature.ENERGY
    covers = Feature.STATE
    rank = 5

    def _work(self, reps: int) -> float:
        return self.circuit.period_work(reps) + _EIGENVECTOR_COST * self.circuit.blocks.cubes

    def _measure(self, block: int, reps: int) -> tuple[float, float]:
        circuit, time = self.circuit, abs(self.claim.time)
        matrix, loss, power = circuit.period(block, reps)
        energies, exact_vectors = self._levels(block)
        vectors = _eigenvectors(matrix)
        vectors = vectors[:, _partners(exact_vectors, vectors)]
        vectors /= np.linalg.norm(vectors, axis=0)
        images = matrix @ vectors
        phases = np.exp(1j * np.angle(np.einsum("ij,ij->j", vectors.conj(), images)))
        residual = np.linalg.norm(images - phases * vectors, axis=0).max()
        residual += loss + 2 * product_rounding(len(matrix))
        gaps = np.angle(phases * np.exp(1j * energies * (circuit.time / power)))
        lost = power * 2 * math.asin(min(residual / 2, 1)) + _energy_loss(circuit, block)
        return power * np.abs(gaps).max() / time, lost / time

    def _levels(self, block: int) -> tuple[Floats, np.ndarray]:
        """Return the eigenvalues of H that the claim is about, and their vectors."""
        circuit = self.circuit
        size = circuit.blocks.sizes[block]
        if self.claim.state is None or len(circuit.sector) == size:
            return circuit.blocks.spectrum(block)
        # The circuit leaks, so its block holds other sectors too.
        matrix = circuit.blocks.matrix[0][circuit.sector][:, circuit.sector].toarray()
        energies, vectors = np.linalg.eigh(matrix)
        padded = np.zeros((size, len(energies)), vectors.dtype)
        padded[circuit.sector] = vectors
        return energies, padded


class SectorStateProver(OnBlocks):
    """‖(V - U)ψ‖ for a basis state ψ, on the basis states that it reaches."""

    name = "simulation in a sector"
    needs = Feature.STATE
    rank = 8
    _max_states = _MAX_VECTOR_STATES

    def _work(self, reps: int) -> float:
        work = min(self.circuit.vector_work(reps), self._matrix_work(reps))
        return math.inf if work > PROOF_WORK or self._exact is None else work

    def _measure(self, block: int, reps: int) -> tuple[float, float]:
        assert self._exact is not None
        assert self.claim.state is not None
        exact, exact_loss = self._exact
        if self.circuit.vector_work(reps) <= self._matrix_work(reps):
            output, loss = self.circuit.vector(np.eye(len(exact), 1, dtype=complex), reps)
        else:
            output, loss = self.circuit.matrix(block, reps)
        error = np.linalg.norm(output[:, 0] - exact) * (1 + 4 * len(exact) * UNIT_ROUNDOFF)
        return float(error), loss + exact_loss + 2 * self.claim.state.error

    def _matrix_work(self, reps: int) -> float:
        fits = self.circuit.blocks.sizes[0] <= _MAX_MATRIX_STATES
        return self.circuit.matrix_work(reps) if fits else math.inf

    @cached_property
    def _exact(self) -> tuple[Matrix, float] | None:
        circuit = self.circuit
        size = circuit.blocks.sizes[0]
        matrix, loss = circuit.blocks.matrix
        series = SparseEvolution(matrix, circuit.time)
        dense_work = _EIGENVECTOR_COST * size**3.0
        if min(series.work, dense_work) > PROOF_WORK:
            return None
        with serial_blas():
            if dense_work < series.work:
                exact, error = _exact_matrix(circuit, 0)
                return exact[:, 0], error
            output, error = series.applied(np.eye(size, 1, dtype=complex)[:, 0])
        return output, error + abs(circuit.time) * loss


EXACT_PROVERS = (EigenphaseProver, SectorStateProver, BlockProver)


def _exact_matrix(circuit: BlockCircuit, block: int) -> tuple[Matrix, float]:
    energies, vectors = circuit.blocks.spectrum(block)
    exact = (vectors * np.exp(-1j * circuit.time * energies)) @ vectors.conj().T
    return exact, _energy_loss(circuit, block) + 16 * product_rounding(len(energies))


def _energy_loss(circuit: BlockCircuit, block: int) -> float:
    """Bound |t| times the distance of H from the matrix whose spectrum was computed."""
    solver = 32 * (circuit.blocks.sizes[block] + 1) * UNIT_ROUNDOFF * circuit.blocks.radius
    return float(abs(circuit.time) * (circuit.blocks.matrix[1] + solver))


def _eigenvectors(unitary: Matrix) -> np.ndarray:
    """Solve a Hermitian part, which is quicker. It is real for a symmetric step of a real H."""
    turned = np.exp(-1j * _GENERIC_ANGLE) * unitary
    part = turned + turned.conj().T
    is_real = np.abs(part.imag).max() <= 1e3 * UNIT_ROUNDOFF
    return np.linalg.eigh(part.real if is_real else part)[1]


def _partners(exact: np.ndarray, vectors: Matrix) -> np.ndarray:
    """Return a distinct column of ``vectors`` for each of ``exact``, with the most overlap."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

    return linear_sum_assignment(np.abs(exact.conj().T @ vectors) ** 2, maximize=True)[1]
