"""Pauli strings on one or two qubits.

The code of a string on a pair is that of its first letter plus four times that of its second, so
that XOR multiplies strings.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.complex128]

LETTERS = "IXYZ"
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# In the order of the codes that ``letter_matrix`` gives.
LETTER_MATRICES = PAULIS[[LETTERS.index(letter) for letter in "IZXY"]]
PAIR_PAULIS = np.array([np.kron(PAULIS[code % 4], PAULIS[code // 4]) for code in range(16)])


def code_of(letters: str, qubits: tuple[int, ...]) -> int:
    return sum(LETTERS.index(p) * 4**qubit for p, qubit in zip(letters, qubits, strict=True))


def signed_pauli(matrix: Matrix) -> tuple[int, int]:
    """Return the code and sign of a matrix that is plus or minus a Pauli string."""
    basis = PAULIS if len(matrix) == 2 else PAIR_PAULIS
    overlaps = np.einsum("kij,ji->k", basis, matrix).real
    code = int(np.abs(overlaps).argmax())
    return code, 1 if overlaps[code] > 0 else -1


def anticommute(first: int, second: int) -> bool:
    """Whether two strings on a pair, given by their codes, anticommute."""
    letters = (first % 4, second % 4), (first // 4, second // 4)
    return sum(0 != p != q != 0 for p, q in letters) == 1
