"""Comparing the definition that a gate has stored with the one that its synthesis gives.

Qiskit builds a definition once, and keeps it when the time, the operator or the synthesis changes.
``decompose`` then uses the stored circuit, and ``transpile`` a fresh one.
"""

import copy
import math
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import HamiltonianGate, PauliEvolutionGate, UnitaryGate

from qiskit_bch._algebra.pauli.convert import pack_labels
from qiskit_bch._arguments import checked_time
from qiskit_bch._formulas.sequences import sequence_distance
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._syntheses.probing import is_ours
from qiskit_bch._syntheses.synthesis import with_reps

# Binding a time rounds the angles in another order. A larger change in all is no rounding.
_MOST_DRIFT = 1e-6
_PHASE = "phase"


def definition_drift(gate: PauliEvolutionGate, reps: int | None) -> float:
    """Bound ‖stored definition - the synthesis's circuit‖. Refuse a gate with two circuits.

    ``reps`` is None for a synthesis that is no product formula.
    """
    if gate._definition is None and type(gate)._define is PauliEvolutionGate._define:
        return 0.0
    stored = copy.copy(gate).definition
    synthesis = gate.synthesis if reps is None else with_reps(gate.synthesis, reps)

    def at(time: Any) -> PauliEvolutionGate:
        copied = synthesis if is_ours(synthesis) else copy.deepcopy(synthesis)
        return PauliEvolutionGate(gate.operator, time, gate.label, copied)

    drift = circuit_distance(stored, at(gate.time).definition)
    if drift > _MOST_DRIFT and reps is not None and not gate.is_parameterized():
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
        rebuilt = symbolic.definition.assign_parameters(values, strict=False)
    except TypeError:  # This synthesis takes only numbers.
        return math.inf
    if (drift := circuit_distance(stored, rebuilt)) > _MOST_DRIFT:
        return drift
    bound, direct = (
        pack_labels([(p, q, _value(a, values)) for p, q, a in g.synthesis.expand(g)], width)
        for g in (symbolic, numeric)
    )
    return drift + sequence_distance(width, bound, direct) + 8 * UNIT_ROUNDOFF * bound.size


def _value(angle: Any, values: dict[Parameter, float]) -> float:
    return float(angle.bind(values) if getattr(angle, "parameters", None) else angle)


def circuit_distance(a: QuantumCircuit, b: QuantumCircuit) -> float:
    """Bound ‖a - b‖ by the differences of all angles and entries, if the gates are the same."""
    total = 0.0
    for left, right in zip_longest(_outline(a), _outline(b)):
        if left == right:
            continue
        if left is None or right is None or left.kind != right.kind:
            return math.inf
        for x, y in zip(left.numbers, right.numbers, strict=True):
            try:
                gap = abs(complex(x - y))
            except TypeError:  # They differ by a symbol, or are no numbers.
                return math.inf
            if left.kind == _PHASE and gap > math.pi:  # It is stored modulo 2π.
                gap = abs(math.remainder(gap, math.tau)) + 4 * UNIT_ROUNDOFF * gap
            total += gap
    return total * (1 + 2.0**-20)


class _Entry(NamedTuple):
    """What a gate is and where it acts, and numbers that move it by no more than they change."""

    kind: Any
    numbers: list[Any]


def _outline(circuit: QuantumCircuit) -> Iterator[_Entry]:
    places = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    for instruction in circuit.data:
        kind = instruction.name, [places[qubit] for qubit in instruction.qubits]
        if instruction.is_standard_gate():
            yield _Entry(kind, instruction.params)
            continue
        operation = instruction.operation
        if isinstance(operation, UnitaryGate) and operation.name == "unitary":
            yield _Entry(kind, operation.to_matrix().ravel().tolist())
        elif isinstance(operation, HamiltonianGate) and operation.is_parameterized():
            yield _Entry((kind, operation.params[0].tobytes(), operation.params[1]), [])
        elif (definition := getattr(operation, "definition", None)) is not None:
            yield _Entry(("wrapped", kind[1]), [])
            yield from _outline(definition)
        else:
            yield _Entry((kind, operation), [])
    yield _Entry(_PHASE, [circuit.global_phase])
