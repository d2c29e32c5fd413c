"""Writing a shortened circuit in a device's own gates."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from qiskit_bch._algebra.small_gates.cliffords import (
    ENTANGLERS,
    MOVES,
    SWAP,
    clifford_of,
    inverse,
    local_factors,
    times,
)
from qiskit_bch._algebra.small_gates.paulis import LETTERS, PAULIS
from qiskit_bch._targets.device.angles import Angle, folded
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.links import NativeGate
from qiskit_bch._targets.device.offers import STANDARD_GATES, Offer
from qiskit_bch._targets.device.translation.fusion import PHASE_UNIT
from qiskit_bch._targets.device.translation.one_qubit import Wire, total_angle
from qiskit_bch._targets.device.translation.shortening import Shortened

_PAULI_GATES = {letter: clifford_of(PAULIS[code]) for code, letter in enumerate(LETTERS)}


class Placed(NamedTuple):
    offer: Offer
    qubits: tuple[int, ...]
    angles: tuple[Angle, ...]


class NativeCircuit(NamedTuple):
    """A device's gates and a global phase. ``rounding`` is that of limited one-qubit angles."""

    gates: list[Placed]
    phase: Angle
    rounding: float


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
        self._gates: list[Placed] = []
        self._phase_angles: list[Angle] = []
        self._rounding = 0.0

    def entangle(self, letters: dict[int, str]) -> None:
        """Write (1 + P + Q - PQ) / 2, for the letter of each qubit."""
        gate = self._device.link(*letters).entangler
        axes, factors = _as_entangler(gate.offer.kind, gate.sign)
        wires = [self.wires[qubit] for qubit in gate.qubits]
        signs = [wires[k].align(letters[gate.qubits[k]], axes[k]) for k in (0, 1)]
        self._write(gate, gate.clifford_angles())
        # Negating P multiplies the gate by Q, and negating both multiplies it by -PQ.
        if signs == [-1, -1]:
            self._phase += 8
        for k, wire in enumerate(wires):
            if signs[1 - k] < 0:
                wire.frame = times(wire.frame, _PAULI_GATES[axes[k]])
            wire.frame = times(wire.frame, inverse(factors[k]))

    def rotate(self, letters: dict[int, str], angle: Angle) -> None:
        gate, fold = self._device.link(*letters).rotation, folded(angle)
        assert gate is not None
        assert fold is not None
        sign, size, half_turns = fold
        split = gate.split(size)
        assert split is not None
        ends = [
            (self.wires[qubit], letters[qubit], axis)
            for qubit, axis in zip(gate.qubits, gate.offer.kind[1:].upper(), strict=True)
        ]
        # The qubit that must be turned anyway is turned so as to give the angle the gate's sign.
        ends.sort(key=lambda end: not end[0].is_aligned(*end[1:]))
        sign *= gate.sign * ends[0][0].align(*ends[0][1:])
        ends[1][0].align(*ends[1][1:], sign)
        self._write(gate, [(split.piece,)] * split.pieces)
        self._phase -= 4 * half_turns  # A rotation by π is -iPQ.
        for wire, letter, _ in ends * (half_turns % 2):
            wire.apply(_PAULI_GATES[letter])

    def finish(self, phase: int) -> NativeCircuit:
        for qubit, wire in self.wires.items():
            wire.clear_frame()
            self._flush(qubit)
        phase += self._phase + sum(wire.phase for wire in self.wires.values())
        total = total_angle([phase % 16 * PHASE_UNIT, *self._phase_angles])
        return NativeCircuit(self._gates, total, self._rounding)

    def _write(self, gate: NativeGate, run: Sequence[tuple[Angle, ...]]) -> None:
        for qubit in gate.qubits:
            self._flush(qubit)
        self._gates += [Placed(gate.offer, gate.qubits, angles) for angles in run]

    def _flush(self, qubit: int) -> None:
        for spelling in self.wires[qubit].flush():
            self._gates += [Placed(offer, (qubit,), angles) for offer, angles in spelling.gates]
            self._phase += spelling.phase
            self._rounding += spelling.rounding
            if spelling.phase_angle != 0:
                self._phase_angles.append(spelling.phase_angle)


@cache
def _as_entangler(kind: str, sign: int) -> tuple[str, tuple[int, int]]:
    """Write a native gate as one-qubit gates after an entangler. Return its axes and those."""
    gate = STANDARD_GATES[kind]
    matrix = (type(gate)(sign * math.pi / 2) if gate.params else gate).to_matrix()
    matrix = MOVES[SWAP] @ matrix @ MOVES[SWAP]  # Qiskit's first qubit is the right factor.
    for move, entangler in ENTANGLERS.items():
        if (factors := local_factors(matrix @ entangler)) is not None:
            return move[1:], factors
    raise AssertionError
