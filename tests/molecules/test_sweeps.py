import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit.synthesis import synth_pauli_network_rustiq

from qiskit_bch._formulas.gates import gates_of
from qiskit_bch._formulas.gates.frames import framed
from qiskit_bch._formulas.saba import SabaRecipe, SplittingRecipe
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from tests.molecules.fermions import encoded, molecule, unitary_of
from tests.oracles import evolution, rotations_unitary

MOLECULE = molecule(3)


def circuit_of(gates, width):
    circuit = QuantumCircuit(width)
    for name, qubits, params in gates:
        getattr(circuit, name)(*params, *qubits)
    return circuit


def rotations_from(labels):
    return [
        (label.replace("I", ""), [q for q, p in enumerate(label) if p != "I"], 0.3 + 0.1 * k)
        for k, label in enumerate(labels)
        if label.strip("I")
    ]


@settings(max_examples=15)
@given(st.lists(st.text("XYZI", min_size=4, max_size=4), max_size=70), st.booleans())
def test_a_frame_is_exact_with_its_global_phase(labels, backward):
    rotations = rotations_from([*labels, "XYZX"])[:: -1 if backward else 1]
    for gates in (framed(rotations, 4, True), gates_of(rotations, True)):
        error = Operator(circuit_of(gates, 4)).data - rotations_unitary(rotations, 4)
        assert np.abs(error).max() < 1e-12


def test_the_highest_of_64_qubits():
    small = rotations_from(["XZYI", "YZXZ", "ZZII", "IXXY", "XYZX"])
    places = [0, 31, 62, 63]
    gates = framed([(p, [places[q] for q in qubits], a) for p, qubits, a in small], 64, False)
    gates = [(name, [places.index(q) for q in qubits], params) for name, qubits, params in gates]
    assert np.allclose(Operator(circuit_of(gates, 4)).data, rotations_unitary(small, 4))


@pytest.mark.parametrize(
    ("hamiltonian", "recipe"),
    [
        (MOLECULE, SabaRecipe(4, dropped=1, rare=4)),
        (encoded(MOLECULE, [(j, j + 1) for j in range(5)]), SplittingRecipe("Strang")),
    ],
)
def test_a_circuit_with_symbolic_time_is_its_rotations(hamiltonian, recipe):
    synthesis, time = RecipeSynthesis(recipe, 2, cx_structure="fountain"), Parameter("t")
    circuit = evolution(hamiltonian, time, synthesis).definition.assign_parameters([0.7])
    assert np.abs(Operator(circuit).data - unitary_of(hamiltonian, 0.7, synthesis)).max() < 1e-12


def test_a_sweep_is_shorter_than_ladders_and_than_rustiq():
    synthesis = RecipeSynthesis(SabaRecipe(), cx_structure="fountain")
    rotations = [r for r in synthesis.expand(evolution(MOLECULE, 1.0, synthesis)) if r[0]]
    ours, ladders = (circuit_of(gates_of(rotations, way), 6) for way in (True, False))
    assert ours.count_ops()["cx"] < 0.6 * ladders.count_ops()["cx"]
    assert ours.count_ops()["cx"] < synth_pauli_network_rustiq(6, rotations).num_nonlocal_gates()
