"""A bound holds for a matrix as it is, and for the gates that Qiskit makes of it."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, PowerModifier
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_unitary
from scipy.linalg import expm

from qiskit_bch import certify
from qiskit_bch._inputs.states import state_of
from qiskit_bch._inputs.unrolling import matrices
from qiskit_bch._inputs.unrolling.gates import NARROW_GATES, PlainGates, append_gates
from tests.oracles import distance_up_to_phase

# Qiskit takes its evolution for a more symmetric gate.
NEARLY_SYMMETRIC = SparsePauliOp(["XX", "YY", "IX"], [0.465, 0.465, -1.13])
TIME = 0.04


def matrix_gate(hamiltonian=NEARLY_SYMMETRIC, time=TIME):
    return UnitaryGate(expm(-1j * time * hamiltonian.to_matrix()))


def holding(operation, count=1):
    circuit = QuantumCircuit(operation.num_qubits)
    for _ in range(count):
        circuit.append(operation, circuit.qubits)
    return circuit


def looped(operation, count):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.for_loop(range(count), None, holding(operation), circuit.qubits, [])
    return circuit


def compiled(circuit, basis="cx u"):
    return transpile(
        circuit, basis_gates=basis.split(), optimization_level=0, qubits_initially_zero=False
    )


@pytest.mark.parametrize("basis", ["cx u", "cz rz sx x", "rzz rx rz"])
@pytest.mark.parametrize("written", [holding, looped])
def test_each_repeat_is_charged_its_gap(written, basis):
    gate = matrix_gate()
    error = distance_up_to_phase(compiled(holding(gate, 3), basis), NEARLY_SYMMETRIC, 3 * TIME)
    bound = certify(written(gate, 3), hamiltonian=NEARLY_SYMMETRIC, time=3 * TIME).bound
    assert 1e-5 < error <= bound < 4 * error


@pytest.mark.parametrize("rotation", ["rzz", "rzx"])
def test_an_angle_that_only_a_device_with_a_rotation_loses_is_charged(rotation):
    hamiltonian = SparsePauliOp(["XX", "YY", "ZZ"], [0.5, 0.3, 1e-5])
    gate = matrix_gate(hamiltonian, 1)
    error = distance_up_to_phase(compiled(holding(gate), f"{rotation} rx rz"), hamiltonian, 1)
    assert 1e-6 < error <= certify(holding(gate), hamiltonian=hamiltonian, time=1).bound


@pytest.mark.parametrize(
    "operation",
    [
        matrix_gate().control(1, annotated=True),
        matrix_gate().inverse(annotated=True),
        AnnotatedOperation(matrix_gate(), PowerModifier(5)),
        AnnotatedOperation(matrix_gate(), PowerModifier(0.5)),
        # Its synthesis moves an eigenvalue across the branch cut of the root.
        AnnotatedOperation(
            matrix_gate(SparsePauliOp(["XX", "YY"], [np.pi / 2, np.pi / 2 - 2e-5]), 1),
            PowerModifier(0.5),
        ),
    ],
)
def test_under_a_modifier_the_drift_covers_both_meanings(operation):
    circuit = holding(operation)
    plain = PlainGates("circuit", circuit, NARROW_GATES)
    read = circuit.copy_empty_like()
    append_gates(read, plain, read.qubits)
    gaps = [
        np.linalg.norm(Operator(each).data - Operator(read).data, 2)
        for each in (circuit, compiled(circuit))
    ]
    assert 1e-6 < max(gaps) <= plain.drift


def test_a_matrix_without_a_gap_loses_only_rounding():
    hamiltonian = SparsePauliOp(["XX", "ZZ", "IY", "ZI"], [0.9, 0.4, 0.7, 0.2])
    circuit = holding(matrix_gate(hamiltonian, 1))
    assert certify(circuit, hamiltonian=hamiltonian, time=1).bound < 1e-11


@pytest.mark.parametrize("gate", [matrix_gate(), UnitaryGate(random_unitary(8, seed=1))])
def test_a_preparation_is_charged_too(gate):
    circuit = holding(gate)
    gap = np.linalg.norm(Statevector(compiled(circuit)).data - Statevector(circuit).data)
    assert gap <= state_of(circuit, circuit.num_qubits).error


def test_equal_matrices_are_synthesised_once():
    matrices._synthesis_gap.cache_clear()
    assert len(list(PlainGates("circuit", holding(matrix_gate(), 100)))) == 100
    assert matrices._synthesis_gap.cache_info().misses == 1
