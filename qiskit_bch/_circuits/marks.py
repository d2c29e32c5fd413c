"""Where the author of a circuit seems to have ended its preparation. No bound rests on this."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from qiskit_bch._inputs.unrolling.evolutions import EVOLUTION

_Part = list[CircuitInstruction]
_NO_GATES = ("measure", "reset", "delay")


class Mark(NamedTuple):
    """The ``preparation`` is on the evolution's qubits, and ``end`` says in words where it ends.

    It ``is_sole`` unless later parts of the circuit differ, and so may go on preparing.
    """

    preparation: QuantumCircuit
    end: str
    is_sole: bool = True
    may_hold_a_step: bool = False


def marks_in(circuit: QuantumCircuit, num_qubits: int) -> Iterator[Mark]:
    for find in _at_a_barrier, _at_the_evolution_gates:
        if (mark := find(circuit, num_qubits)) is not None:
            yield mark


def _at_a_barrier(circuit: QuantumCircuit, num_qubits: int) -> Mark | None:
    """Take the part before the first barrier, or a first gate that is made of others.

    It must not come again, as a step would.
    """
    gates = (each for each in circuit.data if each.name not in _NO_GATES)
    groups = groupby(gates, lambda each: each.name == "barrier")
    parts = [list(part) for is_barrier, part in groups if not is_barrier]
    end = "at its first barrier"
    if len(parts) == 1 and not parts[0][0].is_standard_gate():
        parts, end = [[each] for each in parts[0]], "with its first gate"
    looks = [[(each.name, each.qubits) for each in part] for part in parts]
    if len(parts) < 2 or looks[0] in looks[1:]:
        return None
    first, step = parts[:2]
    if looks[0][-len(step) :] == looks[1]:  # Barriers may only follow the steps.
        may_hold_a_step = _angles(first[-len(step) :]) != _angles(step)
        first, end = first[: -len(step)], "one step before its first barrier"
    else:
        may_hold_a_step = len(parts) > 2 and _couplings(first) >= _couplings(step) > 0
    if (preparation := _alone(circuit, first, num_qubits)) is None:
        return None
    is_sole = all(each == looks[1] for each in looks[2:])
    return Mark(preparation, end, is_sole, may_hold_a_step)


def _at_the_evolution_gates(circuit: QuantumCircuit, num_qubits: int) -> Mark | None:
    """Take what precedes the first evolution gate or loop, if no standard gate follows that."""
    instructions = list(circuit.data)
    starts = (k for k, each in enumerate(instructions) if each.name in (EVOLUTION, "for_loop"))
    if (start := next(starts, None)) is None:
        return None
    if any(each.is_standard_gate() for each in instructions[start:]):
        return None
    if (preparation := _alone(circuit, instructions[:start], num_qubits)) is None:
        return None
    return Mark(preparation, "at its first evolution gate or loop")


def _angles(part: _Part) -> list[list[float]]:
    return [each.params for each in part if each.is_standard_gate()]


def _couplings(part: _Part) -> int:
    return sum(each.is_standard_gate() and len(each.qubits) > 1 for each in part)


def _alone(circuit: QuantumCircuit, part: _Part, num_qubits: int) -> QuantumCircuit | None:
    """Return None unless these instructions can stand alone on the evolution's qubits."""
    qubits = circuit.qubits
    if circuit.layout is not None:
        qubits = [qubits[k] for k in circuit.layout.initial_index_layout(filter_ancillas=True)]
    place_of = {qubit: place for place, qubit in enumerate(qubits[:num_qubits])}
    preparation = QuantumCircuit(num_qubits)
    for each in part:
        if each.name == "barrier":
            continue
        if each.clbits or each.is_parameterized() or not place_of.keys() >= set(each.qubits):
            return None
        places = [preparation.qubits[place_of[qubit]] for qubit in each.qubits]
        preparation._append(each.replace(qubits=places))
    return preparation
