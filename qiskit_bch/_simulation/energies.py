"""The eigenvalues of a circuit beside those of H, on conserved blocks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import Budget
from qiskit_bch._simulation import limits
from qiskit_bch._simulation.amplitudes import OnConservedBlocks
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.columns import Blockwise
from qiskit_bch._simulation.dense import Columns, Matrix, Spectrum, product_rounding
from qiskit_bch._simulation.simulator import Reading, Subject
from qiskit_bch._workspace import Effort

_GENERIC_ANGLE = 1.2345


class BlockEnergies(OnConservedBlocks):
    """Pairs the eigenvectors of H with those of the circuit, one to one, by their overlap.

    If a unitary S and a unit vector w have ‖Sw - λw‖ ≤ ρ with |λ| = 1, then S has an eigenphase
    within 2 asin(ρ/2) of λ's. So the circuit's eigenvectors need not be accurate. A side holds one
    period of the circuit, of which the whole is a power in another basis.
    """

    name = "eigenvalues on conserved blocks"

    @classmethod
    def quote(cls, formula: Formula, subject: Subject, effort: Effort) -> float:
        return super().quote(formula, subject, effort) if subject.norm == "energy" else math.inf

    def foresee(self, circuit: Circuit) -> float:
        return super().foresee(_period(circuit))

    def reading_work(self) -> float:
        return super().reading_work() + limits.SPECTRUM_WORK * self._cubes

    def run(self, circuits: Sequence[Circuit], budget: Budget) -> Iterator[Blockwise]:
        (circuit,) = circuits
        return super().run([_period(circuit)], budget)

    def evolve(self, times: Floats, budget: Budget) -> Iterator[Blockwise]:
        """The spectra serve for every time, and are found when they are first compared."""
        budget.spend(limits.SPECTRUM_WORK * self._cubes)
        return (Blockwise([]) for _ in times)

    def by_block(self, ours: Blockwise, exact: Blockwise) -> list[Reading]:
        assert ours.circuit is not None
        pairs = zip(self.blocks, ours.blocks, strict=True)
        return [self._shift(block, period, ours.circuit.time) for block, period in pairs]

    @property
    def _cubes(self) -> float:
        return float((self.basis.sizes[self.blocks] ** 3.0).sum())

    def _shift(self, block: int, period: Columns, time: float) -> Reading:
        """Return the largest shift of an energy, given the matrix of a period of that time."""
        levels, scale = self._levels(block), self.dynamics.scale
        vectors = _eigenvectors(period.matrix)
        vectors = vectors[:, _partners(levels.vectors, vectors)]
        vectors /= np.linalg.norm(vectors, axis=0)
        images = period.matrix @ vectors
        phases = np.exp(1j * np.angle(np.einsum("ij,ij->j", vectors.conj(), images)))
        residual = np.linalg.norm(images - phases * vectors, axis=0).max()
        residual += period.error + 4 * product_rounding(len(vectors))
        gaps = np.angle(phases * np.exp(1j * levels.energies * (time * scale)))
        lost = 2 * math.asin(min(residual / 2, 1)) / abs(time) + levels.energy_error * scale
        return Reading.of(np.abs(gaps).max() / abs(time), lost)

    def _levels(self, block: int) -> Spectrum:
        """Return the eigenvalues of H that are followed, and their vectors."""
        size, sector = self.basis.sizes[block], self.basis.sector
        if self.subject.state is None or len(sector) == size:
            return self.spectrum(block)
        # The circuit leaks, so its block holds other sectors too.
        hermitian = self.basis.hermitian(self._terms[0], block)
        matrix = hermitian.matrix()[np.ix_(sector, sector)]
        levels = Spectrum.of(matrix, hermitian.norm, hermitian.error)
        padded = np.zeros((size, len(sector)), levels.vectors.dtype)
        padded[sector] = levels.vectors
        return levels._replace(vectors=padded)


def _period(circuit: Circuit) -> Circuit:
    formula = circuit.formula
    (step, count), *leftover = formula.runs(circuit.reps)
    if leftover:
        return circuit
    return Circuit(replace(formula, frame=()), circuit.time / count, step.span)


def _eigenvectors(unitary: Matrix) -> Matrix:
    """Solve a Hermitian part, which is quicker. It is real for a symmetric step of a real H."""
    turned = np.exp(-1j * _GENERIC_ANGLE) * unitary
    part = turned + turned.conj().T
    is_real = np.abs(part.imag).max() <= 1e3 * UNIT_ROUNDOFF
    return np.linalg.eigh(part.real if is_real else part)[1]


def _partners(exact: Matrix, vectors: Matrix) -> np.ndarray:
    """Return a distinct column of ``vectors`` for each of ``exact``, with the most overlap."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

    return linear_sum_assignment(np.abs(exact.conj().T @ vectors) ** 2, maximize=True)[1]
