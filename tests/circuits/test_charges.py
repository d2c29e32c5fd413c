"""Cases in which one charge is nearly all of the bound, beside the multiplied-out circuit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

from qiskit_bch import certify
from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._circuits import blocks
from qiskit_bch._circuits.listing import listing_of
from qiskit_bch._circuits.pieces import pieces_of
from qiskit_bch._circuits.splitting import Style
from qiskit_bch._simulation.free_fermions import FreeFermions
from tests.circuits.writing import by_hand
from tests.models import ising
from tests.oracles import distance_up_to_phase, rotations_unitary

Z, NOTHING = SparsePauliOp("Z"), SparsePauliOp("II", 0)
GATES = {
    name: gate
    for name, gate in get_standard_gate_name_mapping().items()
    if name not in ("measure", "reset", "delay") and gate.num_qubits <= 3
}


def assert_nearly_attained(circuit, hamiltonian, time, slack=1.3):
    truth = distance_up_to_phase(circuit, hamiltonian, time)
    assert 0 < truth <= certify(circuit, hamiltonian=hamiltonian, time=time).bound <= slack * truth


def missed_by(listing, circuit):
    pairs = zip(labels_of(listing.rotations), listing.rotations.coeffs, strict=True)
    product = rotations_unitary([(*label, 2 * size) for label, size in pairs], circuit.num_qubits)
    return np.linalg.norm(np.exp(1j * listing.phase) * product - Operator(circuit).data, 2)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_every_listing_multiplies_out_to_its_circuit(seed):
    """Any gates at all, phase included, between a Clifford circuit and another for its inverse."""
    rng, clifford = np.random.default_rng(seed), random_clifford(3, seed)
    circuit = clifford.to_circuit()
    for name in rng.choice(list(GATES), 4):
        angles = rng.choice([0.01, -0.7, 2.5, np.pi / 2, np.pi + 1e-9], len(GATES[name].params))
        qubits = rng.permutation(3)[: GATES[name].num_qubits].tolist()
        circuit.append(GATES[name].base_class(*angles), qubits)
        if not len(angles):
            circuit.rzx(0.3, 2, 0)
            circuit.append(GATES[name].inverse(), qubits)
    circuit.unitary(random_unitary(4, seed), [2, 1])
    circuit.compose(clifford.adjoint().to_circuit(), inplace=True)
    pieces = pieces_of(circuit, 3, None)
    listings = [listing_of(pieces, style, True, 3) for style in Style]
    for listing in [*filter(None, listings), blocks.listing_by_blocks(pieces)]:
        assert missed_by(listing, circuit) <= listing.error + 1e-14
        assert listing.error < 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_energies_see_every_phase(seed):
    clifford = random_clifford(3, seed)
    circuit = clifford.to_circuit().compose(clifford.adjoint().to_circuit())
    circuit.global_phase += 0.25
    phase = abs(np.angle(Operator(circuit).data[0, 0]))
    certificate = certify(circuit, hamiltonian=SparsePauliOp("III", 0), time=2, norm="energy")
    assert phase / 2 <= certificate.bound <= phase / 2 + 1e-6


def test_only_energies_miss_an_identity_term_that_was_dropped():
    circuit, hamiltonian = by_hand(Z, 1, 1), SparsePauliOp(["Z", "I"], [1, 0.1])
    assert certify(circuit, hamiltonian=hamiltonian, time=1).bound < 1e-12
    energies = certify(circuit, hamiltonian=hamiltonian, time=1, norm="energy")
    assert energies.bound == pytest.approx(0.1, rel=1e-3)
    assert "global phase is off by 0.1" in str(energies)


def test_a_range_of_energies_sees_the_phase():
    circuit = by_hand(Z, Parameter("t"), 1)
    circuit.global_phase = 0.01
    assert 0.02 <= certify(circuit, hamiltonian=Z, time=(0.5, 1), norm="energy").bound < 0.021


@pytest.mark.parametrize("name", ["x", "s", "h", "swap", "cz"])
def test_a_leftover_clifford_gate_is_error(name):
    circuit = by_hand(ising(2, seed=0), 0.2, 3)
    getattr(circuit, name)(*range(GATES[name].num_qubits))
    assert_nearly_attained(circuit, ising(2, seed=0), 0.2, slack=1.9)


def test_a_spare_qubit_that_is_turned_is_charged():
    line = CouplingMap.from_line(2)
    circuit = transpile(by_hand(Z, 1, 1), coupling_map=line, initial_layout=[1])
    circuit.rz(0.7, 0)  # On |0⟩ that is only a phase.
    assert certify(circuit, hamiltonian=Z, time=1).bound < 1e-12
    circuit.ry(0.02, 0)
    assert 2 * np.sin(0.005) <= certify(circuit, hamiltonian=Z, time=1).bound < 0.011
    circuit.x(0)
    assert certify(circuit, hamiltonian=Z, time=1).bound >= np.sqrt(2)


def test_an_angle_that_does_not_scale_with_the_time_is_charged():
    circuit = QuantumCircuit(1)
    circuit.rz(2 * Parameter("t") + 0.02, 0)
    assert 2 * np.sin(0.005) <= certify(circuit, hamiltonian=Z, time=(0, 1)).bound < 0.011


def test_angles_near_a_clifford_angle_are_charged():
    circuit = QuantumCircuit(2)
    for _ in range(400):
        circuit.rzz(np.pi / 2 + 8e-12, 0, 1)
    assert_nearly_attained(circuit, NOTHING, 1, slack=2.1)


def test_what_a_block_misses_is_charged(monkeypatch):
    monkeypatch.setattr(blocks, "_NOISE", 0.1)
    circuit = QuantumCircuit(2)
    circuit.rxx(0.05, 0, 1)
    listing = blocks.listing_by_blocks(pieces_of(circuit, 2, None))
    assert 0.02 < missed_by(listing, circuit) <= listing.error


def test_a_matrix_that_is_not_quite_unitary_is_charged():
    circuit = QuantumCircuit(1)
    matrix = (1 + 1e-8) * expm(-0.01j * Z.to_matrix())
    for _ in range(100):
        circuit.append(UnitaryGate(matrix, check_input=False), [0])
    assert 1e-6 <= certify(circuit, hamiltonian=Z, time=1).bound < 1e-5


def test_one_unequal_step_is_charged(only_provers):
    only_provers(ExpansionProver)
    hamiltonian = SparsePauliOp(["Z", "X"], [1, 1e-4])
    circuit = QuantumCircuit(1)
    for step in range(10):
        circuit.rz(0.02 + 0.002 * (step == 0), 0)
        circuit.rx(2e-6, 0)
    assert certify(circuit, hamiltonian=hamiltonian, time=0.1).steps == 10
    assert_nearly_attained(circuit, hamiltonian, 0.1)


def test_angles_that_are_adjusted_to_the_hamiltonian_are_charged():
    assert_nearly_attained(by_hand(1.001 * Z, 1, 1), Z, 1)


def test_dust_is_charged():
    circuit = by_hand(Z, 0.1, 1)
    circuit.rx(1e-7, 0)
    assert_nearly_attained(circuit, Z, 0.1)


def test_what_is_left_of_cancelling_rotations_is_charged():
    circuit = QuantumCircuit(2)
    circuit.rzz(0.7, 0, 1)
    circuit.rzz(-0.7 + 1e-9, 0, 1)
    assert_nearly_attained(circuit, NOTHING, 1)


def test_strings_that_are_no_free_fermions_are_charged(only_provers):
    only_provers(FreeFermions)
    hamiltonian = ising(3)
    circuit = by_hand(hamiltonian + SparsePauliOp("XXX", 0.1), 0.01, 4)
    assert_nearly_attained(circuit, hamiltonian, 0.01)


@pytest.mark.parametrize("time", [0, 1e-200])
def test_no_time_or_hardly_any(time):
    assert_nearly_attained(by_hand(Z, 0.01, 1), Z, time)
    assert certify(QuantumCircuit(1), hamiltonian=Z, time=time).bound < 1e-15
