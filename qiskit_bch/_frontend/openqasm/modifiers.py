"""OpenQASM 3's ``inv``, ``pow``, ``ctrl`` and ``negctrl``, applied to a gate's own gates."""

from collections.abc import Iterator, Sequence

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

from qiskit_bch._frontend.openqasm.values import Unreadable
from qiskit_bch._inputs.unrolling.gates import PlainGates
from qiskit_bch._inputs.unrolling.namesakes import STANDARD
from qiskit_bch._inputs.unrolling.sizes import check_count

_MATRIX_QUBITS = 2


def inverted(gate: Gate) -> Gate:
    parts = [(part.inverse(), qubits) for part, qubits in _parts(gate)]
    return _joined("inv", gate.num_qubits, parts[::-1])


def raised(gate: Gate, power: float) -> Gate:
    """A power that is not whole is that of the eigenvalues, with phases in (-π, π]."""
    if power % 1 == 0:
        base = inverted(gate) if power < 0 else gate
        parts = list(_parts(base))
        check_count(max(len(parts), 1) * abs(int(power)))
        return _joined("pow", gate.num_qubits, parts * abs(int(power)))
    if not 0 < gate.num_qubits <= _MATRIX_QUBITS:
        raise Unreadable("a power that is not whole is read only for a gate on one or two qubits")
    matrix = Operator(_joined("pow", gate.num_qubits, list(_parts(gate))))
    return UnitaryGate(matrix.power(power, assume_unitary=True))


def controlled(gate: Gate, count: int, is_negated: bool) -> Gate:
    """The controls come first."""
    controls, parts = range(count), []
    for part, qubits in _parts(gate):
        if isinstance(part, UnitaryGate):  # Qiskit's synthesis of its control is not exact.
            raise Unreadable("a power that is not whole is not read under a control")
        moved = [*controls, *(count + qubit for qubit in qubits)]
        parts.append((part.control(count, annotated=False), moved))
    flips = [(STANDARD["x"], [control]) for control in controls] if is_negated else []
    return _joined("ctrl", count + gate.num_qubits, [*flips, *parts, *flips])


def _parts(gate: Gate) -> Iterator[tuple[Gate, Sequence[int]]]:
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits, copy=False)
    for instruction, qubits in PlainGates("gate", circuit, STANDARD, free=circuit.parameters):
        yield instruction.operation, qubits


def _joined(name: str, width: int, parts: list[tuple[Gate, Sequence[int]]]) -> Gate:
    definition = QuantumCircuit(width)
    for part, qubits in parts:
        definition.append(part, qubits, copy=False)
    gate = Gate(name, width, list(definition.parameters))
    gate.definition = definition
    return gate
