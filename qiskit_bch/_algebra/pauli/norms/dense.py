"""The extreme eigenvalues of a Pauli sum on few qubits, by a dense eigensolver."""

import math

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._algebra.pauli.symmetries import Reduction, is_odd
from qiskit_bch._algebra.pauli.terms import HALF, Floats, Indices, Words
from qiskit_bch._numerics.jit import kernel
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up
from qiskit_bch._numerics.threads import in_parallel

_MAX_QUANTUM_BITS = 11
_ENTRIES_PER_BATCH = 1 << 18
# Blocks of this size are cut further, into a few pieces that only dust connects.
_SPLIT_SIZE, _MOST_PIECES, _DUST = 64, 48, 1e-11


class BlockForm:
    """The Hermitian matrix Σ c_k P_k of one-word strings, cut into blocks by its symmetries."""

    def __init__(self, words: Words, coeffs: Floats) -> None:
        reduction = Reduction.of(words)
        self._qubits, self._symmetries = reduction.qubits, reduction.symmetries
        self._x, self._z, self._signs = reduction.reduced(words)
        ys = np.bitwise_count(words & words >> HALF)
        self._imaginary = (ys & 1).astype(np.int64)
        self._coeffs = np.where(ys & 2, -coeffs, coeffs)
        self._is_real = not self._imaginary.any()
        self._is_imaginary = bool(self._imaginary.all())

    @property
    def cost(self) -> float:
        if self._qubits > _MAX_QUANTUM_BITS:
            return math.inf
        slowdown = 1 if self._is_real else 1.3 if self._is_imaginary else 3
        return 2**self._symmetries * (slowdown * eigensolver_cost(self._qubits) + 3 * len(self._x))

    def spectrum_bounds(self, parallel: bool = False) -> tuple[float, float]:
        """Return an interval that holds every eigenvalue.

        It is widened by 32 d u Σ|c_k| for blocks of size d and unit roundoff u, which covers
        forming the blocks and the backward error of LAPACK's Hermitian eigensolver.
        """
        count, batch = 1 << self._symmetries, max(1, _ENTRIES_PER_BATCH >> 2 * self._qubits)
        jobs = [range(first, min(first + batch, count)) for first in range(0, count, batch)]
        ends = in_parallel(self._extremes, jobs) if parallel else list(map(self._extremes, jobs))
        slack = (32 * 2**self._qubits + len(self._x)) * UNIT_ROUNDOFF * np.abs(self._coeffs).sum()
        return float(np.min(ends) - slack), float(np.max(ends) + slack)

    def _extremes(self, sectors: range) -> tuple[float, float]:
        size = 1 << self._qubits
        parts = np.zeros((2, len(sectors), size, size))
        for part in {0} if self._is_real else {1} if self._is_imaginary else {0, 1}:
            coeffs = np.where(self._imaginary == part, self._coeffs, 0.0)
            _fill_blocks(self._x, self._z, self._signs, coeffs, sectors.start, parts[part])
        if size < _SPLIT_SIZE:
            return self._solved(parts)
        # A conserved number of particles, say, is no Pauli symmetry, but shows in the entries.
        dust = _DUST * np.abs(self._coeffs).sum() / size
        labels, ends = np.empty(size, np.int64), []
        for block in parts.swapaxes(0, 1):
            cut = round_up(_label_components(block[0], block[1], dust, labels), size)
            pieces = [np.flatnonzero(labels == label) for label in np.unique(labels)]
            if not 1 < len(pieces) <= _MOST_PIECES:
                ends.append(self._solved(block))
                continue
            for rows in pieces:
                lowest, highest = self._solved(block[:, rows[:, None], rows])
                ends.append((lowest - cut, highest + cut))
        return np.min(ends), np.max(ends)

    def _solved(self, parts: NDArray[np.float64]) -> tuple[float, float]:
        if self._is_imaginary:  # The spectrum is symmetric, and real arithmetic is faster.
            top = math.sqrt(max(np.linalg.eigvalsh(parts[1] @ parts[1].mT).max(), 0))
            top = round_up(top, parts.shape[-1] ** 2)
            return -top, top
        eigenvalues = np.linalg.eigvalsh(parts[0] if self._is_real else parts[0] + 1j * parts[1])
        return eigenvalues.min(), eigenvalues.max()


def eigensolver_cost(qubits: int) -> float:
    """Return the work of forming and solving one real block."""
    return 0.12 * 8**qubits + 60 * 4**qubits + 500


@kernel
def _label_components(
    real: NDArray[np.float64], imaginary: NDArray[np.float64], dust: float, labels: Indices
) -> float:
    """Label the rows that entries above ``dust`` connect. Bound the norm of what lies between.

    The matrix is Hermitian, so the largest row sum of the entries left out will do.
    """
    size, largest = len(labels), 0.0
    queue, queued, done = np.empty(size, np.int64), 0, 0
    labels[:] = -1
    for first in range(size):
        if labels[first] < 0:
            labels[first], queue[queued] = first, first
            queued += 1
        while done < queued:
            row, left_out = queue[done], 0.0
            done += 1
            for column in range(size):
                entry = abs(real[row, column]) + abs(imaginary[row, column])
                if labels[column] < 0 and entry > dust:
                    labels[column], queue[queued] = first, column
                    queued += 1
                elif labels[column] != first:
                    left_out += entry
            largest = max(largest, left_out)
    return largest


@kernel
def walsh_hadamard(values: Floats) -> None:
    """Replace values[b] by Σ_z (-1)^(z·b) values[z]."""
    half = 1
    while half < len(values):
        if half < 16:
            for pair in range(len(values) // 2):
                k = np.uint64(pair + (pair & -half))
                partner = k + np.uint64(half)
                low, high = values[k], values[partner]
                values[k], values[partner] = low + high, low - high
        else:  # Long runs, which are vectorised.
            for first in range(0, len(values), 2 * half):
                lows, highs = values[first : first + half], values[first + half : first + 2 * half]
                for j in range(half):
                    lows[j], highs[j] = lows[j] + highs[j], lows[j] - highs[j]
        half *= 2


@kernel
def _fill_blocks(
    x: Indices, z: Indices, signs: Indices, coeffs: Floats, first: int, blocks: NDArray[np.float64]
) -> None:
    """Write Σ ±c X^x Z^z for the sectors from ``first`` on."""
    size = blocks.shape[1]
    diagonals, used = np.empty((size, size)), np.zeros(size, np.bool_)
    for sector in range(len(blocks)):
        diagonals[:] = 0
        for term in range(len(x)):
            diagonals[x[term], z[term]] += coeffs[term] * (
                1 - 2 * is_odd(signs[term] & first + sector)
            )
            used[x[term]] = True
        for flip in range(size):
            if used[flip]:
                walsh_hadamard(diagonals[flip])
                for column in range(size):
                    blocks[sector, column ^ flip, column] = diagonals[flip, column]
