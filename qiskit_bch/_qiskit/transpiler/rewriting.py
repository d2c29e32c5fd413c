"""Finding and replacing the evolution gates of a circuit, however deeply they are nested."""

import math
from collections.abc import Callable

from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlledGate,
    ForLoopOp,
    Gate,
    Operation,
    PowerModifier,
    QuantumCircuit,
    WhileLoopOp,
)
from qiskit.circuit import library as gates
from qiskit.transpiler.passes import RemoveBarriers

# Called with a gate and the most times that it can run: infinite if there is no telling. Returns
# its replacement, or None to keep it.
Replace = Callable[[gates.PauliEvolutionGate, float], QuantumCircuit | None]

# These hold no evolution gate, and their definitions are costly to build.
_OPAQUE = (
    gates.DiagonalGate,
    gates.HamiltonianGate,
    gates.Initialize,
    gates.Isometry,
    gates.StatePreparation,
    gates.UCGate,
    gates.UnitaryGate,
)


def rewrite(circuit: QuantumCircuit, replace: Replace, runs: float = 1) -> QuantumCircuit | None:
    """Return a new circuit with the evolution gates replaced, or None if none was."""
    replacements = {
        place: new
        for place, instruction in enumerate(circuit.data)
        if not instruction.is_standard_gate()
        and (new := _rewrite_operation(instruction.operation, replace, runs)) is not None
    }
    if not replacements:
        return None
    result = circuit.copy_empty_like()
    for place, instruction in enumerate(circuit.data):
        new = replacements.get(place, instruction.operation)
        if isinstance(new, QuantumCircuit):
            result.compose(new, instruction.qubits, instruction.clbits, inplace=True)
        else:
            result.append(new, instruction.qubits, instruction.clbits, copy=False)
    return result


def _rewrite_operation(
    operation: Operation, replace: Replace, runs: float
) -> QuantumCircuit | Operation | None:
    if isinstance(operation, gates.PauliEvolutionGate):
        return replace(operation, runs)
    if isinstance(operation, ControlFlowOp):
        if isinstance(operation, ForLoopOp):
            values = operation.params[0]
            runs *= max(len(values), 1) if isinstance(values, range | tuple | list) else math.inf
        elif isinstance(operation, WhileLoopOp):
            runs = math.inf
        blocks = [(rewrite(block, replace, runs), block) for block in operation.blocks]
        if all(new is None for new, _ in blocks):
            return None
        return operation.replace_blocks([old if new is None else new for new, old in blocks])
    if isinstance(operation, AnnotatedOperation):
        for modifier in operation.modifiers:
            if isinstance(modifier, PowerModifier):  # A root can magnify an error without limit.
                power = modifier.power
                runs *= (
                    max(abs(power), 1)
                    if isinstance(power, int | float) and power % 1 == 0
                    else math.inf
                )
        base = _rewrite_base(operation.base_op, replace, runs)
        return None if base is None else AnnotatedOperation(base, list(operation.modifiers))
    if isinstance(operation, ControlledGate):  # Its definition is already unrolled.
        return _rewrite_controlled(operation, replace, runs)
    definition = None if isinstance(operation, _OPAQUE) else getattr(operation, "definition", None)
    return None if definition is None else rewrite(definition, replace, runs)


def _rewrite_base(operation: Operation, replace: Replace, runs: float) -> Operation | None:
    new = _rewrite_operation(operation, replace, runs)
    if not isinstance(new, QuantumCircuit):
        return new
    new = RemoveBarriers()(new)  # A gate cannot hold them.
    return new.to_gate() if isinstance(operation, Gate) else new.to_instruction()


def _rewrite_controlled(
    gate: ControlledGate, replace: Replace, runs: float
) -> QuantumCircuit | None:
    controls, width = gate.num_ctrl_qubits, gate.base_gate.num_qubits
    targets = range(controls, gate.num_qubits, width)  # More than one only for an MCMTGate.
    base = _rewrite_base(gate.base_gate, replace, runs * len(targets))
    if base is None:
        return None
    controlled = base.control(controls, ctrl_state=gate.ctrl_state, annotated=False)
    circuit = QuantumCircuit(gate.num_qubits)
    for first in targets:
        circuit.append(controlled, [*range(controls), *range(first, first + width)])
    return circuit
