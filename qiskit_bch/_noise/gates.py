"""A native circuit as the list of all that noise can follow."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from qiskit.circuit import BoxOp, CircuitInstruction, Gate, QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit.transpiler import Target
from qiskit.utils import apply_prefix

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._inputs.unrolling.native import operation_of
from qiskit_bch._noise import limits, transfer
from qiskit_bch._noise.calibration import Qubits

_ADVICE = "transpile it for the backend first"


class NativeGate(NamedTuple):
    """A gate or a reset, with its ``ideal`` channel. A delay has only its ``seconds``."""

    name: str
    qubits: Qubits
    ideal: Floats | None
    seconds: float = 0.0


def gates_of(circuit: QuantumCircuit, target: Target) -> list[NativeGate]:
    """Raises ValueError unless the target runs the circuit as it is. It may end in measurements."""
    if circuit.parameters:
        names = ", ".join(each.name for each in circuit.parameters[:3])
        raise ValueError(f"circuit must have no unbound parameters, got {names}")
    if target.num_qubits and circuit.num_qubits > target.num_qubits:
        raise ValueError(
            f"circuit has {circuit.num_qubits} qubits, and the backend only {target.num_qubits}"
        )
    reader = _Reader(target)
    return [*reader.read(circuit, range(circuit.num_qubits))]


def felt_by(qubits: Iterable[int], gates: list[NativeGate]) -> list[NativeGate]:
    """Return the gates from which some chain of gates leads to the qubits."""
    reached = set(qubits)
    felt = []
    for gate in reversed(gates):
        if not reached.isdisjoint(gate.qubits):
            reached.update(gate.qubits)
            felt.append(gate)
    return felt[::-1]


class _Reader:
    def __init__(self, target: Target) -> None:
        self._target = target
        self._known: dict[Any, Floats] = {}
        self._measured: set[int] = set()
        self._count = 0

    def read(self, circuit: QuantumCircuit, places: Iterable[int]) -> Iterator[NativeGate]:
        self._count += len(circuit.data)
        if self._count > limits.MOST_GATES:
            raise ValueError(
                f"circuit has {self._count:,} instructions, past the limit of "
                f"{limits.MOST_GATES:,} for a forecast of noise"
            )
        place_of = dict(zip(circuit.qubits, places, strict=True))
        for instruction in circuit.data:
            name = instruction.name
            qubits = tuple([place_of[qubit] for qubit in instruction.qubits])
            if name == "measure":
                self._measured.update(qubits)
            elif name == "box" and isinstance(instruction.operation, BoxOp):
                yield from self.read(instruction.operation.body, qubits)
            elif name == "delay":
                if self._measured.isdisjoint(qubits):
                    yield NativeGate(name, qubits, None, self._seconds(instruction.operation))
            elif qubits and name != "barrier":
                self._check(instruction, qubits)
                yield NativeGate(name, qubits, self._ideal(instruction))

    def _check(self, instruction: CircuitInstruction, qubits: Qubits) -> None:
        name = instruction.name
        is_gate = instruction.is_standard_gate() or isinstance(instruction.operation, Gate)
        if not (is_gate or name == "reset"):
            raise ValueError(f"circuit must hold only gates, delays and resets, got {name}")
        if not self._target.instruction_supported(name, qubits):
            raise ValueError(
                f"circuit must be native, but the backend has no {name} on {qubits}; {_ADVICE}"
            )
        if len(qubits) > 2:
            raise ValueError(
                f"a forecast of noise takes gates on one or two qubits, got {name} on {qubits}"
            )
        if not self._measured.isdisjoint(qubits):
            raise ValueError(f"circuit may measure only at its end, but {name} follows on {qubits}")

    def _ideal(self, instruction: CircuitInstruction) -> Floats:
        if instruction.name == "reset":
            return transfer.RESET
        if not instruction.is_standard_gate():
            return transfer.of_unitary(Operator(operation_of(instruction)).data)
        key = instruction.name, *instruction.params
        if key not in self._known:
            if not all(map(math.isfinite, instruction.params)):
                raise ValueError(f"circuit's angles must be finite, got {key}")
            self._known[key] = transfer.of_unitary(operation_of(instruction).to_matrix())
        return self._known[key]

    def _seconds(self, delay: Any) -> float:
        if delay.unit == "expr":
            raise ValueError("circuit's delays must have fixed lengths, got a stretch")
        if delay.unit != "dt":
            return float(apply_prefix(delay.duration, delay.unit))
        if self._target.dt is None:
            raise ValueError("circuit has a delay in units of dt, but the backend gives no dt")
        return float(delay.duration * self._target.dt)
