import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm

from qiskit_bch import ZassenhausSynthesis, certify, estimate_steps
from tests.models import X_PLUS_Z, hamiltonians, heisenberg, hydrogen, ising, random_operator
from tests.oracles import evolution, rotations_unitary, true_error

both_forms = pytest.mark.parametrize(
    "synthesis", [ZassenhausSynthesis(3, 2), ZassenhausSynthesis(4, 3, symmetric=True)]
)


def difference(a, b):
    return np.abs(Operator(a).data - Operator(b).data).max()


def slope(hamiltonian, synthesis, time):
    coarse, fine = (true_error(evolution(hamiltonian, t, synthesis)) for t in (time, time / 2))
    return np.log2(coarse / fine)


@pytest.mark.parametrize("order", range(2, 7))
@pytest.mark.parametrize(
    ("hamiltonian", "time"),
    [(heisenberg(4), 0.02), (hydrogen(), 0.2), (random_operator(3, 9, seed=4), 0.02)],
)
def test_one_step_has_slope_order_plus_one(hamiltonian, time, order):
    assert slope(hamiltonian, ZassenhausSynthesis(order), time) == pytest.approx(order + 1, abs=0.1)


@pytest.mark.parametrize("reps", [1, 2, 3])
@pytest.mark.parametrize(
    "hamiltonian",
    [ising(4, seed=0, longitudinal=0.5), heisenberg(4), hydrogen(), random_operator(3, 9, seed=4)],
)
def test_the_symmetric_form_has_order_four_at_any_reps(hamiltonian, reps):
    synthesis = ZassenhausSynthesis(4, reps, symmetric=True)
    assert slope(hamiltonian, synthesis, 0.04 * reps) == pytest.approx(5, abs=0.15)


def test_two_groups_give_the_papers_corrections():
    first, second, time = SparsePauliOp("X", 0.7), SparsePauliOp("Z", 1.3), 0.4
    a, b = (-1j * time * group.to_matrix() for group in (second, first))
    ab = a @ b - b @ a
    c2, c3 = -ab / 2, (a @ ab - ab @ a) / 6 + (b @ ab - ab @ b) / 3
    gate = evolution([first, second], time, ZassenhausSynthesis(2))
    assert difference(gate.definition, expm(a) @ expm(b) @ expm(c2)) < 1e-14
    # C_3 has an X and a Z term, which are split.
    rotations = ZassenhausSynthesis(3).expand(gate)
    emitted = sum(
        -0.5j * angle * SparsePauliOp(letter).to_matrix() for letter, _, angle in rotations[:2]
    )
    assert np.abs(emitted - c3).max() < 1e-14


@settings(max_examples=60)
@given(
    hamiltonians(max_qubits=4),
    st.sampled_from([(2, False), (3, False), (2, True), (4, True)]),
    st.integers(1, 5),
    st.sampled_from([{}, {"cx_structure": "fountain"}, {"wrap": True}, {"preserve_order": False}]),
)
def test_the_circuit_equals_the_rotations_of_expand(hamiltonian, form, reps, options):
    synthesis = ZassenhausSynthesis(form[0], reps, symmetric=form[1], **options)
    gate = evolution(hamiltonian, 0.1, synthesis)
    rotations = synthesis.expand(gate)
    assert rotations == synthesis.expand(gate)
    assert difference(gate.definition, rotations_unitary(rotations, gate.num_qubits)) < 1e-12


@pytest.mark.parametrize("hamiltonian", [ising(9, seed=0), ising(9, longitudinal=0.5)[::-1]])
def test_an_ising_step_costs_what_strangs_does(hamiltonian):
    def circuit(reps):
        return evolution(hamiltonian, 1, ZassenhausSynthesis(4, reps, symmetric=True)).definition

    assert circuit(12).count_ops()["cx"] - circuit(10).count_ops()["cx"] == 2 * 2 * 8
    assert circuit(10).depth(lambda gate: len(gate.qubits) == 2) <= 4 * 12


def test_touching_half_steps_merge():
    synthesis = ZassenhausSynthesis(2, 10, symmetric=True)
    assert len(synthesis.expand(evolution(X_PLUS_Z, 1, synthesis))) == 21


@both_forms
def test_symbolic_time(synthesis):
    time = Parameter("t")
    bound = evolution(hydrogen(), time, synthesis).definition.assign_parameters({time: -0.8})
    assert difference(bound, evolution(hydrogen(), -0.8, synthesis).definition) < 1e-13


@both_forms
@pytest.mark.parametrize("state", ["1", "01"])
def test_control_gives_the_controlled_circuit(synthesis, state):
    gate = evolution(ising(3) + SparsePauliOp("III", 0.4), 0.5, synthesis)
    controlled = gate.control(len(state), ctrl_state=state)
    projector = np.diag(np.arange(2 ** len(state)) == int(state, 2)).astype(float)
    expected = np.kron(Operator(gate.definition).data - np.eye(8), projector)
    assert difference(controlled.definition, expected + np.eye(len(expected))) < 1e-13
    assert true_error(controlled) <= certify(controlled).bound


@both_forms
def test_power_pickling_and_settings(synthesis):
    gate = evolution(heisenberg(3), 0.1, synthesis)
    assert (
        difference(gate.power(2).definition, evolution(heisenberg(3), 0.2, synthesis).definition)
        == 0
    )
    rebuilt = evolution(heisenberg(3), 0.1, ZassenhausSynthesis(**synthesis.settings))
    assert pickle.loads(pickle.dumps(gate)).definition == rebuilt.definition == gate.definition


@both_forms
@pytest.mark.parametrize("level", range(4))
def test_transpile_at_every_level(synthesis, level):
    circuit = QuantumCircuit(3)
    circuit.append(gate := evolution(ising(3) + SparsePauliOp("III"), 1, synthesis), range(3))
    compiled = transpile(circuit, basis_gates=["cx", "rz", "sx", "x"], optimization_level=level)
    assert difference(Operator.from_circuit(compiled), gate.definition) < 1e-9


@pytest.mark.parametrize("options", [{"order": 3}, {"order": 4, "symmetric": True}])
def test_a_tolerance_chooses_reps_for_each_gate(options):
    synthesis = ZassenhausSynthesis(**options, tolerance=1e-4)
    for time in 0.5, 2:
        gate = evolution(ising(3), time, synthesis)
        estimate = estimate_steps(ising(3), time, 1e-4, formula=synthesis)
        assert true_error(gate) <= certify(gate).bound == estimate.bound <= 1e-4
        assert gate.definition == evolution(ising(3), time, estimate.synthesis).definition
    assert synthesis.reps == 1


def test_barriers_separate_the_rotations():
    gate = evolution(X_PLUS_Z, 1, ZassenhausSynthesis(insert_barriers=True))
    assert gate.definition.count_ops()["barrier"] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 7}, "order must be one of 2, 3, 4, 5, 6, got 7"),
        ({"order": 3, "symmetric": True}, "order.*got 3"),
        ({"reps": 0}, "reps must be an integer of at least 1, got 0"),
        ({"reps": 2.5}, "reps.*2.5"),
        ({"tolerance": -1}, "tolerance must be positive, got -1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ZassenhausSynthesis(**options)


@pytest.mark.parametrize(
    ("time", "options", "message"),
    [
        (Parameter("t"), {"tolerance": 1e-3}, "tolerance, got the symbolic t"),
        (np.inf, {}, "time must be a finite"),
        (1, {"reps": 10**9}, "reps=1000000000.*limit"),
    ],
)
def test_bad_gates(time, options, message):
    with pytest.raises(ValueError, match=message):
        _ = evolution(X_PLUS_Z, time, ZassenhausSynthesis(**options)).definition
