"""Preparing a vector of amplitudes, right up to rounding.

Qiskit's ``StatePreparation`` can miss a vector whose amplitudes differ by orders of magnitude, even
by an error of order 1. Rotations about Y and Z that depend on the higher qubits cannot.
"""

from collections.abc import Callable

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._simulation.states import Amplitudes


class VectorPreparation(Gate):
    """Takes all zeros to ``vector`` over its norm, global phase included."""

    def __init__(self, vector: Amplitudes) -> None:
        super().__init__("vector_preparation", (len(vector) - 1).bit_length(), [])
        self._vector = vector.copy()

    def _define(self) -> None:
        # Take the qubits off, lowest first. Each leaves one amplitude for each pair.
        vector, turns, phases = self._vector, [], []
        for _ in range(self.num_qubits):
            is_real = not vector.imag.any()  # Signed turns then do without any phase.
            sizes = vector.real if is_real else np.abs(vector)
            angles = np.zeros(len(vector)) if is_real else np.angle(vector)
            turns.append(2 * np.arctan2(sizes[1::2], sizes[::2]))
            phases.append(angles[1::2] - angles[::2])
            vector = np.hypot(sizes[1::2], sizes[::2]) * np.exp(0.5j * (angles[1::2] + angles[::2]))
        circuit = QuantumCircuit(self.num_qubits, global_phase=np.angle(vector[0]))
        for qubit in reversed(range(self.num_qubits)):
            _multiplex(circuit, circuit.ry, turns[qubit], qubit)
            _multiplex(circuit, circuit.rz, phases[qubit], qubit)
        self.definition = circuit


def _multiplex(circuit: QuantumCircuit, rotate: Callable, angles: Floats, target: int) -> None:
    """Rotate ``target`` by ``angles[k]`` where the qubits above it spell k.

    The angle is a sum over their parities, which the CX gates visit in Gray's order.
    """
    if not angles.any():
        return
    weights = _walsh_weights(angles)
    parities = [index ^ (index >> 1) for index in range(len(angles))]
    for parity, following in zip(parities, [*parities[1:], 0], strict=True):
        rotate(weights[parity], target)
        if parity != following:
            circuit.cx(target + (parity ^ following).bit_length(), target)


def _walsh_weights(values: Floats) -> Floats:
    """Return the w for which values[k] = Σ_j w[j] (-1)^(j·k)."""
    for bit in range((len(values) - 1).bit_length()):
        zero, one = values.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        values = np.stack([zero + one, zero - one], axis=1).ravel() / 2
    return values
