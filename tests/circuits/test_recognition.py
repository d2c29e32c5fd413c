"""A circuit that is a product formula gets the formula's bound, and one with a bug is told why."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import XXPlusYYGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import CouplingMap

from qiskit_bch import certify
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from tests.circuits.writing import by_hand, rotations, written
from tests.models import heisenberg, hydrogen, ising
from tests.oracles import distance_up_to_phase, evolution

CHAIN = ising(4, seed=3, longitudinal=0.4)


def on_a_line(circuit, level, basis="cx rz sx x", spare=0, **options):
    options |= {"optimization_level": level, "seed_transpiler": 1}
    line = CouplingMap.from_line(circuit.num_qubits + spare)
    return transpile(circuit, basis_gates=basis.split(), coupling_map=line, **options)


def as_a_gate(hamiltonian, time, steps, order=2, **claim):
    synthesis = LieTrotter(steps) if order == 1 else SuzukiTrotter(order, steps)
    return certify(evolution(hamiltonian, time, synthesis), **claim).bound


def notes_of(circuit, hamiltonian=CHAIN, time=0.5):
    certificate = certify(circuit, hamiltonian=hamiltonian, time=time)
    assert certificate.bound >= distance_up_to_phase(circuit, hamiltonian, time)
    return "\n".join(certificate.notes)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize(
    ("options", "level", "basis"),
    [
        ({}, None, None),
        ({"merged": True}, None, None),
        ({"style": "ladders"}, None, None),
        ({"style": "matrices"}, None, None),
        ({}, 0, "ecr rz sx x"),
        ({}, 1, "cz rz sx x"),
    ],
)
def test_the_theorem_alone_gives_the_bound_of_the_gate(only_provers, order, options, level, basis):
    only_provers(ExpansionProver)
    hamiltonian = heisenberg(4)
    circuit = by_hand(hamiltonian, -0.3, 6, order, **options)
    circuit = circuit if level is None else on_a_line(circuit, level, basis)
    certificate = certify(circuit, hamiltonian=hamiltonian, time=-0.3, effort="fast")
    assert certificate.notes[0] == f"recognised 6 steps of order {order}"
    assert certificate.steps == 6
    assert "H·t" not in "".join(certificate.notes)
    expected = as_a_gate(hamiltonian, -0.3, 6, order, effort="fast")
    assert certificate.bound == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("level", range(4))
def test_routing_through_spare_qubits(level):
    hamiltonian = hydrogen()
    circuit = by_hand(hamiltonian, 1, 3)
    circuit.measure_all()
    routed = on_a_line(circuit, level, spare=3, initial_layout=[6, 0, 2, 4])
    certificate = certify(routed, hamiltonian=hamiltonian, time=1)
    assert certificate.bound == pytest.approx(as_a_gate(hamiltonian, 1, 3), rel=0.01)


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("hamiltonian", [heisenberg(5), ising(5, seed=1)], ids=["XXX", "Ising"])
def test_a_simulator_reaches_a_resynthesised_circuit(hamiltonian, level):
    circuit = on_a_line(by_hand(hamiltonian, 1, 8), level, "cz rz sx x")
    truth = distance_up_to_phase(circuit, hamiltonian, 1)
    assert truth <= certify(circuit, hamiltonian=hamiltonian, time=1).bound <= 1.25 * truth


def test_long_steps_and_clifford_angles_are_kept_as_written():
    for time in 2.7, 3 * np.pi / 4:
        certificate = certify(by_hand(ising(3), time, 3, 1), hamiltonian=ising(3), time=time)
        assert certificate.notes[0] == "recognised 3 steps of order 1"


def test_nested_gates_loops_and_what_changes_nothing():
    step = by_hand(CHAIN, 0.1, 1)
    circuit = QuantumCircuit(4, 4)
    circuit.append(step.to_gate(), range(4))
    with circuit.for_loop(range(2)):
        circuit.barrier()
        circuit.delay(16, 0)
        with circuit.for_loop([5, 7]), circuit.box():
            circuit.append(evolution(CHAIN, 0.1, SuzukiTrotter()), range(4))
    circuit.measure(range(4), range(4))
    before = circuit.copy()
    certificate = certify(gate=circuit, hamiltonian=CHAIN, time=0.5)
    assert certificate.steps == 5
    assert certificate.bound == pytest.approx(as_a_gate(CHAIN, 0.5, 5), rel=1e-4)
    assert "up to a global phase" in certificate.quantity
    assert circuit == before


def test_a_loop_binds_its_variable():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(1, 5)) as k:
        circuit.rx(0.1 * k, 0)
    assert certify(circuit, hamiltonian=SparsePauliOp("X"), time=0.5).bound < 1e-12


def test_hopping_gates_are_their_generator():
    hamiltonian = SparsePauliOp(["XX", "YY", "XY", "YX", "ZI"], [0.3, 0.3, 0.4, -0.4, 1])
    circuit = QuantumCircuit(2)
    for _ in range(10):
        circuit.rz(0.05, 1)
        circuit.append(XXPlusYYGate(0.1, -np.arctan2(0.4, 0.3)), [0, 1])
        circuit.rz(0.05, 1)
    notes = notes_of(circuit, hamiltonian)
    assert notes.startswith("recognised 10 steps of order 2")
    assert "is not H·t" not in notes


@pytest.mark.parametrize("level", [None, 1])
@pytest.mark.parametrize("times", [(-0.2, 0.6), [0.1, 0.6, 0.3]], ids=["range", "list"])
def test_a_circuit_whose_parameter_is_the_time(times, level):
    t = Parameter("t")
    circuit = by_hand(CHAIN, t, 4)
    circuit = circuit if level is None else on_a_line(circuit, level)
    bound = certify(circuit, hamiltonian=CHAIN, time=times).bound
    truth = distance_up_to_phase(circuit.assign_parameters([0.6]), CHAIN, 0.6)
    assert truth <= bound <= 1.2 * truth


@pytest.mark.parametrize("level", [None, 1])
@pytest.mark.parametrize(
    ("evolved", "words"),
    [
        (2 * CHAIN, "is 2 times H·t (a factor of 2"),
        (CHAIN / 2, "is 0.5 times H·t"),
        (-CHAIN, "has the opposite sign to H·t"),
        (-2 * CHAIN, "is 2 times H·t, with the opposite sign"),
        (CHAIN.apply_layout([3, 2, 1, 0]), "is H·t with its qubits reversed;"),
        (CHAIN[:2] + CHAIN[3:], "lacks 1 term of H: Z1 Z2"),
        (CHAIN + SparsePauliOp("YIYI", 0.01), "adds 1 term to H: Y1 Y3"),
        (SparsePauliOp.sum([-CHAIN[:3], CHAIN[3:]]), "on 3 terms it has the opposite sign"),
    ],
)
def test_the_diagnosis(evolved, words, level):
    circuit = by_hand(evolved, 0.5, 10)
    notes = notes_of(circuit if level is None else on_a_line(circuit, level))
    assert words in notes
    assert "recognised 10 steps of order 2" in notes
    assert "the terms that differ most" in notes


def test_one_wrong_coefficient_is_named():
    wrong = CHAIN.copy()
    wrong.coeffs[2] *= 1.001
    assert "largest are: Z1 Z2 has" in notes_of(by_hand(wrong, 0.5, 10))
    wrong.coeffs[2] *= 1.1
    assert "differ most from H·t: Z1 Z2 has" in notes_of(by_hand(wrong, 0.5, 10))


def test_steps_in_the_wrong_order():
    sweep = rotations(CHAIN.to_sparse_list(), 0.05, 1, order=1)
    notes = notes_of(written([each for each in sweep for _ in range(10)], 4))
    assert "recognised 1 step of order 1" in notes
    assert "a loop over the steps must be outside" in notes


def test_what_the_optimiser_dropped_is_named_and_counted():
    hamiltonian = SparsePauliOp(["XII", "IXI", "IIX", "ZZI", "IZZ"], [1, 1, 1, 1e-3, 1e-3])
    circuit = on_a_line(by_hand(hamiltonian, 1, 100), 2)
    pairs = {frozenset(gate.qubits) for gate in circuit.data if len(gate.qubits) == 2}
    assert f"lacks {2 - len(pairs)} term" in notes_of(circuit, hamiltonian, 1)


def test_a_state_preparation_is_not_taken_for_a_wrong_hamiltonian():
    circuit = QuantumCircuit(4)
    circuit.x([0, 2])
    notes = notes_of(circuit.compose(by_hand(CHAIN, 0.5, 5)))
    assert "give it as initial_state" in notes
    assert "opposite" not in notes
