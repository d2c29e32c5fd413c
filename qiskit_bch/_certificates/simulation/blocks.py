"""Gates on a line of sites, fused into small matrices on neighbouring sites."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from qiskit_bch._certificates.simulation.dense import product_rounding
from qiskit_bch._certificates.states import Amplitudes, MatrixGate
from qiskit_bch._formulas.rotations import Rotation

PAULIS = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]).astype(complex),
}
_SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]


@dataclass(eq=False)
class Block:
    """A unitary on ``sites``, to within ``error``. The first site is an index's highest bit."""

    sites: range
    matrix: Amplitudes
    error: float = 0.0


def rotation_blocks(rotations: Iterable[Rotation], site_of: Sequence[int]) -> list[Block]:
    def block(letters: str, qubits: Sequence[int], angle: float) -> Block:
        letter_at = {site_of[qubit]: p for p, qubit in zip(letters, qubits, strict=True)}
        sites = range(min(letter_at), max(letter_at) + 1)
        string = _string_matrix("".join(letter_at.get(site, "I") for site in sites))
        identity = _string_matrix("I" * len(sites))
        return Block(sites, math.cos(angle / 2) * identity - 1j * math.sin(angle / 2) * string)

    return _fused(block(*rotation) for rotation in rotations)


def gate_blocks(gates: Iterable[MatrixGate], site_of: Sequence[int]) -> list[Block]:
    return _fused(block for gate in gates for block in _gathered(gate, site_of))


def _gathered(gate: MatrixGate, site_of: Sequence[int]) -> Iterator[Block]:
    """Swap a gate's qubits next to each other, apply it, and swap them back."""
    count = len(gate.qubits)
    sites = [site_of[qubit] for qubit in reversed(gate.qubits)]
    axes = np.argsort(sites).tolist()
    matrix = gate.matrix.reshape([2] * 2 * count).transpose(axes + [count + a for a in axes])
    first = min(sites)
    swaps = [s for k, site in enumerate(sorted(sites)) for s in range(site - 1, first + k - 1, -1)]
    yield from (Block(range(site, site + 2), _SWAP) for site in swaps)
    yield Block(range(first, first + count), matrix.reshape(1 << count, -1))
    yield from (Block(range(site, site + 2), _SWAP) for site in reversed(swaps))


def _fused(blocks: Iterable[Block]) -> list[Block]:
    """Multiply each block into the latest one on its sites, where that holds them all."""
    result: list[Block] = []
    latest: dict[int, Block] = {}
    for block in blocks:
        host = latest.get(block.sites[0])
        if host is None or any(latest.get(site) is not host for site in block.sites):
            result.append(host := block)
            latest.update(dict.fromkeys(block.sites, block))
        else:
            before = 1 << block.sites[0] - host.sites[0]
            rows = host.matrix.reshape(before, len(block.matrix), -1)
            host.matrix = (block.matrix @ rows).reshape(host.matrix.shape)
        host.error += 3 * product_rounding(len(host.matrix))
    return result


@cache
def _string_matrix(letters: str) -> Amplitudes:
    return reduce(np.kron, (PAULIS[letter] for letter in letters)).astype(complex)
