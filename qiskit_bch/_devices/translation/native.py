"""Writing a shortened circuit in a device's own gates."""

import math
from functools import cache
from typing import NamedTuple

from qiskit.circuit.library import get_standard_gate_name_mapping

from qiskit_bch._devices.angles import Angle, folded
from qiskit_bch._devices.device import ROTATION_GATES, Device, NativeGate
from qiskit_bch._devices.operations import (
    ENTANGLERS,
    LETTERS,
    MOVES,
    PAULIS,
    SWAP,
    clifford_of,
    inverse,
    local_factors,
    times,
)
from qiskit_bch._devices.translation.fusion import PHASE_UNIT
from qiskit_bch._devices.translation.one_qubit import Wire, total_angle
from qiskit_bch._devices.translation.shortening import Shortened

_PAULI_GATES = {letter: clifford_of(PAULIS[code]) for code, letter in enumerate(LETTERS)}


class NativeCircuit(NamedTuple):
    """Qiskit's standard gates as (name, qubits, angles), and a global phase."""

    gates: list[tuple[str, tuple[int, ...], tuple[Angle, ...]]]
    phase: Angle


def native_circuit(circuit: Shortened, device: Device) -> NativeCircuit:
    writer = _Writer(device)
    for name, qubits, angle in circuit.operations:
        if len(qubits) == 1:
            wire = writer.wires[qubits[0]]
            wire.apply(name) if angle is None else wire.rotate(name, angle)
        elif angle is None:
            writer.entangle(dict(zip(qubits, name[1:], strict=True)))
        else:
            writer.rotate(dict(zip(qubits, name, strict=True)), angle)
    return writer.finish(circuit.phase)


class _Writer:
    def __init__(self, device: Device) -> None:
        self._device, self._phase = device, 0
        self.wires = {qubit: Wire(basis) for qubit, basis in device.bases.items()}
        self._gates: list[tuple[str, tuple[int, ...], tuple[Angle, ...]]] = []

    def entangle(self, letters: dict[int, str]) -> None:
        """Write (1 + P + Q - PQ) / 2, for the letter of each qubit."""
        gate = self._device.link(*letters).entangler
        axes, factors = _as_entangler(gate.name)
        wires = [self.wires[qubit] for qubit in gate.qubits]
        signs = [wires[k].align(letters[gate.qubits[k]], axes[k]) for k in (0, 1)]
        self._write(gate, (math.pi / 2,) * (gate.name in ROTATION_GATES))
        # Negating P multiplies the gate by Q, and negating both multiplies it by -PQ.
        self._phase += 8 * (signs == [-1, -1])
        for k, wire in enumerate(wires):
            if signs[1 - k] < 0:
                wire.frame = times(wire.frame, _PAULI_GATES[axes[k]])
            wire.frame = times(wire.frame, inverse(factors[k]))

    def rotate(self, letters: dict[int, str], angle: Angle) -> None:
        gate, fold = self._device.link(*letters).rotation, folded(angle)
        assert gate is not None
        assert fold is not None
        sign, size, half_turns = fold
        ends = [
            (self.wires[qubit], letters[qubit], axis)
            for qubit, axis in zip(gate.qubits, gate.name[1:].upper(), strict=True)
        ]
        # The qubit that must be turned anyway is turned so as to make the angle positive.
        ends.sort(key=lambda end: not end[0].is_aligned(*end[1:]))
        sign *= ends[0][0].align(*ends[0][1:])
        ends[1][0].align(*ends[1][1:], sign)
        self._write(gate, (size,))
        self._phase -= 4 * half_turns  # A rotation by π is -iPQ.
        for wire, letter, _ in ends * (half_turns % 2):
            wire.apply(_PAULI_GATES[letter])

    def finish(self, phase: int) -> NativeCircuit:
        for qubit, wire in self.wires.items():
            wire.clear_frame()
            self._flush(qubit)
        phase += self._phase + sum(wire.phase for wire in self.wires.values())
        angles = [angle for wire in self.wires.values() for angle in wire.phase_angles]
        return NativeCircuit(self._gates, total_angle([phase % 16 * PHASE_UNIT, *angles]))

    def _write(self, gate: NativeGate, angles: tuple[Angle, ...]) -> None:
        for qubit in gate.qubits:
            self._flush(qubit)
        self._gates.append((gate.name, gate.qubits, angles))

    def _flush(self, qubit: int) -> None:
        self._gates += [(name, (qubit,), angles) for name, angles in self.wires[qubit].flush()]


@cache
def _as_entangler(name: str) -> tuple[str, tuple[int, int]]:
    """Write a native gate as one-qubit gates after an entangler. Return its axes and those."""
    gate = get_standard_gate_name_mapping()[name]
    matrix = (type(gate)(math.pi / 2) if gate.params else gate).to_matrix()
    matrix = MOVES[SWAP] @ matrix @ MOVES[SWAP]  # Qiskit's first qubit is the right factor.
    for move, entangler in ENTANGLERS.items():
        if (factors := local_factors(matrix @ entangler)) is not None:
            return move[1:], factors
    raise AssertionError
