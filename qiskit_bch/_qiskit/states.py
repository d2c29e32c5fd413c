"""Checking and converting the ``initial_state`` argument."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from qiskit.circuit import ControlFlowOp, QuantumCircuit
from qiskit.circuit.library import StatePreparation, UnitaryGate
from qiskit.quantum_info import Statevector

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._certificates.states import Amplitudes, MatrixGate, State

StateLike: TypeAlias = str | Statevector | QuantumCircuit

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
_ROUNDING_PER_ENTRY = 8 * UNIT_ROUNDOFF


def state_of(state: StateLike, num_qubits: int) -> State:
    if isinstance(state, str):
        return _from_label(state, num_qubits)
    if isinstance(state, Statevector):
        return _from_vector(state.data, num_qubits)
    if isinstance(state, QuantumCircuit):
        return _from_circuit(state, num_qubits)
    raise TypeError(
        f"initial_state must be a label, a Statevector or a QuantumCircuit, "
        f"got {type(state).__name__}"
    )


def preparation_of(state: State) -> QuantumCircuit:
    """Return a circuit that prepares the state from all zeros, up to a phase."""
    circuit = QuantumCircuit(state.num_qubits)
    if state.factors is None:
        circuit.append(StatePreparation(state.vector(), normalize=True), circuit.qubits)
        return circuit
    for qubit, (zero, one) in enumerate(state.factors):
        if one:
            circuit.u(2 * np.arctan2(abs(one), abs(zero)), np.angle(one) - np.angle(zero), 0, qubit)
    for qubits, matrix in state.gates:
        circuit.append(UnitaryGate(matrix, check_input=False), qubits)
    return circuit


def _check_width(width: int, num_qubits: int) -> None:
    if width != num_qubits:
        raise ValueError(
            f"initial_state must have the hamiltonian's {num_qubits} qubits, got {width}"
        )


def _from_label(label: str, num_qubits: int) -> State:
    if unknown := sorted(set(label) - set(_FACTORS)):
        raise ValueError(
            f"initial_state as a label takes the letters 0, 1, +, -, r and l, got {unknown[0]!r}"
        )
    _check_width(len(label), num_qubits)
    factors = np.array([_FACTORS[letter] for letter in reversed(label)], complex).reshape(-1, 2)
    shown = label if len(label) <= _SHOWN_LETTERS else f"{label[:10]}...{label[-10:]}"
    return State(f"|{shown}>", num_qubits, factors, error=_ROUNDING_PER_ENTRY * num_qubits)


def _from_vector(vector: Amplitudes, num_qubits: int) -> State:
    if len(vector) != 1 << num_qubits:
        raise ValueError(
            f"initial_state must have the 2^{num_qubits} amplitudes of the hamiltonian's "
            f"{num_qubits} qubits, got {len(vector)}"
        )
    length = float(np.linalg.norm(vector))
    if not abs(length - 1) <= _NORM_TOLERANCE:
        raise ValueError(f"initial_state must be normalised, got the norm {length:.9g}")
    if len(occupied := np.flatnonzero(vector)) == 1:
        return _from_label(f"{occupied[0]:0{num_qubits}b}", num_qubits)
    error = _ROUNDING_PER_ENTRY * (len(vector) + 2)  # The claim is for the vector over its norm.
    return State("given as a vector", num_qubits, amplitudes=vector / length, error=error)


def _from_circuit(circuit: QuantumCircuit, num_qubits: int) -> State:
    _check_width(circuit.num_qubits, num_qubits)
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters)
        raise ValueError(f"initial_state must have no unbound parameters, got {names}")
    factors = np.zeros((num_qubits, 2), complex)
    factors[:, 0] = 1
    gates: list[MatrixGate] = []
    entangled: set[int] = set()
    error = _ROUNDING_PER_ENTRY * num_qubits
    for count, gate in enumerate(_matrix_gates(circuit, range(num_qubits), set())):
        if count >= MAX_PREPARATION_GATES:
            raise ValueError(f"initial_state passes the limit of {MAX_PREPARATION_GATES:,} gates")
        qubits, matrix = gate
        error += _ROUNDING_PER_ENTRY * matrix.size
        if len(qubits) == 1 and qubits[0] not in entangled:
            factors[qubits[0]] = matrix @ factors[qubits[0]]
        else:
            gates.append(gate)
            entangled.update(qubits)
    # A turn by π leaves dust, which would hide that the result is a basis state.
    dust = np.abs(factors) < 4 * UNIT_ROUNDOFF
    error += float(np.abs(factors[dust]).sum())
    factors[dust] = 0
    return State("that the circuit prepares", num_qubits, factors, tuple(gates), error=error)


def _matrix_gates(
    circuit: QuantumCircuit, places: Sequence[int], touched: set[int]
) -> Iterator[MatrixGate]:
    """Unroll a circuit by its definitions, as a device would run it."""
    place_of = dict(zip(circuit.qubits, places, strict=True))
    for instruction in circuit.data:
        name, operation = instruction.name, instruction.operation
        qubits = tuple(place_of[qubit] for qubit in instruction.qubits)
        is_fresh_reset = name == "reset" and touched.isdisjoint(qubits)
        if name in ("barrier", "delay") or is_fresh_reset or not qubits:
            continue
        if instruction.clbits or name == "reset" or isinstance(operation, ControlFlowOp):
            found = "a measurement" if name == "measure" else f"the instruction {name}"
            raise ValueError(f"initial_state must prepare a pure state by gates, got {found}")
        is_standard = instruction.is_standard_gate() and len(qubits) <= 2
        if is_standard or isinstance(operation, UnitaryGate):
            matrix = operation.to_matrix()
            if not np.isfinite(matrix).all():
                raise ValueError(f"initial_state must have finite angles, got {operation.params}")
            touched.update(qubits)
            yield MatrixGate(qubits, matrix if is_standard else _nearest_unitary(matrix))
        else:
            yield from _matrix_gates(_definition(operation), qubits, touched)


def _nearest_unitary(matrix: Amplitudes) -> Amplitudes:
    left, values, right = np.linalg.svd(matrix)
    if np.abs(values - 1).max() > _NORM_TOLERANCE:
        raise ValueError("initial_state must be normalised, but one of its gates is not unitary")
    return left @ right


def _definition(operation: object) -> QuantumCircuit:
    definition = getattr(operation, "definition", None)
    if definition is not None:
        return definition
    from qiskit.transpiler.passes import HighLevelSynthesis  # For Cliffords and annotated gates.

    wrapper = QuantumCircuit(operation.num_qubits)  # type: ignore[attr-defined]
    wrapper.append(operation, wrapper.qubits)
    unrolled = HighLevelSynthesis(qubits_initially_zero=False)(wrapper)
    if len(unrolled) == 1 and type(unrolled[0].operation) is type(operation):
        raise ValueError(f"initial_state has the gate {unrolled[0].name}, which has no definition")
    return unrolled
