"""The one-qubit Clifford group, by places in ``CLIFFORDS``, and the two-qubit ``MOVES``."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np

from qiskit_bch._algebra.small_gates.paulis import (
    LETTERS,
    PAIR_PAULIS,
    PAULIS,
    Matrix,
    signed_pauli,
)

HALF = np.sqrt(0.5)
SQRT_X = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
QUARTER_RZ = np.diag([HALF - 1j * HALF, HALF + 1j * HALF])


def _controlled(first: int, second: int) -> Matrix:
    """(1 + P + Q - PQ) / 2, for P on the first qubit and Q on the second."""
    codes = [0, first, 4 * second, first + 4 * second]
    return np.tensordot([0.5, 0.5, 0.5, -0.5], PAIR_PAULIS[codes], 1)


ENTANGLERS = {
    f"c{LETTERS[p]}{LETTERS[q]}": _controlled(p, q) for p, q in product((3, 1, 2), repeat=2)
}
SWAP = "swap"
FERMIONIC_SWAP = "fswap"
MOVES = ENTANGLERS | {SWAP: np.eye(4, dtype=complex)[[0, 2, 1, 3]]}
MOVES[FERMIONIC_SWAP] = MOVES[SWAP] @ MOVES["cZZ"]


def _key(matrix: Matrix) -> bytes:
    return np.rint(8 * np.ascontiguousarray(matrix, complex).view(float)).astype(np.int8).tobytes()


def _clifford_group() -> dict[bytes, Matrix]:
    """All 192 one-qubit Clifford matrices, with their phases, each entry correctly rounded."""
    values = np.array([-1, -HALF, -0.5, 0, 0.5, HALF, 1])
    found = {}
    fresh = [np.eye(2, dtype=complex)]
    for matrix in fresh:
        if _key(matrix) not in found:
            nearest = np.abs(matrix.view(float)[..., None] - values).argmin(axis=-1)
            found[_key(matrix)] = values[nearest].view(complex)
            fresh += [SQRT_X @ matrix, QUARTER_RZ @ matrix]
    return found


_GROUP = _clifford_group()
CLIFFORDS = list(_GROUP.values())
_PLACES = {key: place for place, key in enumerate(_GROUP)}
IDENTITY = 0


def clifford_of(matrix: Matrix) -> int:
    return _PLACES[_key(matrix)]


@cache
def times(left: int, right: int) -> int:
    return clifford_of(CLIFFORDS[left] @ CLIFFORDS[right])


@cache
def inverse(clifford: int) -> int:
    return clifford_of(CLIFFORDS[clifford].conj().T)


@cache
def pulled_back(clifford: int, letter: str) -> tuple[str, int]:
    """Return the letter and sign of C† P C."""
    matrix = CLIFFORDS[clifford]
    code, sign = signed_pauli(matrix.conj().T @ PAULIS[LETTERS.index(letter)] @ matrix)
    return LETTERS[code], sign


@cache
def conjugates(move: str) -> tuple[tuple[int, int], ...]:
    """Return the code and sign of M P M, for each code of P."""
    return tuple(signed_pauli(MOVES[move] @ pauli @ MOVES[move]) for pauli in PAIR_PAULIS)


def local_factors(matrix: Matrix) -> tuple[int, int] | None:
    """Write a two-qubit Clifford matrix as a product of one-qubit ones, if it is one."""
    blocks = matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 2, 2)
    largest = blocks[np.abs(blocks).sum(axis=(1, 2)).argmax()]
    second = largest / np.linalg.norm(largest) / HALF
    first = np.einsum("kij,ij->k", blocks, second.conj()).reshape(2, 2) / 2
    if not np.allclose(np.kron(first, second), matrix):
        return None
    return clifford_of(first), clifford_of(second)


def clifford_matrix(name: Any, qubits: tuple[int, ...]) -> Matrix:
    """Return the 4 x 4 matrix of a move or a one-qubit gate, on some of the qubits 0 and 1."""
    if len(qubits) == 2:
        return MOVES[SWAP] @ MOVES[name] @ MOVES[SWAP] if qubits[0] else MOVES[name]
    factors = CLIFFORDS[name], CLIFFORDS[IDENTITY]
    return np.kron(*(factors[::-1] if qubits[0] else factors))
