"""Taking the preparation off a circuit V that runs from all zeros.

For any gates P, V|0⟩ = W φ with W = V P† and φ = P|0⟩. So for the state ψ of the claim,

    ‖V|0⟩ - Uψ‖ ≤ ‖(W - U)ψ‖ + ‖φ - ψ‖,

up to phases. P is a guess, and a good one leaves a W that is just the steps.
"""

import math
from collections import deque
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import HGate, UnitaryGate, XGate

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.claim import UNITARY_DIAMETER
from qiskit_bch._circuits.leading import leading_gates
from qiskit_bch._circuits.pieces import (
    Gate,
    Pieces,
    Placed,
    in_runs,
    pieces_of,
    with_qubits_exchanged,
)
from qiskit_bch._circuits.recognising import likeliest
from qiskit_bch._circuits.spins import NEGLIGIBLE
from qiskit_bch._inputs.layouts import Form
from qiskit_bch._inputs.states import label_near, original_preparation, state_of
from qiskit_bch._simulation.states import State

_VECTOR_QUBITS = 22
_SAME_STATE = 0.1  # Past this distance, the circuit prepares another state than was given.


class Preparation(NamedTuple):
    """The circuit's output from zeros is within ``distance`` of that of ``rest`` from ``state``."""

    state: State
    rest: Pieces
    distance: float
    note: str


class _Cut(NamedTuple):
    state: State
    rest: Pieces
    is_clear: bool


def split_off(
    circuit: QuantumCircuit, pieces: Pieces, target: PauliSum, given: State | None
) -> Preparation:
    """``target`` is H·t. Without a ``given`` state, it is the one that the circuit prepares."""
    if given is None:
        cut = _guessed(circuit, pieces, target)
        state, distance = _named(cut.state)
        note = f"the circuit runs from zeros, and its leading gates prepare the state {state.name}"
        return Preparation(state, cut.rest, distance, note)

    note = "the circuit runs from zeros, and is compared with the evolution of initial_state"
    own = _cut(pieces, _gates_of(original_preparation(given)), target)
    if not own.is_clear:
        cut = _guessed(circuit, pieces, target)
        if (distance := _distance(cut.state, given)) < _SAME_STATE:
            return Preparation(given, cut.rest, distance, note)
        if cut.is_clear and distance < math.inf:
            note += f", but its leading gates prepare another state, {_named(cut.state)[0].name}"
    return Preparation(given, own.rest, min(_distance(own.state, given), UNITARY_DIAMETER), note)


def _guessed(circuit: QuantumCircuit, pieces: Pieces, target: PauliSum) -> _Cut:
    """Take a cut after which the steps are plain to see, or else go by how the circuit is built."""
    by_angles = None
    if (leading := leading_gates(pieces, target)) is not None:
        by_angles = _cut(pieces, leading, target)
        if by_angles.is_clear:
            return by_angles
    if (marked := _marked(circuit, pieces.num_qubits)) is not None:
        return _cut(pieces, _gates_of(marked), target)
    return by_angles or _cut(pieces, _first_layer(pieces), target)


def _cut(pieces: Pieces, preparation: list[Placed], target: PauliSum) -> _Cut:
    rest = _without(pieces, preparation)
    is_clear = likeliest(rest, target, with_phase=False).is_clear
    return _Cut(_state_from(preparation, pieces.num_qubits), rest, is_clear)


def _marked(circuit: QuantumCircuit, num_qubits: int) -> QuantumCircuit | None:
    """Return the part before the first barrier, or a first gate that is made of others.

    It must not come again, as a step would.
    """
    parts = [
        list(part)
        for is_barrier, part in groupby(circuit.data, lambda each: each.name == "barrier")
        if not is_barrier
    ]
    parts = [part for part in parts if any(each.name != "measure" for each in part)]
    if len(parts) == 1 and not parts[0][0].is_standard_gate():
        parts = [[each] for each in parts[0] if each.name != "measure"]
    looks = [[(each.name, each.qubits) for each in part] for part in parts]
    if len(parts) < 2 or looks[0] in looks[1:]:
        return None
    has_a_step = looks[0][-len(looks[1]) :] == looks[1]  # Barriers may only follow the steps.
    return _as_preparation(
        circuit, parts[0][: -len(parts[1])] if has_a_step else parts[0], num_qubits
    )


def _first_layer(pieces: Pieces) -> list[Placed]:
    """Return the X gates that qubits begin with, or the H gates if all begin with one."""
    firsts: dict[int, Placed] = {}
    for placed in pieces.gates():
        for wire in placed.wires:
            firsts.setdefault(wire, placed)

    def those_like(matrix: np.ndarray) -> list[Placed]:
        own = (firsts[wire] for wire in firsts if wire < pieces.num_qubits)
        fixed = (each for each in own if len(each.wires) == 1 and not each.gate.is_timed)
        return [each for each in fixed if _gap(each.gate.matrix, matrix) < NEGLIGIBLE]

    hadamards = those_like(HGate().to_matrix())
    return hadamards if len(hadamards) == pieces.num_qubits else those_like(XGate().to_matrix())


def _as_preparation(
    circuit: QuantumCircuit, instructions: list[CircuitInstruction], num_qubits: int
) -> QuantumCircuit | None:
    """Return these instructions on the evolution's qubits, if they can stand alone there."""
    qubits = circuit.qubits
    if circuit.layout is not None:
        qubits = [qubits[k] for k in circuit.layout.initial_index_layout(filter_ancillas=True)]
    place_of = {qubit: place for place, qubit in enumerate(qubits[:num_qubits])}
    preparation = QuantumCircuit(num_qubits)
    for each in instructions:
        if each.clbits or each.is_parameterized() or not place_of.keys() >= set(each.qubits):
            return None
        preparation.append(each.operation, [place_of[qubit] for qubit in each.qubits])
    return preparation


def _gates_of(preparation: QuantumCircuit) -> list[Placed]:
    return list(pieces_of(preparation, preparation.num_qubits, form=Form(prepared=True)).gates())


def _without(pieces: Pieces, preparation: list[Placed]) -> Pieces:
    """Return V P†. The gates that V and P begin with alike cancel."""
    gates = list(pieces.gates())
    queues: list[deque[int]] = [deque() for _ in range(pieces.width)]
    for index, (_, wires) in enumerate(gates):
        for wire in wires:
            queues[wire].append(index)
    cancelled: set[int] = set()
    undone: list[Placed] = []
    blocked: set[int] = set()
    for gate, wires in preparation:
        heads = [queues[wire][0] for wire in wires if queues[wire] and wire not in blocked]
        is_next = len(heads) == len(wires) and len(set(heads)) == 1
        if is_next and _are_equal(gates[heads[0]], Placed(gate, wires)):
            cancelled.add(heads[0])
            for wire in wires:
                queues[wire].popleft()
        else:
            undone.append(Placed(gate.inverse(), wires))
            blocked.update(wires)
    kept = [each for index, each in enumerate(gates) if index not in cancelled]
    lost = math.fsum(gates[index].gate.error for index in cancelled)
    phases = [*pieces.phases, Gate(np.eye(1, dtype=complex), lost)]
    return replace(pieces, in_order=in_runs([*undone[::-1], *kept]), phases=phases)


def _are_equal(first: Placed, second: Placed) -> bool:
    if first.gate.is_timed or first.wires != second.wires:
        return False
    return np.array_equal(first.gate.matrix, second.gate.matrix)


def _state_from(preparation: list[Placed], num_qubits: int) -> State:
    circuit = QuantumCircuit(num_qubits)
    for gate, wires in preparation:
        circuit.append(UnitaryGate(with_qubits_exchanged(gate.matrix), check_input=False), wires)
    state = state_of(circuit, num_qubits, "circuit's preparation")
    name = f"of its first {len(preparation):,} gates, or their equivalent"
    error = state.error + math.fsum(gate.error for gate, _ in preparation)
    return replace(state, name=name, error=error)


def _named(state: State) -> tuple[State, float]:
    """Return the state as a label if it has one, and how far that moves it."""
    if (label := label_near(state)) is None:
        return state, 0.0
    named = state_of(label, state.num_qubits)
    return named, _distance(state, named)


def _distance(first: State, second: State) -> float:
    """Bound the distance of two states up to a phase, or give infinity if there is no telling."""
    errors = 2 * (first.error + second.error)  # They also cover the rounding here.
    by_gates = math.inf
    is_alike = [each.qubits for each in first.gates] == [each.qubits for each in second.gates]
    if is_alike and first.factors is not None and second.factors is not None:
        gates = ((a.matrix, b.matrix) for a, b in zip(first.gates, second.gates, strict=True))
        pairs = [*zip(first.factors, second.factors, strict=True), *gates]
        by_gates = math.fsum(_gap(a, b) for a, b in pairs)
    if by_gates <= errors or first.num_qubits > _VECTOR_QUBITS:
        return by_gates + errors
    return _gap(first.vector(), second.vector()) * (1 + 1e-9) + errors


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    turned = first * np.exp(1j * np.angle(np.vdot(first, second)))
    return float(np.linalg.norm(turned - second))
