"""Qiskit's operators acting on amplitudes."""

from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import PauliList, SparseObservable, SparsePauliOp
from scipy import sparse

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._numerics.jit import kernel, popcount
from qiskit_bch._numerics.threads import in_parallel

States = NDArray[np.complex128]  # One state to a column.
Measured: TypeAlias = SparsePauliOp | SparseObservable

_ROWS_PER_JOB = 1 << 13


class Strings:
    """Pauli strings, whose coefficients each method takes.

    In row r, a string has only the entry phase (-1)^(r·signs), in column r ^ flips.
    """

    def __init__(self, paulis: PauliList) -> None:
        self._size, places = 1 << paulis.num_qubits, 1 << np.arange(paulis.num_qubits)
        flips, signs = paulis.x @ places, paulis.z @ places
        self._order = np.argsort(flips, kind="stable")
        self._flips, self._signs = flips[self._order], signs[self._order]
        y_counts = np.bitwise_count(self._flips & self._signs)
        self._phases = np.array([1, -1j, -1, 1j])[y_counts % 4]

    def work(self, states: int) -> float:
        """Return about how many operations :meth:`times` takes."""
        return float(self._size) * (len(self._flips) + 2 * states * len(np.unique(self._flips)))

    def times(self, coeffs: np.ndarray, states: States, less: States | None = None) -> States:
        """Return their sum times ``states``, minus ``less``, which is overwritten."""
        source = np.ascontiguousarray(states).view(float)
        result = np.zeros(states.shape, complex) if less is None else less
        terms = self._flips, self._signs, self._phases * coeffs[self._order]

        def rows_from(first: int) -> None:
            end = min(first + _ROWS_PER_JOB, self._size)
            _multiply(*terms, source, result.view(float), first, end)

        in_parallel(rows_from, range(0, self._size, _ROWS_PER_JOB))
        return result

    def rows(self, coeffs: np.ndarray, rows: Indices) -> sparse.csr_array:
        """Return these rows of their sum's matrix."""
        flips, groups = np.unique(self._flips, return_inverse=True)
        values = np.zeros((len(flips), len(rows)), complex)
        entries = self._phases * coeffs[self._order]
        for group, signs, entry in zip(groups, self._signs, entries, strict=True):
            values[group] += np.where(np.bitwise_count(rows & signs) & 1, -entry, entry)
        group, row = np.nonzero(values)
        columns = rows[row] ^ flips[group]
        return sparse.csr_array((values[group, row], (row, columns)), (len(rows), self._size))


def applied(operator: Measured, states: States) -> States:
    if isinstance(operator, SparsePauliOp):
        return Strings(operator.paulis).times(operator.coeffs, states)
    total = np.zeros(states.shape, complex)
    for letters, qubits, coeff in operator.to_sparse_list():
        term = states
        for letter, qubit in zip(letters, qubits, strict=True):
            term = matrix_of(letter) @ term.reshape(-1, 2, states.shape[1] << qubit)
        total += coeff * term.reshape(states.shape)
    return total


@cache
def matrix_of(letter: str) -> States:
    """Return a Pauli matrix or a projector."""
    return SparsePauliOp.from_sparse_observable(SparseObservable(letter)).to_matrix()


@kernel
def _multiply(
    flips: Indices,
    signs: Indices,
    coeffs: States,
    source: Floats,
    result: Floats,
    first: int,
    end: int,
) -> None:
    """Set some rows of ``result`` to H source - result, for terms sorted by flips.

    The states come as pairs of floats, since loops over complex numbers are not vectorised.
    """
    width = source.shape[1]
    real_part, imaginary_part = np.empty(width), np.empty(width)
    for row in range(first, end):
        for k in range(width):
            real_part[k], imaginary_part[k] = -result[row, k], 0.0
        real = imaginary = 0.0
        for term in range(len(flips)):
            sign = 1 - 2 * (popcount(np.uint64(row & signs[term])) & 1)
            real += sign * coeffs[term].real
            imaginary += sign * coeffs[term].imag
            if term + 1 == len(flips) or flips[term + 1] != flips[term]:
                column = np.uint64(row ^ flips[term])
                if real != 0:
                    for k in range(width):
                        real_part[k] += real * source[column, k]
                if imaginary != 0:
                    for k in range(width):
                        imaginary_part[k] += imaginary * source[column, k]
                real = imaginary = 0.0
        for k in range(0, width, 2):
            result[row, k] = real_part[k] - imaginary_part[k + 1]
            result[row, k + 1] = real_part[k + 1] + imaginary_part[k]
