"""Pauli rotations and Pauli sums acting on dense columns of amplitudes."""

from collections.abc import Sequence

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.jit import kernel, popcount
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._certificates.simulation.register import Masks, Register
from qiskit_bch._certificates.states import Amplitudes
from qiskit_bch._formulas.rotations import Rotation

# Rounding in one rotation moves a column by at most this share of its length.
ROTATION_ROUNDING = 8 * UNIT_ROUNDOFF
# Less work than this is done by NumPy, so that small problems do not wait for a compiler.
_KERNEL_UPDATES = 3e6
_UPDATES_PER_CALL = 1 << 28  # Returning to Python now and then lets Ctrl-C through.
_CACHED_AMPLITUDES = 1 << 15


class Rotations:
    """A sequence of rotations, ready to act on columns."""

    def __init__(self, rotations: Sequence[Rotation], register: Register, sector: int = 0) -> None:
        masks = register.masks((rotation[:2] for rotation in rotations), sector)
        halves = np.array([rotation[2] for rotation in rotations], float) / 2
        self._arrays = masks.flips, masks.signs, np.cos(halves), -1j * np.sin(halves) * masks.units
        self.size = len(rotations)

    def apply(self, columns: Amplitudes) -> None:
        """Act in place on a matrix."""
        if self.size * columns.size < _KERNEL_UPDATES:
            rows = np.arange(len(columns))
            for flip, sign, cosine, sine in zip(*self._arrays, strict=True):
                turned = (sine * _parities(rows & sign)[:, None] * columns)[rows ^ flip]
                columns *= cosine
                columns += turned
            return
        width = max(1, _CACHED_AMPLITUDES // len(columns))
        count = max(1, _UPDATES_PER_CALL // (width * len(columns)))
        for column in range(0, columns.shape[1], width):
            part = np.ascontiguousarray(columns[:, column : column + width])
            for first in range(0, self.size, count):
                arrays = (array[first : first + count] for array in self._arrays)
                if part.shape[1] == 1:
                    _rotate_vector(part.ravel(), *arrays)
                else:
                    _rotate(part.view(float), *arrays)
            columns[:, column : column + width] = part


class Hermitian:
    """The operator Σ c_k P_k of a Pauli sum, without its identity term.

    Its matrix, and its product with a unit vector, are computed to within ``rounding``.
    """

    def __init__(self, x: PauliSum, register: Register, sector: int = 0) -> None:
        x = x.take(np.flatnonzero(x.terms.weights()))
        flips, signs, units = register.masks(labels_of(x.terms), sector)
        self._masks, self._dimension = Masks(flips, signs, units * x.coeffs), 1 << register.qubits
        self.size, self.one_norm = x.size, x.one_norm()
        self.rounding = 2 * (x.size + 2) * UNIT_ROUNDOFF * self.one_norm

    def matrix(self) -> Amplitudes:
        rows = np.arange(self._dimension)
        matrix = np.zeros((self._dimension, self._dimension), complex)
        for flip, sign, coeff in zip(*self._masks, strict=True):
            matrix[rows ^ flip, rows] += coeff * _parities(rows & sign)
        return matrix

    def times(self, vector: Amplitudes) -> Amplitudes:
        result = np.zeros_like(vector)
        if self.size * len(vector) < _KERNEL_UPDATES / 300:
            rows = np.arange(len(vector))
            for flip, sign, coeff in zip(*self._masks, strict=True):
                result[rows ^ flip] += coeff * _parities(rows & sign) * vector
        else:
            _add_products(result, vector, *self._masks)
        return result


def _parities(bits: Indices) -> Floats:
    return 1.0 - 2.0 * (np.bitwise_count(bits) & 1)


@kernel
def _rotate(
    columns: Floats, flips: Indices, signs: Indices, cosines: Floats, sines: Amplitudes
) -> None:
    """Amplitudes come as pairs of floats, since loops over complex numbers are not vectorised."""
    for k in range(len(flips)):
        flip, cosine = flips[k], cosines[k]
        lowest = flip & -flip
        for pair in range(len(columns) >> (flip != 0)):
            i = np.uint64(pair + (pair & -lowest))  # The index with a 0 at the flip's lowest bit.
            j = i ^ np.uint64(flip)
            to_i = sines[k] * (1.0 - 2.0 * (popcount(j & np.uint64(signs[k])) & 1))
            to_j = sines[k] * (1.0 - 2.0 * (popcount(i & np.uint64(signs[k])) & 1))
            for column in range(columns.shape[1] // 2):
                re, im = np.uint64(2 * column), np.uint64(2 * column + 1)
                a, b, c, d = columns[i, re], columns[i, im], columns[j, re], columns[j, im]
                columns[i, re] = cosine * a + to_i.real * c - to_i.imag * d
                columns[i, im] = cosine * b + to_i.real * d + to_i.imag * c
                columns[j, re] = cosine * c + to_j.real * a - to_j.imag * b
                columns[j, im] = cosine * d + to_j.real * b + to_j.imag * a


@kernel
def _rotate_vector(
    vector: Amplitudes, flips: Indices, signs: Indices, cosines: Floats, sines: Amplitudes
) -> None:
    """The case of one column, which would spend its time on entering the innermost loop."""
    factors = np.empty(2, np.complex128)
    for k in range(len(flips)):
        flip, sign, cosine = np.uint64(flips[k]), np.uint64(signs[k]), cosines[k]
        factors[0], factors[1] = sines[k], -sines[k]
        lowest, odd = flips[k] & -flips[k], popcount(flip & sign) & 1
        for pair in range(len(vector) >> (flip != 0)):
            i = np.uint64(pair + (pair & -lowest))
            parity, a, b = popcount(i & sign) & 1, vector[i], vector[i ^ flip]
            from_b, from_a = factors[np.uint64(parity ^ odd)] * b, factors[np.uint64(parity)] * a
            vector[i] = complex(cosine * a.real + from_b.real, cosine * a.imag + from_b.imag)
            vector[i ^ flip] = complex(cosine * b.real + from_a.real, cosine * b.imag + from_a.imag)


@kernel
def _add_products(
    result: Amplitudes, vector: Amplitudes, flips: Indices, signs: Indices, coeffs: Amplitudes
) -> None:
    for first in range(0, len(vector), _CACHED_AMPLITUDES // 8):
        for k in range(len(flips)):
            flip, sign, coeff = np.uint64(flips[k]), np.uint64(signs[k]), coeffs[k]
            for row in range(first, min(first + _CACHED_AMPLITUDES // 8, len(vector))):
                source = np.uint64(row) ^ flip
                parity = 1.0 - 2.0 * (popcount(source & sign) & 1)
                factor = complex(parity * coeff.real, parity * coeff.imag)
                result[np.uint64(row)] += factor * vector[source]
