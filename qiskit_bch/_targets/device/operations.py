"""The operations that routing emits and translation takes, and their Clifford algebra.

An operation is (name, qubits, angle), and one of:

- a rotation exp(-i angle P / 2) on one or two qubits, named by the letters of P;
- a one-qubit Clifford gate, named by its place in ``CLIFFORDS``, with no angle;
- one of the two-qubit Clifford gates ``MOVES``, with no angle. Each is its own inverse.

Matrices on a pair have the first qubit as the left factor. The code of a string on a pair is that
of its first letter plus four times that of its second, so that XOR multiplies strings.
"""

from functools import cache
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.complex128]
Operation: TypeAlias = tuple[Any, tuple[int, ...], Any]

LETTERS = "IXYZ"
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
PAIR_PAULIS = np.array([np.kron(PAULIS[code % 4], PAULIS[code // 4]) for code in range(16)])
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
SWAP, FERMIONIC_SWAP = "swap", "fswap"
MOVES = ENTANGLERS | {SWAP: np.eye(4, dtype=complex)[[0, 2, 1, 3]]}
MOVES[FERMIONIC_SWAP] = MOVES[SWAP] @ MOVES["cZZ"]


def _key(matrix: Matrix) -> bytes:
    return np.rint(8 * np.ascontiguousarray(matrix, complex).view(float)).astype(np.int8).tobytes()


def _clifford_group() -> dict[bytes, Matrix]:
    """All 192 one-qubit Clifford matrices, with their phases, each entry correctly rounded."""
    values = np.array([-1, -HALF, -0.5, 0, 0.5, HALF, 1])
    found, fresh = {}, [np.eye(2, dtype=complex)]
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


def signed_pauli(matrix: Matrix) -> tuple[int, int]:
    """Return the code and sign of a matrix that is plus or minus a Pauli string."""
    basis = PAULIS if len(matrix) == 2 else PAIR_PAULIS
    overlaps = np.einsum("kij,ji->k", basis, matrix).real
    code = int(np.abs(overlaps).argmax())
    return code, 1 if overlaps[code] > 0 else -1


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


def anticommute(first: int, second: int) -> bool:
    """Whether two strings on a pair, given by their codes, anticommute."""
    letters = (first % 4, second % 4), (first // 4, second // 4)
    return sum(0 != p != q != 0 for p, q in letters) == 1
