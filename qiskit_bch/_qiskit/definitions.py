"""Comparing the definition that a gate has stored with the one that its synthesis gives.

Qiskit builds a definition once, and keeps it when the time, the operator or the synthesis changes.
``decompose`` then uses the stored circuit, and ``transpile`` a fresh one.
"""

import copy
import math
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from qiskit.circuit import Gate, Parameter, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_bch._algebra.pauli.convert import pack_labels
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._arguments import checked_time
from qiskit_bch._formulas.sequences import sequence_distance
from qiskit_bch._qiskit.probing import is_ours
from qiskit_bch._qiskit.synthesis import with_reps

# Binding a time rounds the angles in another order. A larger change in all is no rounding.
_MOST_DRIFT = 1e-6


def definition_drift(gate: PauliEvolutionGate, reps: int) -> float:
    """Bound ‖stored definition - the synthesis's circuit‖. Refuse a gate with two circuits."""
    if gate._definition is None and type(gate)._define is PauliEvolutionGate._define:
        return 0.0
    stored, synthesis = copy.copy(gate).definition, with_reps(gate.synthesis, reps)

    def at(time: Any) -> PauliEvolutionGate:
        copied = synthesis if is_ours(synthesis) else copy.deepcopy(synthesis)
        return PauliEvolutionGate(gate.operator, time, gate.label, copied)

    drift = _distance(stored, at(gate.time).definition)
    if drift > _MOST_DRIFT and not gate.is_parameterized():
        drift = _drift_if_bound_later(stored, at(Parameter("t")), at(gate.time))
    if not drift <= _MOST_DRIFT:
        raise ValueError(
            "gate.definition is not the circuit that the gate's synthesis gives, as when it was "
            "built before the time, operator or synthesis changed, or from a symbolic time with "
            "coefficients near 1e-15; build a new PauliEvolutionGate"
        )
    return drift


def _drift_if_bound_later(
    stored: QuantumCircuit, symbolic: PauliEvolutionGate, numeric: PauliEvolutionGate
) -> float:
    """A circuit built for a symbolic time may have other gates for the same rotations."""
    values, width = {symbolic.time: checked_time(numeric.time)}, stored.num_qubits
    try:
        drift = _distance(stored, symbolic.definition.assign_parameters(values, strict=False))
    except TypeError:  # This synthesis takes only numbers.
        return math.inf
    if drift > _MOST_DRIFT:
        return drift
    bound, direct = (
        pack_labels([(p, q, _value(a, values)) for p, q, a in g.synthesis.expand(g)], width)
        for g in (symbolic, numeric)
    )
    return drift + sequence_distance(width, bound, direct) + 8 * UNIT_ROUNDOFF * bound.size


def _value(angle: Any, values: dict[Parameter, float]) -> float:
    return float(angle.bind(values) if getattr(angle, "parameters", None) else angle)


def _distance(a: QuantumCircuit, b: QuantumCircuit) -> float:
    """Add up the differences of all angles, if the gates are otherwise the same."""
    total = 0.0
    for left, right in zip_longest(_outline(a), _outline(b)):
        if left == right:
            continue
        if left is None or right is None or left[0] != right[0]:
            return math.inf
        for x, y in zip(left[1], right[1], strict=True):
            try:
                gap = abs(float(x - y))
            except TypeError:  # They differ by a symbol.
                return math.inf
            if left[0] == "phase" and gap > math.pi:  # It is stored modulo 2π.
                gap = abs(math.remainder(gap, math.tau)) + 4 * UNIT_ROUNDOFF * gap
            total += gap
    return total * (1 + 2.0**-20)


def _outline(circuit: QuantumCircuit) -> Iterator[tuple[Any, list[Any]]]:
    """Yield each gate as what it is and where it acts, and its angles."""
    places = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    for instruction in circuit.data:
        qubits = [places[qubit] for qubit in instruction.qubits]
        if not instruction.is_standard_gate() and type(instruction.operation) is Gate:
            yield ("wrapped", qubits), []
            yield from _outline(instruction.operation.definition)
        else:
            yield (instruction.name, qubits, len(instruction.params)), instruction.params
    yield "phase", [circuit.global_phase]
