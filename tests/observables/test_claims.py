"""Observables and states through the public functions."""

import copy

import numpy as np
import pytest
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import QFTGate
from qiskit.quantum_info import Clifford, Pauli, SparseObservable, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import certify, estimate_steps, plan_evolution, verify
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._certificates.simulated.prover import SimulatedProver
from qiskit_bch._simulation import PauliPropagation
from tests.models import heisenberg, ising, local
from tests.oracles import claimed_error, evolution, free_fermion_observable_error

SMALL, Z1 = heisenberg(3), SparsePauliOp("IZI")
CLAIMS = [(None, None), (Z1, None), (None, "0+r"), (Z1, "0+r")]


def keywords(observable, state):
    return {"observable": observable, "initial_state": state}


@pytest.mark.parametrize("claim", CLAIMS)
def test_a_small_system_gets_its_true_minimum(claim):
    estimate = estimate_steps(SMALL, 1.5, 2e-2, **keywords(*claim))
    errors = [
        claimed_error(evolution(SMALL, 1.5, SuzukiTrotter(2, reps)).definition, SMALL, 1.5, *claim)
        for reps in range(1, estimate.steps + 1)
    ]
    assert min(errors[:-1]) > 2e-2 >= estimate.bound == pytest.approx(errors[-1], abs=1e-9)
    gate = evolution(SMALL, 1.5, estimate.synthesis)
    assert certify(gate, **keywords(*claim)).bound == estimate.bound
    for check in verify(estimate), verify(gate, **keywords(*claim)):
        assert check.error == pytest.approx(errors[-1])
        assert check.exact
        assert check.holds


@pytest.mark.parametrize("claim", CLAIMS[1:])
def test_a_plan_meets_its_claim(claim):
    plan = plan_evolution(SMALL, 1.5, 1e-2, **keywords(*claim))
    assert claimed_error(plan.circuit(), SMALL, 1.5, *claim) <= plan.bound <= 1e-2
    assert plan.cost <= plan_evolution(SMALL, 1.5, 5e-3).cost
    assert verify(plan).holds


def test_an_operator_bound_gives_twice_as_much_for_an_observable(only_provers):
    only_provers(ExpansionProver)
    gate = evolution(SparsePauliOp(["X", "Z"]), 0.01, LieTrotter())
    observable = SparsePauliOp(["Z", "I"], [3, 100])
    error = claimed_error(gate.definition, gate.operator, 0.01, observable)
    assert error <= certify(gate, observable=observable).bound <= 1.05 * error


@pytest.mark.parametrize("factor", [1e-200, -7, 1e200])
def test_an_observable_has_any_units(factor):
    steps = estimate_steps(SMALL, 1, 1e-2, observable=Z1).steps
    assert estimate_steps(SMALL, 1, 1e-2 * abs(factor), observable=factor * Z1).steps == steps


def test_a_list_is_bounded_by_its_worst_member():
    gate, members = evolution(SMALL, 1, LieTrotter(5)), [Pauli("XII"), SparseObservable("I1+"), Z1]
    each = [certify(gate, observable=member).bound for member in members]
    assert certify(gate, observable=members).bound == pytest.approx(max(each))


def test_a_constant_observable_or_no_time_takes_one_step():
    assert estimate_steps(ising(30), 5, 1e-9, observable=SparsePauliOp("I" * 30)).steps == 1
    claim = keywords(local(30, ("Z", [3])), "0" * 30)
    assert estimate_steps(ising(30), 0, 1e-9, **claim).steps == 1


def test_a_trivial_bound_is_twice_the_norm_and_says_so():
    gate = evolution(ising(30), 50, LieTrotter())
    certificate = certify(gate, observable=local(30, ("Z", [3])), effort="fast")
    assert certificate.bound == 2
    assert "trivial" in str(certificate)


def _preparations():
    vector = Statevector.from_label("000").evolve(QFTGate(3)).evolve(SMALL.to_matrix())
    circuits = [QuantumCircuit(3) for _ in range(4)]
    circuits[0].initialize(vector / np.linalg.norm(vector))
    circuits[1].h([0, 2])
    circuits[1].ccx(2, 0, 1)
    circuits[1].barrier()
    circuits[2].append(Clifford.from_label("HSX"), [2, 0, 1])
    circuits[3].rx(np.pi, 1)
    return [*circuits, vector / np.linalg.norm(vector), Statevector.from_label("110")]


@pytest.mark.parametrize("state", _preparations())
def test_every_kind_of_state(state):
    gate, before = evolution(SMALL, 1, LieTrotter(3)), copy.deepcopy(state)
    error = claimed_error(gate.definition, SMALL, 1, Z1, state)
    assert certify(gate, **keywords(Z1, state)).bound == pytest.approx(error, abs=1e-9)
    assert state == before


def test_fast_effort_simulates_nothing(monkeypatch):
    monkeypatch.setattr(SimulatedProver, "__init__", None)
    claim = keywords(local(100, ("X", [50])), "0" * 100)
    estimate = estimate_steps(ising(100), 1, 1e-2, effort="fast", **claim)
    assert estimate.certificate.prover == "light cone"
    assert estimate.steps < estimate_steps(ising(100), 1, 5e-3, effort="fast").steps / 3


def test_a_simulation_that_is_given_up_is_reported(monkeypatch):
    gate = evolution(ising(30, longitudinal=0.5), 0.2, LieTrotter(3))
    claim = keywords(local(30, ("X", [9])), None)
    unhurried = certify(gate, **claim)
    monkeypatch.setattr(PauliPropagation, "exact_side_work", 1)
    hurried = certify(gate, **claim)
    assert hurried.bound > unhurried.bound
    assert hurried.budget_exhausted
    assert not unhurried.budget_exhausted


@pytest.fixture(scope="module")
def long_chain():
    claim = keywords(local(100, ("ZZ", [50, 51])), "0" * 100)
    return estimate_steps(ising(100), 1, 1e-2, **claim)


def test_a_certificate_says_what_it_bounds_and_who_proved_it(long_chain):
    assert long_chain.steps == 7
    for words in "observable's value", "|0000000000...", "free fermions", "without a device":
        assert words in str(long_chain)


def test_a_large_circuit_is_measured_on_its_light_cone(long_chain):
    gate = evolution(ising(100), 1, long_chain.synthesis)
    check = verify(long_chain)
    error = free_fermion_observable_error(gate, local(100, ("ZZ", [50, 51])), "0")
    assert check.error == pytest.approx(error, rel=1e-2)
    assert check.holds
    assert not check.exact
    assert "estimate, from the light cone" in str(check)
    shorter = evolution(ising(100), 1, SuzukiTrotter(2, 5)).definition
    assert not verify(long_chain, shorter).holds


def test_a_mean_on_a_long_chain_is_measured_by_matrix_products():
    gate, mean = (
        evolution(ising(30), 0.5, LieTrotter(4)),
        local(30, *(("X", [q]) for q in range(30))),
    )
    check = verify(gate, **keywords(mean, "+" * 30))
    assert check.error == pytest.approx(free_fermion_observable_error(gate, mean, "+"), rel=0.01)
    assert check.holds
    assert "estimate, from matrix product states" in str(check)


def test_a_state_of_a_long_chain_is_measured_with_its_phase():
    hamiltonian = ising(26, seed=2) + SparsePauliOp("I" * 26, 0.7)
    check = verify(evolution(hamiltonian, 0.3, SuzukiTrotter(2, 2)), initial_state="r1" * 13)
    assert check.error == pytest.approx(check.bound, rel=0.03)
    assert check.holds


@pytest.mark.parametrize("width", [12, 40])
def test_every_state_is_measured_on_some_product_states(width):
    gate, observable = evolution(ising(width), 0.5, LieTrotter(5)), local(width, ("X", [6]))
    check = verify(gate, observable=observable, states=3)
    error = free_fermion_observable_error(gate, observable)
    assert 0.1 * error < check.error <= error <= check.bound
    assert "some states" in str(check)


@pytest.mark.parametrize("observable", [None, Z1])
def test_the_frobenius_norm_is_measured(observable):
    estimate = estimate_steps(SMALL, 1, 1e-2, norm="frobenius", observable=observable)
    error = claimed_error(estimate.circuit(), SMALL, 1, observable, None, "frobenius")
    assert verify(estimate).error == pytest.approx(error)


def _circuit(operation):
    circuit = QuantumCircuit(3, 1)
    circuit.h(0)
    operation(circuit)
    return circuit


@pytest.mark.parametrize("function", [estimate_steps, plan_evolution, certify, verify])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"observable": SparsePauliOp("IXZ", 1j)}, "observable must be Hermitian.*Z0 X1"),
        ({"observable": Pauli("iIXZ")}, "observable must be Hermitian"),
        ({"observable": [Z1, Pauli("ZZ")]}, r"observable\[1\] must act on .* 3 qubits, got 2"),
        ({"observable": []}, "observable must hold at least one"),
        ({"observable": np.eye(8)}, "observable must be a Pauli"),
        ({"observable": SparsePauliOp("IIZ", np.nan)}, "observable must have finite"),
        ({"initial_state": "01"}, "initial_state must have .* 3 qubits, got 2"),
        ({"initial_state": "01x"}, "takes the letters .* got 'x'"),
        ({"initial_state": 5}, "initial_state must be a label"),
        ({"initial_state": Statevector(np.ones(8))}, "normalised, got the norm 2.828"),
        ({"initial_state": Statevector([1, 0])}, "amplitudes .* got 2"),
        ({"initial_state": _circuit(lambda c: c.measure(0, 0))}, "got a measurement"),
        ({"initial_state": _circuit(lambda c: c.reset(0))}, "got the instruction reset"),
        ({"initial_state": _circuit(lambda c: c.rx(Parameter("a"), 0))}, "parameters, got a"),
        ({"initial_state": "000", "norm": "frobenius"}, "frobenius.*no initial_state"),
        ({"observable": Z1, "norm": "energy"}, "energy.*no observable"),
        ({"initial_state": "00+", "norm": "energy"}, "energy.*basis state"),
    ],
)
def test_bad_input_names_the_cause(function, arguments, message):
    takes_gate = function in (certify, verify)
    problem = [evolution(SMALL, 1, LieTrotter())] if takes_gate else [SMALL, 1, 1e-2]
    with pytest.raises((ValueError, TypeError), match=message):
        function(*problem, **arguments)


def test_a_result_cannot_be_verified_for_another_claim():
    with pytest.raises(ValueError, match="a result brings its own"):
        verify(estimate_steps(SMALL, 1, 1e-2), observable=Z1)
