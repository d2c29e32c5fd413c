"""The one reading of a user's circuit: every gate stands for its definition, as on a device.

Qiskit's ``Statevector`` and ``StatevectorEstimator`` would take an evolution gate for the exact
exponential, Aer knows few gates, and the transpiler rounds what it synthesises. So the provers and
all of these get the same plain gates from here.
"""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit, Qubit
from qiskit.circuit.library import GlobalPhaseGate, StatePreparation, UnitaryGate

from qiskit_bch._qiskit.vector_preparation import VectorPreparation

# Standard gates that Aer runs, both on state vectors and on matrix product states.
AER_GATES = frozenset(
    {"id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "t", "tdg"}
    | {"rx", "ry", "rz", "r", "p", "u", "u3"}
    | {"cx", "cz", "cp", "ecr", "swap", "rxx", "ryy", "rzz", "rzx"}
)
_IDLE = ("barrier", "delay", "store")


class PlainGate(NamedTuple):
    """A standard gate or a ``UnitaryGate``, on numbered ``qubits``. A global phase has none."""

    instruction: CircuitInstruction
    qubits: tuple[int, ...]


def plain_gates(
    name: str,
    circuit: QuantumCircuit,
    kept: Container[str] = AER_GATES,
    from_zeros: bool = False,
) -> Iterator[PlainGate]:
    """Unroll the argument called ``name`` until its standard gates are among ``kept``.

    If the circuit starts ``from_zeros``, resetting a qubit before its first gate does nothing, and
    preparing a vector there gives that very vector, which Qiskit's own definition may miss.
    """
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters)
        raise ValueError(f"{name} must have no unbound parameters, got {names}")
    untouched = set(range(circuit.num_qubits)) if from_zeros else set()

    def unrolled(inner: QuantumCircuit, places: Sequence[int]) -> Iterator[PlainGate]:
        if inner.global_phase:
            yield PlainGate(CircuitInstruction(GlobalPhaseGate(inner.global_phase)), ())
        place_of = dict(zip(inner.qubits, places, strict=True))
        for instruction in inner.data:
            kind = instruction.name
            qubits = tuple([place_of[qubit] for qubit in instruction.qubits])
            if _is_plain(instruction, kept):
                untouched.difference_update(qubits)
                yield PlainGate(instruction, qubits)
            elif kind in _IDLE or (kind == "reset" and untouched.issuperset(qubits)):
                continue
            elif instruction.clbits or kind == "reset" or instruction.is_control_flow():
                found = "a measurement" if kind == "measure" else f"the instruction {kind}"
                raise ValueError(f"{name} must be unitary, got {found}")
            elif _prepares_a_vector(instruction) and untouched.issuperset(qubits):
                vector = np.array(instruction.params, complex)
                yield from unrolled(VectorPreparation(vector).definition, qubits)
            else:
                yield from unrolled(_definition(name, instruction.operation), qubits)

    return unrolled(circuit, range(circuit.num_qubits))


def append_gates(
    circuit: QuantumCircuit,
    gates: Iterable[PlainGate],
    wires: Sequence[Qubit] | Mapping[int, Qubit],
) -> None:
    """Add the gates to ``circuit``, with their qubit k on ``wires[k]``."""
    for instruction, qubits in gates:
        if qubits:
            circuit._append(instruction.replace(qubits=[wires[qubit] for qubit in qubits]))
        else:
            circuit.global_phase += instruction.params[0]


def _is_plain(instruction: CircuitInstruction, kept: Container[str]) -> bool:
    if instruction.is_standard_gate():
        return instruction.name in kept or instruction.name == "global_phase"
    return isinstance(instruction.operation, UnitaryGate)


def _prepares_a_vector(instruction: CircuitInstruction) -> bool:
    """The same class also serves for a label, for a number and for the inverse."""
    is_preparation = isinstance(instruction.operation, StatePreparation)
    has_amplitudes = len(instruction.params) == 1 << len(instruction.qubits)
    return is_preparation and has_amplitudes and instruction.name == "state_preparation"


def _definition(name: str, operation: Operation) -> QuantumCircuit:
    definition = getattr(operation, "definition", None)
    if definition is not None:
        return definition
    from qiskit.transpiler.passes import HighLevelSynthesis  # For Cliffords and annotated gates.

    wrapper = QuantumCircuit(operation.num_qubits)
    wrapper.append(operation, wrapper.qubits)
    unrolled = HighLevelSynthesis(qubits_initially_zero=False)(wrapper)
    if len(unrolled) == 1 and type(unrolled[0].operation) is type(operation):
        raise ValueError(f"{name} has the gate {unrolled[0].name}, which has no definition")
    return unrolled
