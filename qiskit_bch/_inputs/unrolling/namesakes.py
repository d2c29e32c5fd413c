"""A user's own gate that has the name of one of Qiskit's. The transpiler and Aer go by the name."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, Operation, QuantumCircuit
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qiskit_bch._inputs.unrolling.refusal import Refusal
from qiskit_bch._inputs.unrolling.sizes import is_from_library
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

STANDARD = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}
# Aer's names for a standard gate with any number of controls.
_CONTROLLED = {
    f"mc{name}": name
    for name in ("x", "y", "z", "sx", "swap", "p", "r", "rx", "ry", "rz", "u", "u1", "u2", "u3")
} | {"mcphase": "p", "mcx_gray": "x", "cu2": "u2"}
NO_GATES = frozenset({"barrier", "delay", "measure", "reset"})
RESERVED_NAMES = frozenset({*STANDARD, *_CONTROLLED, *NO_GATES})
_MOST_QUBITS = 8
MOST_GAP = 1e-6  # As for constants that were written in single precision.

Outline = tuple[tuple[str, tuple[Any, ...], tuple[int, ...]], ...]  # Names, angles and qubits.


class Gap(NamedTuple):
    """Two circuits are within ``up_to_phase`` once one of them is turned by ±``phase``."""

    up_to_phase: float
    phase: float


def gate_by_name(operation: Operation) -> QuantumCircuit | None:
    """Return what may run in place of this gate, or None if only its definition can.

    With other numbers of qubits or angles than the name has, Qiskit takes the definition or fails.
    """
    name = operation.name
    if name not in STANDARD and (name not in _CONTROLLED or is_from_library(operation)):
        return None
    base = STANDARD[_CONTROLLED.get(name, name)]
    controls = operation.num_qubits - base.num_qubits
    angles = getattr(operation, "params", ())
    if len(angles) != len(base.params) or controls < 0 or (controls and name in STANDARD):
        return None
    if operation.num_qubits > _MOST_QUBITS:
        raise misnamed(name)
    gate = base.base_class(*angles)
    if controls:
        gate = gate.control(controls, annotated=False)
    if not is_from_library(gate):  # It may have one of these names itself, as cu2 does.
        return gate.definition
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits, copy=False)
    return circuit


def misnamed(name: str) -> Refusal:
    return Refusal(
        f"has a gate of its own called {name}, which Qiskit would run as its built-in {name} and "
        f"not by its definition; give it another name"
    )


def outline_of(gates: Iterable[tuple[CircuitInstruction, tuple[int, ...]]]) -> Outline:
    """Make plain gates with bound angles into a key."""
    outline = []
    for gate, qubits in gates:
        numbers = gate.params if gate.is_standard_gate() else gate.operation.to_matrix().flat
        outline.append((gate.name, tuple(numbers), qubits))
    return tuple(outline)


@lru_cache(maxsize=1024)  # A file defines a gate once, and calls it with few different angles.
def gap_between(name: str, width: int, first: Outline, second: Outline) -> Gap:
    """Bound the spectral distance of two circuits. Refuse more than rounding and a phase."""
    left = _matrix_of(width, first)
    right = _matrix_of(width, second)
    phase = float(np.angle(np.vdot(left, right)))
    turned = left * np.exp(1j * phase)
    rounding = 16 * UNIT_ROUNDOFF * (len(first) + len(second))
    if not (gap := float(np.linalg.norm(turned - right, 2))) <= MOST_GAP:
        raise misnamed(name)
    return Gap(gap + rounding, abs(phase))


def _matrix_of(width: int, outline: Outline) -> np.ndarray:
    circuit = QuantumCircuit(width)
    for name, values, qubits in outline:
        if not np.isfinite(values).all():
            raise Refusal(f"must have finite angles, got {list(values)}")
        if name in STANDARD:
            circuit.append(STANDARD[name].base_class(*values), qubits)
        else:
            matrix = np.reshape(values, (math.isqrt(len(values)), -1))
            circuit.append(UnitaryGate(matrix, check_input=False), qubits)
    return Operator(circuit).data
