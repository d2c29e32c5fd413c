"""A gate that is given as a matrix. Aer runs it as it is, and a device runs Qiskit's synthesis.

That synthesis is not exact at any optimization level: it takes a two-qubit matrix for a more
symmetric one up to an infidelity of 1e-9, which is a distance of about 1e-4.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache

import numpy as np
from qiskit import transpile
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RXXGate, RYYGate, RZXGate, RZZGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.synthesis import TwoQubitControlledUDecomposer

from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

MOST_QUBITS = 6  # Each further qubit makes the synthesis 16 times as costly to multiply out.
_FAR_FROM_UNITARY = 1e-5  # Whoever reads such a matrix refuses it.
_ROUNDING_PER_GATE = 16 * UNIT_ROUNDOFF
_EXCHANGE = [0, 2, 1, 3]


def synthesis_gap(gate: UnitaryGate) -> float:
    """Bound the spectral distance, phase included, from a matrix to Qiskit's gates for it."""
    if not 2 <= gate.num_qubits <= MOST_QUBITS:
        return 0.0
    return _synthesis_gap(np.asarray(gate.to_matrix(), complex).tobytes())


@lru_cache(maxsize=4096)  # The steps of a circuit repeat their matrices.
def _synthesis_gap(entries: bytes) -> float:
    flat = np.frombuffer(entries, complex)
    size = math.isqrt(len(flat))
    matrix = flat.reshape(size, size).copy()
    if not np.abs(matrix.conj().T @ matrix - np.eye(size)).max() <= _FAR_FROM_UNITARY:
        return 0.0
    gate = UnitaryGate(matrix, check_input=False)
    return max((distance(matrix, circuit) for circuit in _syntheses(gate)), default=0.0)


def _syntheses(gate: UnitaryGate) -> Iterator[QuantumCircuit]:
    """Yield what Qiskit may run for the gate. A synthesis that fails runs nothing."""
    with suppress(QiskitError):
        yield gate.definition
    if gate.num_qubits > 2:
        with suppress(QiskitError):
            yield _transpiled(gate)
        return
    # A device with a two-qubit rotation also loses the small angles of that rotation. Which those
    # are depends on its axes, and on the direction of the device's edge.
    matrix = gate.to_matrix()
    exchanged = matrix[np.ix_(_EXCHANGE, _EXCHANGE)]
    for decomposer in _rotation_decomposers():
        with suppress(QiskitError):
            yield decomposer(matrix)
        with suppress(QiskitError):
            yield decomposer(exchanged).reverse_bits()


def _transpiled(gate: UnitaryGate) -> QuantumCircuit:
    """The transpiler lacks the fallback that a wide gate's definition has for a poor result."""
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return transpile(
        circuit, basis_gates=["cx", "u"], optimization_level=0, qubits_initially_zero=False
    )


@cache
def _rotation_decomposers() -> list[TwoQubitControlledUDecomposer]:
    return [TwoQubitControlledUDecomposer(kind) for kind in (RZZGate, RXXGate, RYYGate, RZXGate)]


def distance(matrix: np.ndarray, circuit: QuantumCircuit) -> float:
    """Bound the spectral distance from a matrix to a circuit, phase included."""
    gap = float(np.linalg.norm(_product(circuit) - matrix, 2))
    return gap + _ROUNDING_PER_GATE * len(circuit)


def _product(circuit: QuantumCircuit) -> np.ndarray:
    """Return the circuit's matrix, several times as fast as ``Operator`` does."""
    width = circuit.num_qubits
    place_of = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    product = np.exp(1j * float(circuit.global_phase)) * np.eye(1 << width)
    for instruction in circuit.data:
        is_standard = instruction.is_standard_gate()
        matrix = instruction.matrix if is_standard else Operator(instruction.operation).data
        rows = _rows(tuple([place_of[qubit] for qubit in instruction.qubits]), width)
        turned = matrix @ product[rows].reshape(len(matrix), -1)
        product[rows] = turned.reshape(product.shape)
    return product


@lru_cache(maxsize=256)
def _rows(qubits: tuple[int, ...], width: int) -> np.ndarray:
    """Return all indices, sorted by the bits of ``qubits``, of which the first is the lowest."""
    indices = np.arange(1 << width)
    keys = np.zeros_like(indices)
    for place, qubit in enumerate(qubits):
        keys |= (indices >> qubit & 1) << place
    return np.argsort(keys, kind="stable")
