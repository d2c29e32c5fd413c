"""Counting a circuit's gates without writing them out, so that a huge one is refused at once."""

from collections.abc import Hashable
from numbers import Integral

from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ForLoopOp,
    Instruction,
    Operation,
    PowerModifier,
    QuantumCircuit,
)

from qiskit_bch._inputs.unrolling.refusal import Refusal
from qiskit_bch._syntheses.synthesis import MAX_GATES

_LIBRARY = "qiskit.circuit.library"


def check_count(count: int) -> None:
    if count > MAX_GATES:
        raise Refusal(f"passes the limit of {MAX_GATES:,} gates")


def check_size(circuit: QuantumCircuit) -> None:
    """Refuse loops, powers and nested gates that multiply out past the limit."""
    check_count(_Counter().of_circuit(circuit, 0))


def repeats_of(operation: AnnotatedOperation) -> int:
    """Return how often the modifiers run the base. Qiskit takes any other power of its matrix."""
    repeats = 1
    for modifier in operation.modifiers:
        if isinstance(modifier, PowerModifier) and isinstance(modifier.power, Integral):
            repeats *= abs(int(modifier.power))
    return repeats


def is_from_library(operation: Operation) -> bool:
    """Whether it is one of Qiskit's ready-made gates, or of a subclass."""
    modules = (each.__module__ or "" for each in type(operation).__mro__)
    return any(module.startswith(_LIBRARY) for module in modules)


class _Counter:
    """Gates that look alike at one depth are taken to be of one size. No bound rests on that."""

    def __init__(self) -> None:
        self._sizes: dict[Hashable, int] = {}

    def of_circuit(self, circuit: QuantumCircuit, depth: int) -> int:
        others = [each.operation for each in circuit.data if not each.is_standard_gate()]
        return len(circuit) - len(others) + sum(self._of(each, depth + 1) for each in others)

    def _of(self, operation: Operation, depth: int) -> int:
        if isinstance(operation, ControlFlowOp):
            size = max(1, *(self.of_circuit(block, depth) for block in operation.blocks))
            return size * len(operation.params[0]) if isinstance(operation, ForLoopOp) else size
        if isinstance(operation, AnnotatedOperation):
            return repeats_of(operation) * self._of(operation.base_op, depth + 1)
        # The library's gates do not nest deeply, and some take long to define.
        if is_from_library(operation) or not isinstance(operation, Instruction):
            return 1
        if (definition := operation.definition) is None:
            return 1
        looks = depth, type(operation), operation.name, *definition.count_ops().items()
        if looks not in self._sizes:
            self._sizes[looks] = self.of_circuit(definition, depth)
        return self._sizes[looks]
