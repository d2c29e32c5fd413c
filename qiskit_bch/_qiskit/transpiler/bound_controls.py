"""The gate under a control, with the values that were assigned after it was controlled.

Qiskit binds a ``ControlledGate``'s own definition and its base gate's ``params``, but leaves the
base gate's definition symbolic.
"""

import math

import numpy as np
from qiskit.circuit import ControlledGate, Gate, QuantumCircuit

from qiskit_bch._qiskit.unrolling import plain_gates


def has_stale_base(gate: ControlledGate) -> bool:
    if not gate.params:
        return False
    # Only a stored definition can be stale, and building one may be costly.
    definition = gate.base_gate._definition
    if definition is None or not definition.parameters:
        return False
    return list(definition.parameters) != list(gate.params)


def bound_base(gate: ControlledGate) -> Gate | None:
    """Return the base gate as the controlled gate runs it, or None if there is no telling.

    A gate made from a circuit lists its Parameters in order, but another gate need not. So that
    reading counts only if it gives the very definition that the controlled gate has.
    """
    symbolic = gate.base_gate.definition
    parameters = list(symbolic.parameters)
    if _assigning_gives(gate, parameters):  # Nothing was assigned.
        return gate.base_gate
    if len(parameters) != len(gate.params) or not _assigning_gives(gate, gate.params):
        return None
    base = gate.base_gate.copy()
    base.definition = symbolic.assign_parameters(gate.params)
    return base


def _assigning_gives(gate: ControlledGate, values: list) -> bool:
    symbolic = gate.base_gate.definition
    rebuilt = symbolic.control(gate.num_ctrl_qubits, None, gate.ctrl_state, annotated=False)
    rebuilt = rebuilt.assign_parameters(values)
    ours, given = rebuilt.data[0].operation.definition, gate.definition
    if ours.parameters != given.parameters:
        return False
    # Parameters that are still unbound get values that tell them apart.
    probes = [1 / (index + math.pi) for index in range(given.num_parameters)]
    return _outline(ours.assign_parameters(probes)) == _outline(given.assign_parameters(probes))


def _outline(circuit: QuantumCircuit) -> list[tuple]:
    gates = plain_gates("the controlled gate", circuit)
    return [(gate.name, qubits, np.array(gate.params).tolist()) for gate, qubits in gates]
