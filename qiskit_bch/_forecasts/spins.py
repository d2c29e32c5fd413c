"""Running circuits on classical spins, whose random starts mimic a product state's fluctuations.

This is the discrete truncated Wigner approximation. It suits qubits that each feel many others
weakly, and its work is linear in the terms.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._formulas.formula import Layer
from qiskit_bch._numerics.jit import kernel
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.states import State

SAMPLES = 64  # In one batch.
_AXIS_OF_CODE = np.array([-1, 2, 0, 1])  # Letters are coded as Z, X, Y, and axes run X, Y, Z.
_LENGTH = math.sqrt(3)  # Of a spin.
_SMALL_ANGLE = 4.0  # Up to this, ``_cos_and_sin`` is exact to rounding.
# The work for one sample: of a letter of a rotation, of turning a spin, and of reading a letter.
_LETTER_WORK, _TURN_WORK, _READING_WORK = 0.5, 2.0, 5.0


class _Rotations(NamedTuple):
    """Rotations exp(-i θ P) in order. The letters of each lie between two of the ``starts``."""

    starts: Indices
    qubits: Indices
    axes: Indices
    angles: Floats

    def work(self) -> float:
        by_qubit = self.axes[np.argsort(self.qubits, kind="stable")]
        turns = np.count_nonzero(np.diff(by_qubit)) + len(np.unique(self.qubits))
        return _LETTER_WORK * len(self.axes) + _TURN_WORK * turns


class _Repeated(NamedTuple):
    rotations: _Rotations
    times: int


class _Order(NamedTuple):
    """The ``rows`` of a layer that are applied in turn, each for a ``share`` of its angle."""

    letters: sparse.csr_array
    rows: Indices
    share: float


class SpinTrial:
    """Lists of circuits, each to run from the start, and the operators to read after each."""

    def __init__(self, runs: list[list[Circuit]], operators: Sequence[PauliSum]) -> None:
        self._runs = runs
        self._operators = [x.take(np.flatnonzero(x.terms.weights())) for x in operators]
        self._letters = [letter_matrix(x.terms, x.num_qubits) for x in self._operators]
        self._orders: dict[PauliSum, _Order] = {}
        distinct = dict.fromkeys(circuit for run in runs for circuit in run)
        self._programs = {circuit: self._program(circuit) for circuit in distinct}

    def work(self) -> float:
        """Return that of one batch."""
        reading = _READING_WORK * sum(each.nnz for each in self._letters)
        works = {
            circuit: reading + sum(each.times * each.rotations.work() for each in program)
            for circuit, program in self._programs.items()
        }
        return SAMPLES * sum(works[circuit] for run in self._runs for circuit in run)

    def values(self, starts: Floats) -> Floats:
        """Return the values without their constants, by circuit, by operator and by sample."""
        rows = []
        for run in self._runs:
            spins = starts.copy()
            for circuit in run:
                for rotations, times in self._programs[circuit]:
                    for _ in range(times):
                        _rotate(spins, *rotations)
                rows.append(self._read(spins))
        return np.array(rows)

    def _read(self, spins: Floats) -> Floats:
        values = np.zeros((len(self._operators), spins.shape[2]))
        for number, letters in enumerate(self._letters):
            components = spins[letters.indices, _AXIS_OF_CODE[letters.data]]
            products = np.multiply.reduceat(components, letters.indptr[:-1])
            values[number] = self._operators[number].coeffs @ products
        return values

    def _program(self, circuit: Circuit) -> list[_Repeated]:
        return [
            _Repeated(self._rotations(layers, circuit.tau), times)
            for layers, times in circuit.repeats
            if layers
        ]

    def _rotations(self, layers: Sequence[Layer], tau: float) -> _Rotations:
        blocks, angles = [], []
        for layer in layers:
            if layer.strings not in self._orders:
                self._orders[layer.strings] = _order_of(layer.strings)
            order = self._orders[layer.strings]
            blocks.append(order.letters)
            angles.append(order.share * layer.exponent(tau)[order.rows])
        letters = sparse.vstack(blocks, "csr")
        return _Rotations(
            starts=letters.indptr.astype(np.int64),
            qubits=letters.indices.astype(np.int64),
            axes=_AXIS_OF_CODE[letters.data],
            angles=np.concatenate(angles),
        )


def random_starts(state: State, mirrored: Indices, rng: np.random.Generator) -> Floats:
    """Return a batch of spins for a product state, by qubit, by axis and by sample.

    The second half repeats the first, but with opposite fluctuations on the ``mirrored`` qubits.
    That cancels much of the noise in what is read from those.
    """
    means = state.means()
    along = np.column_stack([means[letter] for letter in "XYZ"])
    across = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    directions = np.stack([across, np.cross(along, across)], axis=2)
    offsets = directions @ rng.choice([-1.0, 1.0], (state.num_qubits, 2, SAMPLES // 2))
    opposite = offsets.copy()
    opposite[mirrored] *= -1
    return along[:, :, None] + np.concatenate([offsets, opposite], axis=2)


def _order_of(strings: PauliSum) -> _Order:
    """XX and YY on one pair commute on qubits but not on spins, so they go there and back."""
    letters = letter_matrix(strings.terms, strings.num_qubits)
    rows = np.arange(strings.size)
    distinct_letters = np.unique(4 * letters.indices + letters.data)
    if len(distinct_letters) == len(np.unique(letters.indices)):
        return _Order(letters, rows, share=1.0)
    rows = np.concatenate([rows, rows[::-1]])
    return _Order(letters[rows], rows, share=0.5)


@kernel
def _rotate(spins: Floats, starts: Indices, qubits: Indices, axes: Indices, angles: Floats) -> None:
    """Turns about one axis add up, so a spin is turned only when its axis changes."""
    width = len(spins)
    owed = np.zeros((width, SAMPLES))  # Angles by which each spin has yet to turn.
    limits = np.zeros(width)
    axis_of = np.zeros(width, np.int64)
    product = np.empty(SAMPLES)
    for row in range(len(angles)):
        first, end, angle = starts[row], starts[row + 1], 2 * angles[row]
        limit = abs(angle)
        for k in range(first, end):
            limit *= _LENGTH
            if axis_of[qubits[k]] != axes[k]:
                _turn(spins, owed, limits, qubits[k], axis_of[qubits[k]])
                axis_of[qubits[k]] = axes[k]
        for k in range(first, end):
            for sample in range(SAMPLES):
                product[sample] = angle
            for other in range(first, end):
                if other != k:
                    qubit, axis = qubits[other], axes[other]
                    for sample in range(SAMPLES):
                        product[sample] *= spins[qubit, axis, sample]
            qubit = qubits[k]
            for sample in range(SAMPLES):
                owed[qubit, sample] += product[sample]
            limits[qubit] += limit / _LENGTH
    for qubit in range(width):
        _turn(spins, owed, limits, qubit, axis_of[qubit])


@kernel
def _turn(spins: Floats, owed: Floats, limits: Floats, qubit: int, axis: int) -> None:
    """Turn a spin by the angles that it is owed, of which none is above its limit."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    is_small = limits[qubit] <= _SMALL_ANGLE
    for sample in range(SAMPLES):
        angle = owed[qubit, sample]
        if is_small:
            cos, sin = _cos_and_sin(angle)
        else:
            cos = math.cos(angle)
            sin = math.sin(angle)
        a, b = spins[qubit, first, sample], spins[qubit, second, sample]
        spins[qubit, first, sample] = cos * a - sin * b
        spins[qubit, second, sample] = cos * b + sin * a
        owed[qubit, sample] = 0.0
    limits[qubit] = 0.0


@kernel
def _cos_and_sin(angle: float) -> tuple[float, float]:
    """Sum the series at an eighth of the angle. Unlike the library's functions, this vectorises."""
    part = angle / 8
    square, cos, sin = part * part, 1.0, 1.0
    for power in range(12, 0, -2):
        cos = 1 - cos * square * (1 / (power * (power - 1)))
        sin = 1 - sin * square * (1 / (power * (power + 1)))
    sin *= part
    for _ in range(3):
        cos, sin = 1 - 2 * sin * sin, 2 * sin * cos
    return cos, sin
