"""The base of a ``ControlledGate``, if its definition really is that gate under a control.

What runs is the definition, which was built once. Qiskit binds it and the base gate's ``params``,
but leaves the base gate's definition symbolic. ``reverse_ops`` changes it, and leaves the base.
"""

import math
from collections.abc import Iterator
from itertools import islice

from qiskit.circuit import ControlledGate, Gate, QuantumCircuit

from qiskit_bch._inputs.unrolling.gates import PlainGates
from qiskit_bch._inputs.unrolling.namesakes import Outline, outline_of

_MOST_NESTINGS = 16


def base_as_run(gate: ControlledGate) -> Gate | None:
    """Return the base gate as the controlled gate runs it, or None if there is no telling.

    A gate made from a circuit lists its Parameters in order, but another gate need not. So any
    reading counts only if it gives the very definition that the controlled gate has.
    """
    if _rebuilds(gate, []):  # Nothing was assigned.
        return gate.base_gate
    symbolic = gate.base_gate.definition
    if symbolic is None or not gate.params or symbolic.num_parameters != len(gate.params):
        return None
    if not _rebuilds(gate, gate.params):
        return None
    base = gate.base_gate.copy()
    base.definition = symbolic.assign_parameters(gate.params)
    return base


def _rebuilds(gate: ControlledGate, values: list) -> bool:
    """Whether controlling the base, and then assigning any ``values``, gives the definition."""
    given = gate.definition
    # Parameters that are still unbound get values that tell them apart.
    probes = [1 / (index + math.pi) for index in range(given.num_parameters)]
    wanted = _outline(given.assign_parameters(probes))
    state = f"{gate.ctrl_state:0{gate.num_ctrl_qubits}b}"
    for rebuilt in islice(_controlled_forms(_symbolic_base(gate), state), _MOST_NESTINGS):
        ours = rebuilt.definition
        if values and ours.num_parameters == len(values):
            ours = ours.assign_parameters(values)
        if (
            ours.parameters == given.parameters
            and _outline(ours.assign_parameters(probes)) == wanted
        ):
            return True
    return False


def _symbolic_base(gate: ControlledGate) -> Gate:
    """Undo the binding of the base gate's ``params``, which its definition did not share."""
    base = gate.base_gate.copy()
    if base._definition is not None and base._definition.num_parameters == len(base.params):
        base.params = list(base._definition.parameters)
    return base


def _controlled_forms(base: Gate, state: str) -> Iterator[Gate]:
    """Yield the base under these controls, added at once and then in each series of turns."""
    yield base.control(len(state), ctrl_state=state, annotated=False)
    for count in range(1, len(state)):  # The controls that are added last are the lowest.
        for inner in _controlled_forms(base, state[:-count]):
            yield inner.control(count, ctrl_state=state[-count:], annotated=False)


def _outline(circuit: QuantumCircuit) -> Outline:
    return outline_of(PlainGates("the controlled gate", circuit))
