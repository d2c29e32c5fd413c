"""Gates fused into small matrices on paths of a tree."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import pairwise

import numpy as np

from qiskit_bch._algebra.small_gates import paulis
from qiskit_bch._formulas.rotations import Rotation
from qiskit_bch._simulation.dense import product_rounding
from qiskit_bch._simulation.networks.tree import Tree
from qiskit_bch._simulation.states import Amplitudes, MatrixGate

PAULIS = dict(zip(paulis.LETTERS, paulis.PAULIS, strict=True))
_SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]


@dataclass(eq=False)
class Block:
    """A unitary on a ``path``, to within ``error``. The first node is an index's highest bit."""

    path: tuple[int, ...]
    matrix: Amplitudes
    error: float = 0.0

    def reversed(self) -> "Block":
        count = len(self.path)
        axes = [*range(count)][::-1] + [*range(count, 2 * count)][::-1]
        matrix = self.matrix.reshape([2] * 2 * count).transpose(axes).reshape(self.matrix.shape)
        return Block(self.path[::-1], matrix, self.error)


def rotation_blocks(rotations: Iterable[Rotation], tree: Tree) -> list[Block]:
    def block(letters: str, qubits: Sequence[int], angle: float) -> Block:
        letter_at, path = dict(zip(qubits, letters, strict=True)), tree.path_through(qubits)
        assert path is not None
        string = _string_matrix("".join(letter_at.get(node, "I") for node in path))
        identity = _string_matrix("I" * len(path))
        return Block(path, math.cos(angle / 2) * identity - 1j * math.sin(angle / 2) * string)

    return _fused(block(*rotation) for rotation in rotations)


def gate_blocks(gates: Iterable[MatrixGate], tree: Tree) -> list[Block]:
    """Take gates on one or two qubits."""
    return _fused(block for gate in gates for block in _swapped_together(gate, tree))


def _swapped_together(gate: MatrixGate, tree: Tree) -> Iterator[Block]:
    path = tree.path(gate.qubits[-1], gate.qubits[0])
    swaps = list(pairwise(path[:-1]))
    yield from (Block(pair, _SWAP) for pair in swaps)
    yield Block(tuple(path[-2:]), gate.matrix)
    yield from (Block(pair, _SWAP) for pair in reversed(swaps))


def _fused(blocks: Iterable[Block]) -> list[Block]:
    """Multiply each block into the latest one on its nodes, where that holds them all."""
    result: list[Block] = []
    latest: dict[int, Block] = {}
    for block in blocks:
        host = latest.get(block.path[0])
        if host is None or any(latest.get(node) is not host for node in block.path):
            result.append(host := block)
            latest.update(dict.fromkeys(block.path, block))
        else:
            first, last = (host.path.index(block.path[end]) for end in (0, -1))
            matrix = block.matrix if first <= last else block.reversed().matrix
            rows = host.matrix.reshape(1 << min(first, last), len(matrix), -1)
            host.matrix = (matrix @ rows).reshape(host.matrix.shape)
        host.error += 3 * product_rounding(len(host.matrix))
    return result


@cache
def _string_matrix(letters: str) -> Amplitudes:
    return reduce(np.kron, (PAULIS[letter] for letter in letters)).astype(complex)
