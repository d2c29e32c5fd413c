"""A register of qubits, on which Pauli strings act as bit masks."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.letters import on_qubits
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.symmetries import Reduction
from qiskit_bch._algebra.pauli.terms import BLOCK, HALF, Floats, Indices, Words, concatenate
from qiskit_bch._formulas.formula import Layer
from qiskit_bch._numerics.jit import kernel, popcount
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._simulation import limits
from qiskit_bch._simulation.bases.basis import Piece
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.dense import Matrix
from qiskit_bch._simulation.states import Amplitudes

# Rounding in one rotation moves a column by at most this share of its length.
_ROTATION_ROUNDING = 8 * UNIT_ROUNDOFF
# Less work than this is done by NumPy, so that small problems do not wait for a compiler.
_KERNEL_UPDATES = 3e6
_UPDATES_PER_CALL = 1 << 28  # Returning to Python now and then lets Ctrl-C through.
_CACHED_AMPLITUDES = 1 << 15


class Layout(NamedTuple):
    """The qubits that are ``used``, and the blocks into which their symmetries cut them."""

    used: Indices
    reduction: Reduction

    @classmethod
    def whole(cls, num_qubits: int) -> "Layout":
        """Return the layout of one block, in which each qubit stands for itself."""
        bits = 1 << np.arange(num_qubits)
        return cls(np.arange(num_qubits), Reduction(bits, bits, num_qubits))

    @classmethod
    def least(cls, sums: Sequence[PauliSum]) -> "Layout | None":
        """Return the smallest blocks for some strings, or None if they act on too many qubits."""
        strings = PauliSum(sums[0].num_qubits, concatenate([x.terms for x in sums]))
        used = np.union1d(letters_of(strings.terms)[1], [0])
        if len(used) > BLOCK:
            return None
        return cls(used, Reduction.of(_words(strings, used)))


class _Masks(NamedTuple):
    """String k is ``units[k]`` X^``flips[k]`` Z^``signs[k]``, with - where ``central[k]`` says."""

    flips: Indices
    signs: Indices
    central: Indices
    units: Amplitudes

    def units_in(self, block: int) -> Amplitudes:
        return self.units * _parities(self.central & block)


class Register:
    """A basis for the products of the strings that its layout was made for.

    One that ``is_busy`` will run so many small circuits that they are worth a compiled kernel.
    """

    step_work = 0.0

    def __init__(self, layout: Layout, is_busy: bool = False) -> None:
        self._layout, self._is_busy = layout, is_busy
        self.size = 1 << layout.reduction.qubits
        self.sizes = np.full(1 << layout.reduction.symmetries, self.size)
        self._known: dict[PauliSum, _Masks] = {}

    def hermitian(self, x: PauliSum, block: int) -> "_MaskedSum":
        masks = self._masks(x)
        return _MaskedSum(masks, masks.units_in(block) * x.coeffs, self.size)

    def product_work(self, x: PauliSum, columns: Indices) -> Floats:
        return x.size * _pass_work(self.size, columns)

    def pieces(self, circuit: Circuit) -> list[Piece]:
        return [
            Piece(self._rotations(layers, circuit.tau), times)
            for layers, times in circuit.repeats
            if layers
        ]

    def _rotations(self, layers: Sequence[Layer], tau: float) -> "_Rotations":
        by_field = zip(*(self._masks(layer.strings) for layer in layers), strict=True)
        angles = np.concatenate([layer.exponent(tau) for layer in layers])
        return _Rotations(_Masks(*map(np.concatenate, by_field)), angles, self.size, self._is_busy)

    def _masks(self, x: PauliSum) -> _Masks:
        if x not in self._known:
            words = _words(x, self._layout.used)
            ys = np.bitwise_count(words & words >> HALF)
            units = np.array([1, 1j, -1, -1j])[ys % 4]
            self._known[x] = _Masks(*self._layout.reduction.reduced(words), units)
        return self._known[x]


class _Rotations:
    """The factors exp(-i ``angles[k]`` P_k), in turn."""

    def __init__(self, masks: _Masks, angles: Floats, size: int, is_busy: bool) -> None:
        self._masks, self._size, self._is_busy = masks, size, is_busy
        self._cosines, self._sines = np.cos(angles), -1j * np.sin(angles)

    def error(self, columns: int) -> float:
        """Each column's rounding is its own, so together they count √columns times."""
        return len(self._sines) * _ROTATION_ROUNDING * columns**0.5

    def work(self, columns: Indices) -> Floats:
        count = len(self._sines)
        passes = np.where(columns == 1, 2 * self._vector_passes, count * columns)
        calls = 1 if self._is_busy else count
        return calls * limits.CALL_WORK + limits.UPDATE_WORK * self._size * passes

    @cached_property
    def _vector_passes(self) -> float:
        """Neighbouring diagonal strings share two passes, and meet only part of an array."""
        is_diagonal = self._masks.flips == 0
        stretches = np.count_nonzero(np.diff(is_diagonal, prepend=False) & is_diagonal)
        entries = 2.0 ** np.frexp(self._masks.signs[is_diagonal])[1]
        return np.count_nonzero(~is_diagonal) + 2 * stretches + entries.sum() / self._size

    def applied(self, block: int, columns: Matrix, times: int) -> Matrix:
        masks, result = self._masks, columns.astype(complex)
        arrays = masks.flips, masks.signs, self._cosines, self._sines * masks.units_in(block)
        updates = times * len(self._sines) * result.size
        is_small = updates < _KERNEL_UPDATES and not self._is_busy
        rotate = _rotate_by_numpy if is_small else _rotate_by_kernel
        for _ in range(times):
            rotate(result, *arrays)
        return result


class _MaskedSum:
    """Σ ``coeffs[k]`` X^flips Z^signs."""

    def __init__(self, masks: _Masks, coeffs: Amplitudes, size: int) -> None:
        self._flips, self._signs, self._coeffs, self._size = masks.flips, masks.signs, coeffs, size
        slack = 2 * (len(coeffs) + 2) * UNIT_ROUNDOFF
        self.norm = float(np.abs(coeffs).sum()) * (1 + slack)
        self.error = self.rounding = slack * self.norm

    def matrix(self) -> Matrix:
        rows = np.arange(self._size)
        matrix = np.zeros((self._size, self._size), complex)
        for flip, sign, coeff in zip(self._flips, self._signs, self._coeffs, strict=True):
            matrix[rows ^ flip, rows] += coeff * _parities(rows & sign)
        return matrix

    def turn(self, columns: Matrix) -> Matrix:
        is_small = len(self._coeffs) * self._size < _KERNEL_UPDATES / 300
        if columns.shape[1] > 1 or is_small:
            return self._sparse_generator @ columns
        result = np.zeros_like(columns)
        _add_products(result.ravel(), columns.ravel(), self._flips, self._signs, -1j * self._coeffs)
        return result

    @cached_property
    def _sparse_generator(self) -> sparse.csr_array:
        columns = np.tile(np.arange(self._size), (len(self._coeffs), 1))
        entries = -1j * self._coeffs[:, None] * _parities(columns & self._signs[:, None])
        places = (columns ^ self._flips[:, None]).ravel(), columns.ravel()
        return sparse.csr_array((entries.ravel(), places), (self._size, self._size))


def _words(x: PauliSum, used: Indices) -> Words:
    if x.is_narrow and used[-1] == len(used) - 1:
        return x.terms.words
    return on_qubits(x, used).terms.words


def _pass_work(size: int, columns: Indices) -> Floats:
    """Return the work of applying one string. A single column is not vectorised."""
    return limits.CALL_WORK + limits.UPDATE_WORK * size * np.maximum(columns, 2)


def _rotate_by_numpy(
    columns: Amplitudes, flips: Indices, signs: Indices, cosines: Floats, sines: Amplitudes
) -> None:
    rows = np.arange(len(columns))
    for flip, sign, cosine, sine in zip(flips, signs, cosines, sines, strict=True):
        turned = (sine * _parities(rows & sign)[:, None] * columns)[rows ^ flip]
        columns *= cosine
        columns += turned


def _rotate_by_kernel(columns: Amplitudes, *arrays: np.ndarray) -> None:
    """Take a few columns at a time, to stay in the cache."""
    width = max(1, _CACHED_AMPLITUDES // len(columns))
    count = max(1, _UPDATES_PER_CALL // (width * len(columns)))
    for column in range(0, columns.shape[1], width):
        part = np.ascontiguousarray(columns[:, column : column + width])
        for first in range(0, len(arrays[0]), count):
            some = [array[first : first + count] for array in arrays]
            if part.shape[1] == 1:
                _rotate_vector(part.ravel(), *some)
            else:
                _rotate(part.view(float), *some)
        columns[:, column : column + width] = part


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
    phases, first = np.empty_like(vector), 0
    while first < len(flips):
        end = first + 1
        if flips[first]:
            _rotate_pairs(vector, flips[first], signs[first], cosines[first], sines[first])
        else:
            while end < len(flips) and not flips[end]:
                end += 1
            _multiply_out(phases, signs[first:end], cosines[first:end], sines[first:end])
            for i in range(len(vector)):
                vector[i] *= phases[i]
        first = end


@kernel
def _rotate_pairs(vector: Amplitudes, flip: int, sign: int, cosine: float, sine: complex) -> None:
    factors = np.empty(2, np.complex128)
    factors[0], factors[1] = sine, -sine
    lowest, odd = flip & -flip, popcount(np.uint64(flip & sign)) & 1
    for pair in range(len(vector) // 2):
        i = np.uint64(pair + (pair & -lowest))
        j, parity = i ^ np.uint64(flip), popcount(i & np.uint64(sign)) & 1
        a, b = vector[i], vector[j]
        from_b, from_a = factors[np.uint64(parity ^ odd)] * b, factors[np.uint64(parity)] * a
        vector[i] = complex(cosine * a.real + from_b.real, cosine * a.imag + from_b.imag)
        vector[j] = complex(cosine * b.real + from_a.real, cosine * b.imag + from_a.imag)


@kernel
def _multiply_out(phases: Amplitudes, signs: Indices, cosines: Floats, sines: Amplitudes) -> None:
    """Write the product of some diagonal rotations, one qubit after another.

    A string is applied once the array has grown to its highest qubit, so most meet few entries.
    A factor rounds by less than half of what is allowed, which pays for multiplying by the result.
    """
    factors, size = np.empty(2, np.complex128), 1
    phases[0] = 1
    while True:
        for k in range(len(signs)):
            if size // 2 <= signs[k] < size:
                factors[0], factors[1] = cosines[k] + sines[k], cosines[k] - sines[k]
                for i in range(size):
                    phases[i] *= factors[np.uint64(popcount(np.uint64(i & signs[k])) & 1)]
        if size == len(phases):
            return
        for i in range(size):
            phases[size + i] = phases[i]
        size *= 2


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
