"""The walk through a circuit, down to its plain gates."""

import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    CircuitInstruction,
    ForLoopOp,
    Operation,
    PowerModifier,
    QuantumCircuit,
    Qubit,
)
from qiskit.circuit.equivalence_library import StandardEquivalenceLibrary
from qiskit.circuit.library import (
    GlobalPhaseGate,
    MCMTGate,
    PauliEvolutionGate,
    StatePreparation,
    UnitaryGate,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import high_level_synthesis_plugin_names

from qiskit_bch._inputs.unrolling import evolutions, matrices, namesakes, native
from qiskit_bch._inputs.unrolling.refusal import Refusal, blaming
from qiskit_bch._inputs.unrolling.sizes import check_count, check_size, is_from_library
from qiskit_bch._inputs.vector_preparation import VectorPreparation

# Standard gates that Aer runs, both on state vectors and on matrix product states.
AER_GATES = frozenset(
    {"id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "t", "tdg"}
    | {"rx", "ry", "rz", "r", "p", "u", "u3"}
    | {"cx", "cz", "cp", "ecr", "swap", "rxx", "ryy", "rzz", "rzx"}
)
NARROW_GATES = frozenset(name for name, gate in namesakes.STANDARD.items() if gate.num_qubits <= 2)
_IDLE = ("barrier", "delay", "store")
_NOT_UNITARY = ("reset", "break_loop", "continue_loop")
HARMLESS_ANNOTATIONS = ("samplomatic.twirl", "samplomatic.tag")
_FOLLOWED = "must be unitary, got a measurement that a gate follows"


class PlainGate(NamedTuple):
    """A standard gate or a ``UnitaryGate``, on numbered ``qubits``. A global phase has none."""

    instruction: CircuitInstruction
    qubits: tuple[int, ...]


class PlainGates:
    """The argument called ``name``, unrolled until its standard gates are among ``kept``.

    If the circuit starts ``from_zeros``, resetting a qubit before its first gate does nothing. If
    it is an ``exact_state``, preparing a vector there also gives that very vector, which Qiskit's
    own gates may miss. If it may be ``measured_at_end``, a measurement that no gate follows is left
    out. Only the Parameters in ``free`` may be unbound. A caller that ``replaces_matrices`` by
    gates counts their gap itself. It can be iterated over once.

    Attributes:
        drift: Qiskit may compile a circuit that is this far from the gates so far, in the spectral
            norm. A bound must count it.
        phase_drift: Aer may also run it with a global phase that is this far from theirs.
    """

    def __init__(
        self,
        name: str,
        circuit: QuantumCircuit,
        kept: Container[str] = AER_GATES,
        *,
        from_zeros: bool = False,
        exact_state: bool = False,
        measured_at_end: bool = False,
        free: Container[Any] = (),
        replaces_matrices: bool = False,
    ) -> None:
        self._name = name
        self._circuit = circuit
        self._kept = kept
        self._free = free
        self._exact_state = exact_state
        self._measured_at_end = measured_at_end
        self._replaces_matrices = replaces_matrices
        self._started_from_zeros = from_zeros
        self._untouched = set(range(circuit.num_qubits)) if from_zeros else set()
        self._measured: set[int] = set()
        self._size = 0
        self._has_evolutions = False
        self._has_matrices = False
        self.drift = 0.0
        self.phase_drift = 0.0

    def __iter__(self) -> Iterator[PlainGate]:
        with blaming(self._name):
            yield from self._all_gates()

    def _all_gates(self) -> Iterator[PlainGate]:
        check_size(self._circuit)
        return self._unrolled(self._circuit, range(self._circuit.num_qubits))

    def _unrolled(self, circuit: QuantumCircuit, places: Sequence[int]) -> Iterator[PlainGate]:
        self._grow(len(circuit.data))
        if circuit.global_phase:
            self._check_bound([circuit.global_phase])
            yield PlainGate(CircuitInstruction(GlobalPhaseGate(circuit.global_phase)), ())
        place_of = dict(zip(circuit.qubits, places, strict=True))
        for index, instruction in enumerate(circuit.data):
            qubits = tuple([place_of[qubit] for qubit in instruction.qubits])
            try:
                if instruction.is_parameterized() and not _ignores_parameters(instruction):
                    self._check_bound(instruction.params)
                if not _is_plain(instruction, self._kept):
                    yield from self._expanded(instruction, qubits)
                    continue
                if self._measured and not self._measured.isdisjoint(qubits):
                    raise Refusal(_FOLLOWED)
            except Refusal as refusal:
                refusal.add_place(index, instruction.name, qubits)
                raise
            if self._untouched:
                self._untouched.difference_update(qubits)
            held = native.as_held(instruction)
            if not held.is_standard_gate():
                self._count_matrix(held.operation)
            yield PlainGate(held, qubits)

    def _count_matrix(self, gate: UnitaryGate) -> None:
        self._has_matrices = True
        if not self._replaces_matrices:
            self.drift += matrices.synthesis_gap(gate)

    def _expanded(
        self, instruction: CircuitInstruction, qubits: tuple[int, ...]
    ) -> Iterable[PlainGate]:
        operation = native.operation_of(instruction)
        if instruction.is_standard_gate():
            return self._unrolled(operation.definition, qubits)
        if isinstance(operation, ForLoopOp):
            return self._looped(operation, qubits)
        if isinstance(operation, BoxOp):
            check_annotations(operation)
            return self._unrolled(operation.body, qubits)
        if isinstance(operation, PauliEvolutionGate):
            return self._unrolled(self._evolution(operation), qubits)
        if isinstance(operation, AnnotatedOperation):
            return self._unrolled(self._modified(operation), qubits)
        if isinstance(operation, MCMTGate):  # Its plugin compiles the base afresh.
            self._checked_base(operation.base_gate, operation.num_target_qubits)
        if _is_no_gate(instruction):
            self._pass(instruction, qubits)
            return ()
        if self._exact_state and self._prepares_a_vector(instruction, qubits):
            vector = np.array(instruction.params, complex)
            return self._unrolled(VectorPreparation(vector).definition, qubits)
        if (namesake := namesakes.gate_by_name(operation)) is not None:
            return self._unrolled(self._name_or_definition(namesake, operation), qubits)
        return self._unrolled(_definition(operation), qubits)

    def _pass(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> None:
        """Take an instruction that is no gate, if it leaves the result alone."""
        name = instruction.name
        if getattr(instruction.operation, "definition", None) is not None:
            raise namesakes.misnamed(name)
        if name == "measure" and self._measured_at_end:
            self._measured.update(qubits)
        elif name == "measure":
            raise Refusal("must be unitary, got a measurement")
        elif name == "reset" and self._untouched.issuperset(qubits):
            return
        elif name not in _IDLE:
            raise Refusal(f"must be unitary, got the instruction {name}")

    def _evolution(self, gate: PauliEvolutionGate) -> QuantumCircuit:
        if gate.name in namesakes.RESERVED_NAMES:
            raise namesakes.misnamed(gate.name)
        circuit, drift = evolutions.defined(gate)
        self._has_evolutions = True
        self.drift += drift
        return circuit

    def _modified(self, operation: AnnotatedOperation) -> QuantumCircuit:
        """Let Qiskit apply the modifiers, as it would for a device."""
        base = operation
        power = 1.0
        has_root = False
        while isinstance(base, AnnotatedOperation):
            power *= _power_of(base)
            has_root |= _has_root(base)
            base = base.base_op
        inner = self._checked_base(base, power)
        circuit = _synthesised(operation)
        # Qiskit takes the root of a matrix's gates, and a root can magnify their gap to it.
        if has_root and inner._has_matrices and operation.num_qubits <= matrices.MOST_QUBITS:
            self.drift += matrices.distance(Operator(operation).data, circuit)
        return circuit

    def _checked_base(self, base: Operation, power: float) -> "PlainGates":
        """Before Qiskit unrolls a gate unseen, it must pass as a circuit of its own."""
        inner = self._inner(_alone(base))
        self._grow(sum(1 for _ in inner._all_gates()))
        if inner._has_evolutions and power % 1:
            raise Refusal(
                f"has an evolution gate under the power {power:g}, which can magnify any "
                f"difference between two ways to compile it; scale its time instead"
            )
        self._has_evolutions |= inner._has_evolutions
        self._has_matrices |= inner._has_matrices
        self.drift += inner.drift * max(abs(power), 1)
        return inner

    def _name_or_definition(self, namesake: QuantumCircuit, operation: Operation) -> QuantumCircuit:
        """Return the one that the transpiler runs, and count how far the other is."""
        if operation.definition is None:
            return namesake
        gap = self._gap_to(namesake, operation)
        self.drift += gap.up_to_phase
        if StandardEquivalenceLibrary.has_entry(operation):
            return namesake
        self.phase_drift += gap.phase  # Only Aer knows the name.
        return operation.definition

    def _gap_to(self, namesake: QuantumCircuit, operation: Operation) -> namesakes.Gap:
        circuits = [namesake, operation.definition]
        symbols = {symbol for circuit in circuits for symbol in circuit.parameters}
        probes = {symbol: 1 / (index + math.pi) for index, symbol in enumerate(symbols)}
        outlines = []
        for circuit in circuits:
            bound = circuit.assign_parameters(probes, strict=False) if probes else circuit
            outlines.append(namesakes.outline_of(self._inner(bound)._all_gates()))
        gap = namesakes.gap_between(operation.name, operation.num_qubits, *outlines)
        if symbols and gap.phase > namesakes.MOST_GAP:  # It may be larger for other values.
            return gap._replace(phase=math.pi)
        return gap

    def _inner(self, circuit: QuantumCircuit) -> "PlainGates":
        return PlainGates(self._name, circuit, namesakes.STANDARD, free=self._free)

    def _looped(self, loop: ForLoopOp, qubits: tuple[int, ...]) -> Iterator[PlainGate]:
        values, variable, body = loop.params
        if not values:
            return
        if variable is not None and variable in body.parameters:
            for value in values:
                yield from self._unrolled(body.assign_parameters({variable: value}), qubits)
            return
        size_before = self._size
        drift_before = self.drift
        phase_before = self.phase_drift
        gates = list(self._unrolled(body, qubits))
        if len(values) > 1:
            self._check_repeatable(body, gates)
        self._grow((len(values) - 1) * (self._size - size_before))
        self.drift += (len(values) - 1) * (self.drift - drift_before)
        self.phase_drift += (len(values) - 1) * (self.phase_drift - phase_before)
        if gates:
            for _ in values:
                yield from gates

    def _check_repeatable(self, body: QuantumCircuit, gates: list[PlainGate]) -> None:
        """A measurement or a reset that passed in a loop's first round may not in its second."""
        if any(not self._measured.isdisjoint(gate.qubits) for gate in gates):
            raise Refusal(_FOLLOWED)
        if self._started_from_zeros:
            again = PlainGates(self._name, body, measured_at_end=True, free=self._free)
            for _ in again._all_gates():
                pass

    def _prepares_a_vector(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> bool:
        """The same class also serves for a label, for a number and for the inverse."""
        return (
            isinstance(instruction.operation, StatePreparation)
            and instruction.name == "state_preparation"
            and len(instruction.params) == 1 << len(qubits)
            and self._untouched.issuperset(qubits)
        )

    def _grow(self, count: int) -> None:
        self._size += count
        check_count(self._size)

    def _check_bound(self, values: Iterable[Any]) -> None:
        symbols = {symbol for value in values for symbol in getattr(value, "parameters", ())}
        if names := sorted(symbol.name for symbol in symbols if symbol not in self._free):
            raise Refusal(f"must have no unbound parameters, got {', '.join(names)}")


def check_annotations(box: BoxOp) -> None:
    for annotation in box.annotations:
        if annotation.namespace not in HARMLESS_ANNOTATIONS:
            raise Refusal(
                f"has a box with the annotation {type(annotation).__name__}, which may change "
                f"what runs; write out its gates, or leave it out"
            )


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
    # Under another name, as after reverse_ops, a matrix runs by its definition.
    return instruction.name == "unitary" and isinstance(instruction.operation, UnitaryGate)


def _is_no_gate(instruction: CircuitInstruction) -> bool:
    if instruction.name in namesakes.NO_GATES or instruction.is_control_flow():
        return True
    if instruction.is_directive():  # The transpiler leaves it as it is.
        return True
    return instruction.name in _NOT_UNITARY and instruction.operation.definition is None


def _ignores_parameters(instruction: CircuitInstruction) -> bool:
    """A loop binds its own variable, and the gates of its body are checked one by one."""
    return instruction.name in _IDLE or instruction.is_control_flow()


def _power_of(operation: AnnotatedOperation) -> float:
    powers = [each.power for each in operation.modifiers if isinstance(each, PowerModifier)]
    if not all(isinstance(power, Real) and math.isfinite(power) for power in powers):
        raise Refusal(f"must have powers that are finite numbers, got {powers}")
    return math.prod(map(float, powers))


def _has_root(operation: AnnotatedOperation) -> bool:
    return any(isinstance(each, PowerModifier) and each.power % 1 for each in operation.modifiers)


def _alone(operation: Operation) -> QuantumCircuit:
    circuit = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits, circuit.clbits, copy=False)
    return circuit


def _definition(operation: Operation) -> QuantumCircuit:
    """A plugin for the gate's name comes before its definition, as in the transpiler."""
    if _is_qiskits(operation) and _has_plugin(operation.name):
        circuit = _synthesised(operation)
        if len(circuit) != 1 or circuit[0].name != operation.name:
            return circuit
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    if operation.num_clbits:
        raise Refusal(f"must be unitary, got the instruction {operation.name}")
    raise Refusal(f"has the gate {operation.name}, which has no definition")


def _is_qiskits(operation: Operation) -> bool:
    """Whether a plugin may know the operation. They pass over other gates of their names."""
    return isinstance(operation, Clifford) or is_from_library(operation)


@cache
def _has_plugin(name: str) -> bool:
    return "default" in high_level_synthesis_plugin_names(name)


def _synthesised(operation: Operation) -> QuantumCircuit:
    try:
        return _synthesis()(_alone(operation))
    except (QiskitError, TypeError, AttributeError) as cause:
        raise Refusal(f"has a gate that Qiskit cannot compile: {cause}") from None


@cache
def _synthesis() -> HighLevelSynthesis:
    """The transpiler's pass. It keeps evolution gates, but under a modifier takes their definition.

    Without a basis it would not unroll the base of a modifier, as it does for every device.
    """
    return HighLevelSynthesis(
        HLSConfig(PauliEvolution=[]),
        basis_gates=[*namesakes.STANDARD, "unitary", evolutions.EVOLUTION],
        equivalence_library=StandardEquivalenceLibrary,
        qubits_initially_zero=False,
    )
