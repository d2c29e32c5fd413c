"""Product formulas as users write them, with no code from the package."""

from itertools import pairwise

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

_NAMED = {"X", "Y", "Z", "XX", "YY", "ZZ", "ZX"}


def sweeps(order):
    """Return the weights of a step's sweeps, which go forward and backward in turn."""
    if order <= 2:
        return [1 / order] * order
    outer = 1 / (4 - 4 ** (1 / (order - 1)))
    weights = outer, outer, 1 - 4 * outer, outer, outer
    return [weight * each for weight in weights for each in sweeps(order - 2)]


def rotations(terms, time, steps, order=2):
    """Return (letters, qubits, angle) for each rotation gate."""
    step = [
        (letters, qubits, 2 * size.real * weight * time / steps)
        for turn, weight in enumerate(sweeps(order))
        for letters, qubits, size in terms[:: -1 if turn % 2 else 1]
    ]
    return step * steps


def joined(listed):
    """Merge each rotation into an earlier one about its string, if all between commute with it."""
    result, history = [], {}
    for letters, qubits, angle in listed:
        mine, match = dict(zip(qubits, letters, strict=True)), None
        nearby = {k for qubit in qubits for k in history.get(qubit, [])[-12:]}
        for k in sorted(nearby, reverse=True)[:12]:
            other = dict(zip(result[k][1], result[k][0], strict=True))
            if other == mine:
                match = k
            if other == mine or sum(other.get(q, p) != p for q, p in mine.items()) % 2:
                break
        if match is None:
            for qubit in qubits:
                history.setdefault(qubit, []).append(len(result))
            result.append((letters, qubits, angle))
        else:
            result[match] = letters, qubits, result[match][2] + angle
    return result


def written(listed, width, style="gates"):
    """``style`` is gates, ladders or matrices. What it cannot do is written as a ladder."""
    circuit = QuantumCircuit(width)
    for letters, qubits, angle in listed:
        if not letters:
            circuit.global_phase -= angle / 2
        elif style == "gates" and letters in _NAMED:
            getattr(circuit, f"r{letters.lower()}")(angle, *qubits)
        elif style == "matrices" and len(letters) <= 2:
            circuit.unitary(expm(-0.5j * angle * SparsePauliOp(letters[::-1]).to_matrix()), qubits)
        else:
            _ladder(circuit, letters, qubits, angle)
    return circuit


def by_hand(hamiltonian, time, steps, order=2, style="gates", merged=False):
    listed = rotations(hamiltonian.to_sparse_list(), time, steps, order)
    return written(joined(listed) if merged else listed, hamiltonian.num_qubits, style)


def on_an_ancilla(listed, width):
    """Collect the parity of each string of several letters on one more qubit."""
    circuit = QuantumCircuit(width + 1)
    for letters, qubits, angle in listed:
        if len(letters) <= 1:
            circuit.compose(written([(letters, qubits, angle)], width + 1), inplace=True)
            continue
        collecting = QuantumCircuit(width + 1)
        _change_basis(collecting, letters, qubits, 1)
        collecting.cx(qubits, width)
        circuit.compose(collecting, inplace=True)
        circuit.rz(angle, width)
        circuit.compose(collecting.inverse(), inplace=True)
    return circuit


def _change_basis(circuit, letters, qubits, sign):
    for letter, qubit in zip(letters, qubits, strict=True):
        if letter == "X":
            circuit.h(qubit)
        elif letter == "Y":
            circuit.rx(sign * np.pi / 2, qubit)


def _ladder(circuit, letters, qubits, angle):
    _change_basis(circuit, letters, qubits, 1)
    for pair in pairwise(qubits):
        circuit.cx(*pair)
    circuit.rz(angle, qubits[-1])
    for pair in list(pairwise(qubits))[::-1]:
        circuit.cx(*pair)
    _change_basis(circuit, letters, qubits, -1)
