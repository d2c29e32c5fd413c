"""Making each constant gate a Clifford gate again, after a transpiler has resynthesised them.

A block on two qubits then has inner gates at any angle, and its outer ones are merged with those
of its neighbours. So each wire carries a *pending* unitary, and every block is written as

    block (pending before) ≈ (pending after) K,        for a Clifford gate K.

The pending unitaries are guesses. What each block misses is measured, and joins its error.
"""

import cmath
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.small_gates.operations import ROUNDING_PER_PRODUCT
from qiskit_bch._algebra.small_gates.paulis import LETTERS, PAIR_PAULIS, PAULIS, Matrix
from qiskit_bch._circuits.cliffords import clifford_near
from qiskit_bch._circuits.pieces import Gate, Piece, Pieces, with_qubits_exchanged
from qiskit_bch._circuits.spins import CLIFFORDS, on_pair
from qiskit_bch._circuits.splitting import IDENTITY, misfit_of

_NEAR = 1e-3  # A block that is further from every Clifford gate stays as it is.


class _Block(NamedTuple):
    wires: tuple[int, ...]
    matrix: Matrix


def snapped(pieces: Pieces) -> Pieces:
    """Return the same circuit at its longest time, to within the errors that it lists."""
    walk = _Walk(pieces.width)
    for gate, wires in pieces.gates():
        walk.add(gate, wires)
    for wire in range(pieces.width):
        walk.release(wire)
    lost = Gate(np.eye(1, dtype=complex), walk.error)
    return replace(pieces, in_order=walk.in_order, phases=[*pieces.phases, lost])


class _Walk:
    """A wire is in an open block, or else has a pending unitary."""

    def __init__(self, width: int) -> None:
        self.in_order: list[Piece] = []
        self.error = 0.0
        self._pending = [IDENTITY] * width
        self._blocks: dict[int, _Block] = {}
        self._known: dict[bytes, Gate] = {}

    def add(self, gate: Gate, wires: tuple[int, ...]) -> None:
        if gate.is_timed:
            self._add_timed(gate, wires)
            return
        self.error += gate.error + ROUNDING_PER_PRODUCT
        block = self._blocks.get(wires[0])
        if block is None and len(wires) == 1:
            self._pending[wires[0]] = gate.matrix @ self._pending[wires[0]]
            return
        if block is None or not set(wires) <= set(block.wires):
            block = self._opened(wires)
        grown = block._replace(matrix=_on_block(gate.matrix, wires, block) @ block.matrix)
        self._blocks.update(dict.fromkeys(block.wires, grown))

    def release(self, wire: int) -> None:
        self._close(wire)
        self.in_order.append(Piece((Gate(self._pending[wire]),), (wire,)))
        self._pending[wire] = IDENTITY

    def _add_timed(self, gate: Gate, wires: tuple[int, ...]) -> None:
        """What stays pending must commute with the rotation, or else is charged."""
        if len(wires) == 1:
            (wire,) = wires
            self._close(wire)
            axis, pending = PAULIS[LETTERS.index(gate.axis)], self._pending[wire]
            rests = pending @ np.conj(CLIFFORDS).swapaxes(1, 2)
            best = int(np.argmin(np.abs(rests @ axis - axis @ rests).sum(axis=(1, 2))))
            self._pending[wire] = rest = rests[best]
            self._emit(CLIFFORDS[best], wires)
            self.error += float(np.linalg.norm(rest @ gate.matrix - gate.matrix @ rest))
            self.error += 2 * ROUNDING_PER_PRODUCT
        else:
            for wire in wires:
                self.release(wire)
        self.in_order.append(Piece((gate,), wires))

    def _opened(self, wires: tuple[int, ...]) -> _Block:
        for wire in wires:
            self._close(wire)
        return _Block(wires, on_pair(*(self._pending[wire] for wire in wires)))

    def _close(self, wire: int) -> None:
        if (block := self._blocks.get(wire)) is None:
            return
        frames = _frames_of(block.matrix)
        for each, frame in zip(block.wires, frames, strict=True):
            del self._blocks[each]
            self._pending[each] = frame
        rest = on_pair(*frames).conj().T @ block.matrix
        clifford = clifford_near(rest, _NEAR)
        matrix = rest if clifford is None else clifford.matrix
        phase, misfit = misfit_of(block.matrix, on_pair(*frames) @ matrix, 3)
        self.error += misfit
        self._pending[wire] = cmath.exp(1j * phase) * self._pending[wire]
        self._emit(matrix, block.wires)

    def _emit(self, matrix: Matrix, wires: tuple[int, ...]) -> None:
        """Equal gates are one object, so that each is split only once."""
        gate = self._known.setdefault(matrix.tobytes(), Gate(matrix))
        self.in_order.append(Piece((gate,), wires))


def _on_block(matrix: Matrix, wires: tuple[int, ...], block: _Block) -> Matrix:
    if len(wires) == 2:
        return matrix if wires == block.wires else with_qubits_exchanged(matrix)
    if wires[0] == block.wires[0]:
        return on_pair(matrix, IDENTITY)
    return on_pair(IDENTITY, matrix)


def _frames_of(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """If the matrix is (g ⊗ h) K, it takes every Pauli string to a product of axes of g and h."""
    images = (matrix @ PAIR_PAULIS @ matrix.conj().T).reshape(16, 16)
    weights = (images @ PAIR_PAULIS.reshape(16, 16).conj().T).real.reshape(16, 4, 4)
    on_first, on_second = weights[:, :, 1:], weights.swapaxes(1, 2)[:, :, 1:]
    return _frame_with(on_first.reshape(-1, 3)), _frame_with(on_second.reshape(-1, 3))


def _frame_with(vectors: np.ndarray) -> Matrix:
    """Return a unitary that turns Z to the longest of some vectors, and X to one across it."""
    z = _longest(vectors)
    x = _longest(vectors - np.outer(vectors @ z, z))
    along, across = (np.tensordot(axis, PAULIS[1:], 1) for axis in (z, x))
    up = _longest((IDENTITY + along).T)
    return np.column_stack([up, across @ up])


def _longest(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=1)
    return np.asarray(vectors[lengths.argmax()] / lengths.max())
