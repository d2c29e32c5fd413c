"""The gates that ``verify`` runs. They come from Qiskit's transpiler, and not from our own reader.

So a circuit that ``certify`` misreads shows as a bound that fails.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from qiskit.circuit import (
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ForLoopOp,
    QuantumCircuit,
    get_control_flow_name_mapping,
)
from qiskit.circuit.library import GlobalPhaseGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.compiler import transpile
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler import Target
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import high_level_synthesis_plugin_names

from qiskit_bch._inputs.unrolling.gates import AER_GATES, PlainGate, check_annotations
from qiskit_bch._inputs.unrolling.namesakes import STANDARD
from qiskit_bch._inputs.unrolling.refusal import Refusal, blaming, described
from qiskit_bch._inputs.unrolling.sizes import check_count, check_size

_IDLE = ("barrier", "delay", "store")
_NO_GATES = ("measure", "reset", "delay")
_OTHER_KINDS = {"unitary": UnitaryGate, "break_loop": BreakLoopOp, "continue_loop": ContinueLoopOp}


def compiled_gates(circuit: QuantumCircuit, from_zeros: bool = False) -> list[PlainGate]:
    """Return gates that Aer runs, without the final measurements.

    If the circuit starts ``from_zeros``, a reset before a qubit's first gate does nothing.
    """
    with blaming("circuit"):
        check_size(circuit)
        if circuit.parameters:
            names = ", ".join(each.name for each in circuit.parameters)
            raise Refusal(f"must have no unbound parameters, got {names}")
        untouched = set(range(circuit.num_qubits)) if from_zeros else set()
        measured: set[int] = set()
        gates = []
        for instruction, qubits in _written_out(circuit, range(circuit.num_qubits)):
            name = instruction.name
            if name == "measure":
                measured.update(qubits)
            elif name in _IDLE or (name == "reset" and untouched.issuperset(qubits)):
                continue
            else:
                _check_runs(name, qubits, measured)
                untouched.difference_update(qubits)
                gates.append(PlainGate(_by_name(instruction), qubits))
                check_count(len(gates))
        return gates


def _check_runs(name: str, qubits: tuple[int, ...], measured: set[int]) -> None:
    where = f"(at {described(name, qubits)})"
    if name not in AER_GATES and name not in ("unitary", "global_phase"):
        raise Refusal(f"must be unitary, got the instruction {name} {where}")
    if not measured.isdisjoint(qubits):
        raise Refusal(f"must be unitary, got a measurement that a gate follows {where}")


def _by_name(instruction: CircuitInstruction) -> CircuitInstruction:
    """The transpiler leaves a user's gate as it is if the device has one of that name."""
    if instruction.is_standard_gate() or isinstance(instruction.operation, UnitaryGate):
        return instruction
    if instruction.name == "unitary":  # As OpenQASM files have it, with a definition alone.
        return CircuitInstruction(UnitaryGate(Operator(instruction.operation)))
    known = STANDARD.get(instruction.name)
    if known is None or len(known.params) != len(instruction.params):
        raise Refusal(f"has a gate of its own called {instruction.name}, which Aer cannot run")
    return CircuitInstruction(known.base_class(*instruction.params))


def _written_out(circuit: QuantumCircuit, places: Sequence[int]) -> Iterator[PlainGate]:
    """Transpile, and write out the loops and boxes that are left."""
    if not all(map(_is_native, circuit.data)):
        circuit = _transpiled(circuit)
    if circuit.global_phase:
        yield PlainGate(CircuitInstruction(GlobalPhaseGate(circuit.global_phase)), ())
    place_of = dict(zip(circuit.qubits, places, strict=True))
    for instruction in circuit.data:
        qubits = tuple([place_of[qubit] for qubit in instruction.qubits])
        if instruction.name in STANDARD:
            yield from _on_aer(_by_name(instruction), qubits)
        elif not instruction.is_control_flow():
            yield PlainGate(instruction, qubits)
        elif isinstance(operation := instruction.operation, BoxOp):
            check_annotations(operation)
            yield from _written_out(operation.body, qubits)
        elif isinstance(operation, ForLoopOp):
            values, variable, body = operation.params
            for value in values:
                is_used = variable is not None and variable in body.parameters
                bound = body.assign_parameters({variable: value}) if is_used else body
                yield from _written_out(bound, qubits)
        else:
            yield PlainGate(instruction, qubits)


def _on_aer(gate: CircuitInstruction, qubits: tuple[int, ...]) -> Iterable[PlainGate]:
    if gate.name in AER_GATES or gate.name == "global_phase":
        return [PlainGate(gate, qubits)]
    return _written_out(STANDARD[gate.name].base_class(*gate.params).definition, qubits)


def _is_native(instruction: CircuitInstruction) -> bool:
    if instruction.is_standard_gate():
        return instruction.name in STANDARD
    if instruction.name == "unitary":
        return isinstance(instruction.operation, UnitaryGate)
    return instruction.is_control_flow() or instruction.name in (*_IDLE, *_NO_GATES)


def _transpiled(circuit: QuantumCircuit) -> QuantumCircuit:
    """Level 0 drops nothing. Matrices stay, since synthesising them would round them."""
    try:
        return transpile(
            circuit,
            target=_target(circuit.num_qubits),
            optimization_level=0,
            hls_config=_hls_config(),
            qubits_initially_zero=False,
        )
    except (QiskitError, TypeError, ValueError) as cause:
        raise Refusal(f"cannot be compiled by Qiskit: {cause}") from None


def _target(num_qubits: int) -> Target:
    """It has every standard gate, since Qiskit 2.2 cannot translate any beside a matrix."""
    target = Target(num_qubits=num_qubits)
    known = get_standard_gate_name_mapping()
    for name in (*STANDARD, *_NO_GATES):
        target.add_instruction(known[name])
    for name, kind in (*get_control_flow_name_mapping().items(), *_OTHER_KINDS.items()):
        target.add_instruction(kind, name=name)
    return target


@cache
def _hls_config() -> HLSConfig:
    """The default would also search for a shorter circuit with the same matrix, which is slow."""
    has_basic = "basic" in high_level_synthesis_plugin_names("PauliEvolution")
    return HLSConfig(PauliEvolution=["basic" if has_basic else "default"])
