"""Checking and converting the arguments that are states."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any, TypeAlias

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_bch._inputs.unrolling.gates import (
    AER_GATES,
    NARROW_GATES,
    PlainGate,
    PlainGates,
    append_gates,
)
from qiskit_bch._inputs.vector_preparation import VectorPreparation
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._simulation.states import Amplitudes, MatrixGate, State

_OneState: TypeAlias = str | Statevector | QuantumCircuit | np.ndarray | Sequence[complex]
StateLike: TypeAlias = _OneState | Sequence[_OneState]

MAX_PREPARATION_GATES = 1_000_000
_HALF = np.sqrt(0.5)
_FACTORS = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (_HALF, _HALF),
    "-": (_HALF, -_HALF),
    "r": (_HALF, 1j * _HALF),
    "l": (_HALF, -1j * _HALF),
}
_NORM_TOLERANCE = 1e-6  # As for single precision. What is missing from the norm is counted.
_SHOWN_LETTERS = 24
_UNROLLED_QUBITS = 14  # A longer vector's preparation stays one gate, for the transpiler.
_ROUNDING_PER_ENTRY = 8 * UNIT_ROUNDOFF


def states_of(name: str, states: StateLike, num_qubits: int) -> tuple[State, ...]:
    """Read the argument called ``name``: one state, or a list of them."""
    if not is_list_of_states(states):
        return (state_of(states, num_qubits, name),)
    if not len(states):
        raise ValueError(f"{name} must hold at least one state, got none")
    return tuple(state_of(each, num_qubits, f"{name}[{k}]") for k, each in enumerate(states))


def is_list_of_states(states: Any) -> bool:
    """A list of numbers is one state, and so is a column. A matrix has a state in each row."""
    if isinstance(states, np.ndarray):
        if states.ndim == 0 or states.shape[1:] == (1,):
            return False
    elif isinstance(states, str) or not isinstance(states, Sequence):
        return False
    return len(states) == 0 or not isinstance(states[0], Number)


def state_of(state: Any, num_qubits: int, name: str = "initial_state") -> State:
    if isinstance(state, str):
        return _from_label(name, state, num_qubits)
    if isinstance(state, Instruction):
        gate, state = state, QuantumCircuit(state.num_qubits, state.num_clbits)
        state.append(gate, state.qubits, state.clbits)
    if isinstance(state, QuantumCircuit):
        return _from_circuit(name, state, num_qubits)
    return _from_vector(name, _amplitudes_of(name, state), num_qubits)


def label_near(state: State) -> str | None:
    """Return the label of a product of Pauli eigenstates that is the state, but for rounding."""
    if state.factors is None or state.gates:
        return None
    overlaps = np.abs(state.factors @ np.array(list(_FACTORS.values())).conj().T)
    if overlaps.max(axis=1).min(initial=1) < 1 - _ROUNDING_PER_ENTRY * 64:
        return None
    return "".join(list(_FACTORS)[k] for k in overlaps.argmax(axis=1)[::-1])


def preparation_of(state: State) -> QuantumCircuit:
    """Return a circuit that prepares the state from all zeros, up to a phase."""
    circuit = QuantumCircuit(state.num_qubits)
    if state.factors is None:
        circuit.append(VectorPreparation(state.vector()), circuit.qubits)
        return circuit
    for qubit, (zero, one) in enumerate(state.factors):
        if one:
            circuit.u(2 * np.arctan2(abs(one), abs(zero)), np.angle(one) - np.angle(zero), 0, qubit)
    for qubits, matrix in state.gates:
        circuit.append(UnitaryGate(matrix, check_input=False), qubits)
    return circuit


def original_preparation(state: State) -> QuantumCircuit:
    """As :func:`preparation_of`, in the user's own gates: a transpiler would round matrices."""
    circuit = preparation_of(replace(state, gates=()))
    for gate, original in zip(state.gates, state.originals, strict=True):
        circuit.append(original, gate.qubits)
    is_short_vector = state.factors is None and state.num_qubits <= _UNROLLED_QUBITS
    return plain_preparation(circuit) if state.gates or is_short_vector else circuit


def plain_preparation(state: Any) -> QuantumCircuit:
    """Return gates for an ``initial_state``, phase included, that all simulators read alike."""
    name = "initial_state"
    if isinstance(state, QuantumCircuit):
        circuit = state
    elif isinstance(state, str):
        circuit = preparation_of(_from_label(name, state, len(state)))
    else:
        vector = _amplitudes_of(name, state)
        circuit = QuantumCircuit((len(vector) - 1).bit_length())
        _from_vector(name, vector, circuit.num_qubits)  # For its checks.
        circuit.append(VectorPreparation(vector), circuit.qubits)
    plain = circuit.copy_empty_like()
    plain.global_phase = 0
    append_gates(plain, _checked(name, _preparing_gates(name, circuit, AER_GATES)), plain.qubits)
    return plain


def _check_width(name: str, width: int, num_qubits: int) -> None:
    if width != num_qubits:
        raise ValueError(f"{name} must have the hamiltonian's {num_qubits} qubits, got {width}")


def _from_label(name: str, label: str, num_qubits: int) -> State:
    if unknown := sorted(set(label) - set(_FACTORS)):
        raise ValueError(
            f"{name} as a label takes the letters 0, 1, +, -, r and l, got {unknown[0]!r}"
        )
    _check_width(name, len(label), num_qubits)
    factors = np.array([_FACTORS[letter] for letter in reversed(label)], complex).reshape(-1, 2)
    shown = label if len(label) <= _SHOWN_LETTERS else f"{label[:10]}...{label[-10:]}"
    return State(f"|{shown}>", num_qubits, factors, error=_ROUNDING_PER_ENTRY * num_qubits)


def _amplitudes_of(name: str, state: Any) -> Amplitudes:
    try:
        return Statevector(list(state) if isinstance(state, tuple) else state).data
    except (QiskitError, TypeError, ValueError):
        raise TypeError(
            f"{name} must be a label, a vector of amplitudes, a Statevector or a QuantumCircuit, "
            f"got {type(state).__name__}"
        ) from None


def _from_vector(name: str, vector: Amplitudes, num_qubits: int) -> State:
    if len(vector) != 1 << num_qubits:
        raise ValueError(
            f"{name} must have the 2^{num_qubits} amplitudes of {num_qubits} qubits, "
            f"got {len(vector)}"
        )
    length = float(np.linalg.norm(vector))
    if not abs(length - 1) <= _NORM_TOLERANCE:
        raise ValueError(f"{name} must be normalised, got the norm {length:.9g}")
    if len(occupied := np.flatnonzero(vector)) == 1:
        return _from_label(name, f"{occupied[0]:0{num_qubits}b}", num_qubits)
    error = _ROUNDING_PER_ENTRY * (len(vector) + 2)  # The claim is for the vector over its norm.
    return State("given as a vector", num_qubits, amplitudes=vector / length, error=error)


def _from_circuit(name: str, circuit: QuantumCircuit, num_qubits: int) -> State:
    _check_width(name, circuit.num_qubits, num_qubits)
    factors = np.zeros((num_qubits, 2), complex)
    factors[:, 0] = 1
    gates: list[MatrixGate] = []
    originals: list[Gate] = []
    entangled: set[int] = set()
    error = _ROUNDING_PER_ENTRY * num_qubits
    plain = _preparing_gates(name, circuit, NARROW_GATES)
    for instruction, qubits in _checked(name, plain):
        if not qubits:
            continue
        matrix = instruction.operation.to_matrix()
        error += _ROUNDING_PER_ENTRY * matrix.size
        if len(qubits) == 1 and qubits[0] not in entangled:
            factors[qubits[0]] = matrix @ factors[qubits[0]]
        else:
            gates.append(MatrixGate(qubits, matrix))
            originals.append(instruction.operation.copy())
            entangled.update(qubits)
    # A turn by π leaves dust, which would hide that the result is a basis state.
    dust = np.abs(factors) < 4 * UNIT_ROUNDOFF
    error += float(np.abs(factors[dust]).sum()) + plain.drift
    factors[dust] = 0
    return State(
        "that the circuit prepares",
        num_qubits,
        factors,
        tuple(gates),
        error=error,
        originals=tuple(originals),
    )


def _preparing_gates(name: str, circuit: QuantumCircuit, kept: Container[str]) -> PlainGates:
    return PlainGates(name, circuit, kept, from_zeros=True, exact_state=True)


def _checked(name: str, gates: PlainGates) -> Iterator[PlainGate]:
    """Yield the gates, each unitary up to rounding."""
    for count, (instruction, qubits) in enumerate(gates):
        if count >= MAX_PREPARATION_GATES:
            raise ValueError(f"{name} passes the limit of {MAX_PREPARATION_GATES:,} gates")
        if not np.isfinite(np.array(instruction.params, complex)).all():
            raise ValueError(f"{name} must have finite angles, got {instruction.params}")
        if not instruction.is_standard_gate():
            matrix = _nearest_unitary(name, instruction.operation.to_matrix())
            instruction = CircuitInstruction(UnitaryGate(matrix, check_input=False))
        yield PlainGate(instruction, qubits)


def _nearest_unitary(name: str, matrix: Amplitudes) -> Amplitudes:
    left, values, right = np.linalg.svd(matrix)
    if np.abs(values - 1).max() > _NORM_TOLERANCE:
        raise ValueError(f"{name} must be normalised, but one of its gates is not unitary")
    return left @ right
