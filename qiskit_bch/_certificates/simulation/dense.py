"""Dense linear algebra with bounds on its own error, which rest on no solver's accuracy."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._certificates.simulation.amplitudes import ROTATION_ROUNDING, Hermitian, Rotations
from qiskit_bch._certificates.simulation.circuit import Circuit
from qiskit_bch._certificates.simulation.register import Register
from qiskit_bch._certificates.states import Amplitudes


class Unitary(NamedTuple):
    """A computed ``matrix`` that is within ``error`` of a unitary, in the spectral norm."""

    matrix: Amplitudes
    error: float

    def after(self, first: "Unitary") -> "Unitary":
        growth = (1 + self.error) * (1 + first.error) * product_rounding(len(self.matrix))
        error = self.error + first.error + self.error * first.error + growth
        return Unitary(self.matrix @ first.matrix, min(error, 1e100))

    def repeated(self, times: int) -> "Unitary":
        result = self
        for bit in f"{times:b}"[1:]:
            result = result.after(result)
            result = result.after(self) if bit == "1" else result
            if result.error > 1:
                return Unitary(self.matrix, math.inf)
        return result


def product_rounding(size: int) -> float:
    """Bound ‖fl(AB) - AB‖ for ‖A‖, ‖B‖ ≤ 1. Entry by entry it is under √2 (size + 2) u |A||B|."""
    return 1.5 * (size + 2) * size * UNIT_ROUNDOFF


def unitary_of(circuit: Circuit, register: Register, sector: int = 0) -> Unitary:
    size = 1 << register.qubits
    total = Unitary(np.exp(1j * circuit.phase) * np.eye(size), circuit.error + 4 * UNIT_ROUNDOFF)
    for piece, times in circuit.pieces:
        rotations = Rotations(piece, register, sector)
        # Each column's rounding is its own, so together they count √size times.
        rounding = 1.01 * rotations.size * ROTATION_ROUNDING * math.sqrt(size)
        if times == 1:
            rotations.apply(total.matrix)
            total = Unitary(total.matrix, total.error + rounding * (1 + total.error))
        elif rotations.size:
            rotations.apply(step := np.eye(size, dtype=complex))
            total = Unitary(step, rounding).repeated(times).after(total)
    return total


def exponential(hamiltonian: Hermitian, time: float) -> Unitary:
    """Return exp(-iHt). If HQ = QΛ + R, then ‖exp(-iHt) Q - Q exp(-iΛt)‖ ≤ |t| ‖R‖."""
    matrix: np.ndarray = hamiltonian.matrix()
    matrix = matrix if matrix.imag.any() else matrix.real
    energies, vectors = np.linalg.eigh(matrix)
    rounding = product_rounding(len(matrix))
    skew = float(np.linalg.norm(vectors @ vectors.conj().T - np.eye(len(matrix)))) + 2 * rounding
    residual = float(np.linalg.norm(matrix @ vectors - vectors * energies))
    residual += 2 * hamiltonian.rounding + 2 * rounding * hamiltonian.one_norm
    result = (vectors * np.exp(-1j * time * energies)) @ vectors.conj().T
    return Unitary(result, (1 + skew) ** 2 * (abs(time) * residual + skew + 3 * rounding))


def norm_bound(matrix: Amplitudes) -> float:
    """Bound the spectral norm from above.

    An eigensolver guesses the top eigenvalue μ of A†A. If Cholesky's algorithm then runs through on
    μ - A†A, that matrix is positive but for a rounding error of at most size (size + 1) u μ.
    """
    size, frobenius = len(matrix), float(np.linalg.norm(matrix))
    rounding = 4 * product_rounding(size)
    if not 1e-100 < frobenius < math.inf:
        return frobenius + 1e-100
    gram = matrix.conj().T @ matrix
    top = (1 + rounding) * float(np.linalg.eigvalsh(gram)[-1])
    try:
        linalg.cholesky(top * np.eye(size) - gram, check_finite=False)
    except linalg.LinAlgError:
        return frobenius * (1 + rounding)
    return math.sqrt(top) * (1 + 2 * rounding)
