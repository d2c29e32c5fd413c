"""OpenQASM 3's ``inv``, ``pow``, ``ctrl`` and ``negctrl``, applied to a gate's own gates."""

from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import GlobalPhaseGate, RXXGate, RYYGate, RZZGate, UGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitWeylDecomposition

from qiskit_bch._frontend.openqasm.values import Unreadable
from qiskit_bch._inputs.unrolling.gates import PlainGates
from qiskit_bch._inputs.unrolling.namesakes import STANDARD
from qiskit_bch._inputs.unrolling.sizes import check_count

_MATRIX_QUBITS = 2
_ROUNDING = 2e-14
_PAST_THE_CUT = 1e-11  # Qiskit takes phases that are nearly this far above -π for π.

_Part = tuple[Gate, Sequence[int]]  # A gate and its qubits.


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
    past_the_cut = np.angle(-np.linalg.eigvals(matrix.data))
    if ((past_the_cut > _ROUNDING) & (past_the_cut < _PAST_THE_CUT)).any():
        raise Unreadable(
            "a power that is not whole has two meanings for a gate with an eigenvalue that is "
            "nearly -1; write pi for its digits"
        )
    return UnitaryGate(matrix.power(power, assume_unitary=True))


def controlled(gate: Gate, count: int, is_negated: bool) -> Gate:
    """The controls come first."""
    controls, parts = range(count), []
    for part, qubits in _standard_parts(gate):
        moved = [*controls, *(count + qubit for qubit in qubits)]
        parts.append((part.control(count, annotated=False), moved))
    flips = [(STANDARD["x"], [control]) for control in controls] if is_negated else []
    return _joined("ctrl", count + gate.num_qubits, [*flips, *parts, *flips])


def _standard_parts(gate: Gate) -> Iterator[_Part]:
    """Qiskit's synthesis of a controlled matrix is not exact, so matrices are written as gates."""
    for part, qubits in _parts(gate):
        if isinstance(part, UnitaryGate):
            for factor, places in _factors_of(part.to_matrix()):
                yield factor, [qubits[place] for place in places]
        else:
            yield part, qubits


def _factors_of(matrix: np.ndarray) -> list[_Part]:
    """Return standard gates whose product is the matrix, with its phase, but for rounding."""
    width = len(matrix) // 2
    factors: list[_Part] = [(_turn_of(matrix), [0])] if width == 1 else _cartan_factors(matrix)
    product = Operator(_joined("pow", width, factors)).data
    phase = float(np.angle(np.vdot(product, matrix)))
    if not np.linalg.norm(np.exp(1j * phase) * product - matrix, 2) <= _ROUNDING:
        raise Unreadable("this power that is not whole cannot be put under a control exactly")
    return [*factors, (GlobalPhaseGate(phase), [])]


def _turn_of(matrix: np.ndarray) -> Gate:
    return UGate(*OneQubitEulerDecomposer("U").angles(matrix))


def _cartan_factors(matrix: np.ndarray) -> list[_Part]:
    try:
        weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    except QiskitError:
        return []  # They miss the matrix, which is refused.
    return [
        (_turn_of(weyl.K2r), [0]),
        (_turn_of(weyl.K2l), [1]),
        (RXXGate(-2 * weyl.a), [0, 1]),
        (RYYGate(-2 * weyl.b), [0, 1]),
        (RZZGate(-2 * weyl.c), [0, 1]),
        (_turn_of(weyl.K1r), [0]),
        (_turn_of(weyl.K1l), [1]),
    ]


def _parts(gate: Gate) -> Iterator[_Part]:
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits, copy=False)
    for instruction, qubits in PlainGates("gate", circuit, STANDARD, free=circuit.parameters):
        yield instruction.operation, qubits


def _joined(name: str, width: int, parts: Sequence[_Part]) -> Gate:
    definition = QuantumCircuit(width)
    for part, qubits in parts:
        definition.append(part, qubits, copy=False)
    gate = Gate(name, width, list(definition.parameters))
    gate.definition = definition
    return gate
