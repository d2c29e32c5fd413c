"""Channels as real matrices on Pauli strings: T[P, Q] = Tr(P Λ(Q)) / 2ⁿ.

A letter's code is as in ``letter_matrix``, and two letters have the code 4 × first + second.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.small_gates.paulis import LETTER_MATRICES

_I, _Z, _X, _Y = range(4)
# By the size of a matrix. In Qiskit's, the first qubit is the right factor.
_STRINGS = {
    2: LETTER_MATRICES,
    4: np.array(
        [np.kron(second, first) for first in LETTER_MATRICES for second in LETTER_MATRICES]
    ),
}

ZERO = np.array([1.0, 1.0, 0.0, 0.0])  # The mean of each letter in |0⟩.
RESET = np.outer(ZERO, np.eye(4)[_I])


def of_unitary(matrix: NDArray[np.complex128]) -> Floats:
    strings = _STRINGS[len(matrix)]
    turned = matrix @ strings @ matrix.conj().T
    rows = len(strings)
    traces = strings.conj().reshape(rows, -1) @ turned.reshape(rows, -1).T
    return traces.real / len(matrix)


def relaxation(duration: float, t1: float, t2: float) -> Floats:
    """Decay towards |0⟩, and dephasing. No T2 is longer than 2 T1."""
    transfer = np.eye(4)
    transfer[_Z, _Z] = math.exp(-duration / t1)
    transfer[_Z, _I] = 1 - transfer[_Z, _Z]
    transfer[_X, _X] = transfer[_Y, _Y] = math.exp(-duration / min(t2, 2 * t1))
    return transfer


def process_fidelity(transfer: Floats) -> float:
    return float(np.trace(transfer)) / len(transfer)


def side_by_side(first: Floats, second: Floats) -> Floats:
    """Return the channel on two qubits. Leading axes list several channels."""
    product = first[..., :, None, :, None] * second[..., None, :, None, :]
    return product.reshape(*first.shape[:-2], 16, 16)


def with_qubits_exchanged(transfer: Floats) -> Floats:
    codes = np.arange(16).reshape(4, 4).T.ravel()
    return transfer[..., codes[:, None], codes]
