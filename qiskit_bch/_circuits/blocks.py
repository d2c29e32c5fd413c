"""Listing any circuit, block by block, as rotations on one or two qubits.

A block is a stretch of gates on one pair. Cartan's decomposition makes it a coupling N between
one-qubit unitaries. Each qubit carries a *pending* unitary from block to block, as a Clifford gate
is carried in ``listing.py``. It takes up whatever keeps N a product of commuting Pauli rotations,
so the rotations left over are small if the circuit's steps were. Every block is then measured:

    ‖block (pending before) - exp(iφ) (pending after) rotations‖ ≤ error.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.synthesis import TwoQubitWeylDecomposition

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.small_gates.cliffords import MOVES, SWAP
from qiskit_bch._algebra.small_gates.operations import ROUNDING_PER_PRODUCT, Operation, product_of
from qiskit_bch._algebra.small_gates.paulis import LETTERS, PAIR_PAULIS, PAULIS, Matrix
from qiskit_bch._circuits import spins
from qiskit_bch._circuits.cliffords import Tableau, word_of
from qiskit_bch._circuits.listing import Collector, Listing
from qiskit_bch._circuits.pieces import Gate, Piece, Pieces
from qiskit_bch._circuits.spins import CLIFFORDS, on_pair
from qiskit_bch._circuits.splitting import IDENTITY, misfit_of, pauli_weights

_NOISE = 1e-13  # In the angles of a coupling.
_ALIKE = 1e-6  # Angles that agree so closely suggest a symmetry, which is then checked.
_DOMINANT = 10
# A swap, but for its phase.
_EXCHANGE: list[Operation] = [(2 * letter, (0, 1), math.pi / 2) for letter in "XYZ"]
_SQUARES = PAIR_PAULIS[[5, 10, 15]]  # XX, YY and ZZ.

Block = tuple[Piece, ...]  # On the wires 0 and 1.


class _Cartan(NamedTuple):
    """``matrix`` ∝ ``after`` exp(-i Σ ``angles[k]`` σ_k σ_k / 2) ``before``.

    The angles have one sign, and fall in size. The block is within ``error`` of the matrix, and
    then a swap if it ``swaps``.
    """

    matrix: Matrix
    error: float
    swaps: bool
    before: tuple[Matrix, Matrix]
    angles: Floats
    after: tuple[Matrix, Matrix]


def listing_by_blocks(pieces: Pieces) -> Listing:
    return _Walk(pieces).listing()


class _Walk:
    def __init__(self, pieces: Pieces) -> None:
        self._pieces, self._collector = pieces, Collector(pieces)
        self._strings = Tableau(pieces.width)  # It stays the identity, and only spells strings.
        self._held = list(range(pieces.width))  # The wire on which each wire's state started.
        self._pending = [IDENTITY] * pieces.width  # By that first wire.

    def listing(self) -> Listing:
        pieces = self._pieces
        is_routed = pieces.outputs != list(range(pieces.width))
        cartan_of = cache(partial(_cartan_of, is_routed=is_routed))
        for block, wires in _blocks(pieces):
            if len(wires) == 2:
                self._pass(cartan_of(block), *wires)
            else:
                self._release(self._held[wires[0]], block[0].gates)
        outputs = np.argsort(self._held)[: pieces.num_qubits].tolist()
        for qubit, wire in enumerate(pieces.outputs):
            if (held := self._held[wire]) != qubit:
                self._emit(_EXCHANGE, (held, qubit), MOVES[SWAP], PAIR_PAULIS[0], 0.0)
                self._held[self._held.index(qubit)], self._held[wire] = held, qubit
        listing = self._collector.listing()._replace(is_blurred=True, is_by_blocks=True)
        return listing if outputs == pieces.outputs else listing._replace(other_outputs=(*outputs,))

    def _pass(self, cartan: _Cartan, first: int, second: int) -> None:
        a, b = qubits = self._held[first], self._held[second]
        pending = self._pending
        entering = cartan.before[0] @ pending[a], cartan.before[1] @ pending[b]
        (g, h), coupling = _passing(cartan.angles, *entering)
        rotations = spins.fewest_rotations(g.conj().T @ entering[0], 0)
        rotations += spins.fewest_rotations(h.conj().T @ entering[1], 1)
        whole = cartan.matrix @ on_pair(pending[a], pending[b])
        pending[a], pending[b] = _unitary(cartan.after[0] @ g), _unitary(cartan.after[1] @ h)
        left = on_pair(pending[a], pending[b])
        self._emit(rotations + coupling, qubits, whole, left, cartan.error)
        if cartan.swaps:
            self._held[first], self._held[second] = b, a

    def _release(self, qubit: int, last_run: tuple[Gate, ...]) -> None:
        """List what is pending on a qubit at the end."""
        matrix, error = _product((Piece(last_run, (0,)),))
        whole = matrix @ on_pair(self._pending[qubit], IDENTITY)
        rotations = spins.fewest_rotations(whole[::2, ::2])
        self._emit(rotations, (qubit,), whole, PAIR_PAULIS[0], error)

    def _emit(
        self,
        rotations: list[Operation],
        qubits: tuple[int, ...],
        whole: Matrix,
        left: Matrix,
        error: float,
    ) -> None:
        """List rotations for which ``whole`` ∝ ``left`` rotations, and charge what they miss."""
        phase, misfit = misfit_of(whole, left @ product_of(rotations), len(rotations) + 4)
        self._collector.count(phase, error + misfit)
        for letters, places, angle in rotations:
            self._collector.rotate(self._strings.image(word_of(letters, places), qubits), angle)


def _blocks(pieces: Pieces) -> Iterator[tuple[Block, tuple[int, ...]]]:
    """Yield the blocks in an order in which they can act, and then each wire's last run."""
    runs: defaultdict[int, tuple[Gate, ...]] = defaultdict(tuple)
    pair_of: dict[int, tuple[int, ...]] = {}
    growing: dict[tuple[int, ...], list[Piece]] = {}
    for gates, wires in pieces.in_order:
        if len(wires) == 1:
            runs[wires[0]] += gates
            continue
        if wires not in growing and wires[::-1] not in growing:
            for wire in wires:
                if (ended := pair_of.get(wire, ())) in growing:
                    yield tuple(growing.pop(ended)), ended
            growing[wires] = []
            pair_of.update(dict.fromkeys(wires, wires))
        pair = pair_of[wires[0]]
        growing[pair] += [Piece(runs.pop(w), (k,)) for k, w in enumerate(pair) if w in runs]
        growing[pair].append(Piece(gates, (0, 1) if wires == pair else (1, 0)))
    for pair, block in growing.items():
        yield tuple(block), pair
    for wire in range(pieces.width):
        yield (Piece(runs[wire], (0,)),), (wire,)


def _product(block: Block) -> tuple[Matrix, float]:
    """Return a block's matrix, and a bound on its error."""
    matrix, error = PAIR_PAULIS[0], 0.0
    for gates, wires in block:
        for gate in gates:
            factor = gate.matrix
            if wires == (1, 0):
                factor = MOVES[SWAP] @ factor @ MOVES[SWAP]
            elif len(wires) == 1:
                factor = on_pair(IDENTITY, factor) if wires[0] else on_pair(factor, IDENTITY)
            matrix, error = factor @ matrix, error + gate.error + ROUNDING_PER_PRODUCT
    return matrix, error


def _cartan_of(block: Block, is_routed: bool) -> _Cartan:
    """Unless the circuit is routed, a strong coupling is likelier than a swap and a weak one."""
    matrix, error = _product(block)
    plain = _decomposed(matrix, error)
    strength = np.abs(plain.angles).sum()
    if strength < 3 * math.pi / 4:  # A swap's is twice that.
        return plain
    swapped = _decomposed(MOVES[SWAP] @ matrix, error)._replace(swaps=True)
    return swapped if is_routed or 3 * np.abs(swapped.angles).sum() < strength else plain


def _decomposed(matrix: Matrix, error: float) -> _Cartan:
    left, _, right = np.linalg.svd(matrix)
    try:
        weyl = TwoQubitWeylDecomposition(left @ right, fidelity=None)
    except QiskitError:  # The whole block is then charged as a misfit.
        return _Cartan(matrix, error, False, (IDENTITY,) * 2, np.zeros(3), (IDENTITY,) * 2)
    angles, flip = -2 * np.array([weyl.a, weyl.b, weyl.c]), IDENTITY
    if weyl.c < 0:  # Z on one qubit turns XX and YY round.
        angles, flip = angles * [-1, -1, 1], PAULIS[3]
    before, after = (flip @ weyl.K2l, weyl.K2r), (weyl.K1l @ flip, weyl.K1r)
    return _Cartan(matrix, error, False, before, angles, after)


def _passing(
    angles: Floats, first: Matrix, second: Matrix
) -> tuple[tuple[Matrix, Matrix], list[Operation]]:
    """Return a g ⊗ h near the entering unitaries, and the coupling as rotations in its basis."""
    if abs(angles[0]) <= _NOISE:
        return (first, second), []
    generator = (angles @ _SQUARES.reshape(3, 16)).reshape(4, 4)
    for pair in _symmetries(angles, first, second):
        basis = on_pair(*pair)
        table = pauli_weights(basis.conj().T @ generator @ basis).reshape(4, 4).T
        rotations: list[Operation] = []
        for _ in range(3):  # Strings with no letter in common commute.
            row, column = divmod(int(np.argmax(np.abs(table))), 4)
            if abs(angle := float(table[row, column])) <= _NOISE:
                return pair, rotations
            rotations.append((LETTERS[row] + LETTERS[column], (0, 1), angle))
            table[row, column] = 0
            if max(np.abs(table[row]).max(), np.abs(table[:, column]).max()) > _NOISE:
                break
        else:
            break
    return pair, rotations


def _symmetries(angles: Floats, first: Matrix, second: Matrix) -> Iterator[tuple[Matrix, Matrix]]:
    """Yield the nearest Clifford gates, after the turns that the coupling may commute with.

    XX alone commutes with any turns about X. XX + YY commutes with one turn of both qubits about
    Z, and so on. The freest guess comes first, and the last has no turns, and so always holds.
    """
    x, y, z = np.abs(angles).tolist()
    rests = spins.over_each_clifford(first), spins.over_each_clifford(second)
    if x > _DOMINANT * y:
        turns = [rest * [1, 1, 0, 0] for rest in rests]
        best = [int(np.argmax(np.square(each).sum(axis=1))) for each in turns]
        g, h = (spins.matrix_of(t[k]) @ CLIFFORDS[k] for t, k in zip(turns, best, strict=True))
        yield g, h
    is_free = [True, y - z < _ALIKE * x and y > _NOISE, x - z < _ALIKE * x, x - y < _ALIKE * x]
    if any(is_free[1:]):
        ones, others = rests[0] * is_free, rests[1] * is_free
        overlaps = ones @ others.T
        lengths = np.square(ones).sum(axis=1)[:, None] + np.square(others).sum(axis=1)
        j, k = divmod(int(np.argmax(lengths + 2 * np.abs(overlaps))), len(CLIFFORDS))
        turn = spins.matrix_of(ones[j] + math.copysign(1, overlaps[j, k]) * others[k])
        yield turn @ CLIFFORDS[j], turn @ CLIFFORDS[k]
    yield spins.nearest_clifford(first), spins.nearest_clifford(second)


def _unitary(matrix: Matrix) -> Matrix:
    """Keep rounding from building up in a pending unitary."""
    return spins.matrix_of(spins.quaternion_of(matrix))
