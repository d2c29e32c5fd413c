"""Finding and replacing the evolution gates of a circuit, however deeply they are nested."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    ForLoopOp,
    Gate,
    Operation,
    PowerModifier,
    QuantumCircuit,
    WhileLoopOp,
)
from qiskit.circuit import library as gates
from qiskit.circuit.annotated_operation import Modifier
from qiskit.synthesis import ProductFormula, QDrift
from qiskit.transpiler import TranspilerError
from qiskit.transpiler.passes import RemoveBarriers

from qiskit_bch._inputs.unrolling.evolutions import EVOLUTION
from qiskit_bch._inputs.vector_preparation import VectorPreparation
from qiskit_bch._qiskit.transpiler.bound_controls import base_as_run
from qiskit_bch._syntheses.definitions import definition_drift
from qiskit_bch._syntheses.probing import reps_of

# Called with a gate, the most times that it can run (infinite if there is no telling), and the
# state of the controls around it, as for ``Gate.control``. Returns its replacement, controls
# included, or None to keep it.
Replace = Callable[[gates.PauliEvolutionGate, float, str], QuantumCircuit | None]

# These hold no evolution gate, and their definitions are costly to build.
_OPAQUE = (
    gates.DiagonalGate,
    gates.HamiltonianGate,
    gates.Initialize,
    gates.Isometry,
    gates.StatePreparation,
    gates.UCGate,
    gates.UnitaryGate,
    VectorPreparation,
)
_SHOWN_LABEL = 60


class UncertifiableGate(TranspilerError, ValueError):
    """An evolution gate for which the pass can prove no bound."""

    def __init__(self, gate: gates.PauliEvolutionGate | str, cause: object = None) -> None:
        if isinstance(gate, gates.PauliEvolutionGate):
            label = gate.label or gate.name
            label = label if len(label) <= _SHOWN_LABEL else label[:_SHOWN_LABEL] + "..."
            gate = f"cannot certify the PauliEvolution gate '{label}': {cause}"
        super().__init__(gate)


def rewrite(
    circuit: QuantumCircuit, replace: Replace, runs: float = 1, control: str = ""
) -> QuantumCircuit | None:
    """Return a new circuit with the evolution gates replaced, or None if none was.

    Given a ``control``, the result is controlled by that state of extra qubits, which come first.
    Controls are handed down to the evolution gates, since only their rotations need them.
    """
    replacements = {
        place: new
        for place, instruction in enumerate(circuit.data)
        if not instruction.is_standard_gate()
        and (new := _rewrite_operation(instruction.operation, replace, runs, control)) is not None
    }
    if not replacements:
        return None
    result = _controlled_phase(circuit, control) if control else circuit.copy_empty_like()
    controls = result.qubits[: len(control)]
    moved = dict(zip(circuit.qubits, result.qubits[len(control) :], strict=True))
    for place, instruction in enumerate(circuit.data):
        new = replacements.get(place)
        if new is None:
            new = controlled(instruction.operation, control)
        qubits = [*controls, *(moved[qubit] for qubit in instruction.qubits)]
        _add(result, new, qubits, instruction.clbits)
    return result


def controlled(operation: Operation | QuantumCircuit, control: str) -> Operation | QuantumCircuit:
    if not control:
        return operation
    if isinstance(operation, QuantumCircuit):
        return _without_barriers(operation).control(len(control), None, control, annotated=False)
    if not isinstance(operation, Gate):
        return AnnotatedOperation(operation, ControlModifier(len(control), control))
    return operation.control(len(control), ctrl_state=control, annotated=False)


def _controlled_phase(circuit: QuantumCircuit, control: str) -> QuantumCircuit:
    """Start the controlled form of a circuit, with what becomes of its global phase."""
    result = QuantumCircuit(len(control) + circuit.num_qubits)
    if circuit.global_phase:
        phase = controlled(gates.GlobalPhaseGate(circuit.global_phase), control)
        result.append(phase, range(len(control)))
    return result


def _rewrite_operation(
    operation: Operation, replace: Replace, runs: float, control: str
) -> QuantumCircuit | Operation | None:
    if isinstance(operation, gates.PauliEvolutionGate):
        _check_name(operation)
        return replace(operation, runs, control)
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
        return _rewrite_annotated(operation, replace, runs, control)
    if isinstance(operation, ControlledGate):  # Its definition is already unrolled.
        return _rewrite_controlled(operation, replace, runs, control)
    definition = None if isinstance(operation, _OPAQUE) else getattr(operation, "definition", None)
    return None if definition is None else rewrite(definition, replace, runs, control)


def _check_name(gate: gates.PauliEvolutionGate) -> None:
    """Under another name, the transpiler runs a stored definition and not the operator."""
    if gate.name != EVOLUTION and gate._definition is not None:
        is_formula = isinstance(gate.synthesis, ProductFormula)
        try:
            definition_drift(gate, reps_of(gate) if is_formula else None)
        except ValueError:
            cause = "its definition was changed, as by reverse_ops, and may evolve another operator"
            raise UncertifiableGate(gate, cause) from None


def _rewrite_annotated(
    operation: AnnotatedOperation, replace: Replace, runs: float, control: str
) -> QuantumCircuit | Operation | None:
    """Controls commute with inverses and whole powers, so they go inside."""
    others: list[Modifier] = []
    for modifier in reversed(operation.modifiers):
        if isinstance(modifier, ControlModifier):
            control = f"{modifier.ctrl_state:0{modifier.num_ctrl_qubits}b}{control}"
            continue
        if isinstance(modifier, PowerModifier) and _is_whole(modifier.power):
            modifier = PowerModifier(int(modifier.power))  # For a float, Qiskit takes a matrix.
            runs *= max(abs(modifier.power), 1)
        elif isinstance(modifier, PowerModifier):  # A root can magnify an error without limit.
            runs = math.inf
        others.insert(0, modifier)
    base = _rewrite_operation(operation.base_op, replace, runs, control)
    if base is None or not others:
        return base
    if isinstance(base, QuantumCircuit):
        base = _without_barriers(base)
        is_gate = all(isinstance(each.operation, Gate) for each in base.data)
        base = base.to_gate() if is_gate else base.to_instruction()
    return AnnotatedOperation(base, others)


def _is_whole(power: object) -> bool:
    return isinstance(power, Real) and float(power).is_integer()


def _rewrite_controlled(
    gate: ControlledGate, replace: Replace, runs: float, control: str
) -> QuantumCircuit | None:
    control = f"{gate.ctrl_state:0{gate.num_ctrl_qubits}b}{control}"
    end = len(control) + gate.num_qubits - gate.num_ctrl_qubits
    width = gate.base_gate.num_qubits
    targets = range(len(control), end, width or 1)  # More than one only for an MCMTGate.
    base = _rewrite_operation(_base_of(gate), replace, runs * len(targets), control)
    if base is None:
        return None
    circuit = QuantumCircuit(end)
    for first in targets:
        _add(circuit, base, [*range(len(control)), *range(first, first + width)], ())
    return circuit


def _base_of(gate: ControlledGate) -> Gate:
    """Refuse a base that holds evolution gates, but is not what the controlled gate runs."""
    evolutions: list[gates.PauliEvolutionGate] = []
    _rewrite_operation(gate.base_gate, lambda evolution, *_: evolutions.append(evolution), 1, "")
    if not evolutions or (isinstance(gate, gates.MCMTGate) and gate.name == "mcmt"):
        return gate.base_gate  # The transpiler builds an MCMTGate from its base too.
    if any(isinstance(each.synthesis, QDrift) for each in evolutions):
        return gate.base_gate  # That has a refusal of its own.
    if (base := base_as_run(gate)) is None:
        raise UncertifiableGate(
            evolutions[0],
            "the controlled gate around it does not run its base gate, as after reverse_ops, or "
            "there is no telling which values it was given; assign them before calling control, "
            "and reverse before it too, or pass annotated=True",
        )
    return base


def _add(
    circuit: QuantumCircuit, new: QuantumCircuit | Operation, qubits: Sequence, clbits: Sequence
) -> None:
    if isinstance(new, QuantumCircuit):
        circuit.compose(new, qubits, clbits, inplace=True)
    else:
        circuit.append(new, qubits, clbits, copy=False)


def _without_barriers(circuit: QuantumCircuit) -> QuantumCircuit:
    """A gate cannot hold them."""
    return RemoveBarriers()(circuit)
