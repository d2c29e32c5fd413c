"""Observables, states and times, in the forms that an Estimator takes them."""

import copy
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.primitives.containers.observables_array import ObservablesArray
from qiskit.quantum_info import (
    Operator,
    Pauli,
    PauliList,
    SparseObservable,
    SparsePauliOp,
    Statevector,
    random_statevector,
)
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.linalg import expm

import qiskit_bch
from qiskit_bch import certify, estimate_steps, plan_evolution, plot_cost, plot_error, verify
from qiskit_bch._inputs import observables
from qiskit_bch._inputs.claims import claim_of
from tests.devices.laid_out import line, logical_unitary
from tests.models import X_PLUS_Z, heisenberg, ising, uneven_vector
from tests.oracles import claimed_error, evolution

H, t = heisenberg(3), Parameter("t")
GATE, SWEPT = evolution(H, 1.0, LieTrotter(4)), evolution(H, t, LieTrotter(4))
ZZ, X, VECTOR = SparsePauliOp("IZZ"), SparsePauliOp("XII"), random_statevector(8, 1).data


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("IZZ", ZZ),
        ("0+r", SparseObservable("0+r")),
        ({"IZZ": 2.0, "XII": -1}, 2 * ZZ - X),
        ({Pauli("-IZZ"): 2.0, "XII": 1}, X - 2 * ZZ),
        ([["IZZ"], [{"XII": 9.0}]], [ZZ, 9 * X]),
        (np.array([["IZZ", "XII"]]), [ZZ, X]),
        ((PauliList(["IZZ"]), [9 * X]), [ZZ, 9 * X]),
        (ObservablesArray([["IZZ"], [9 * X]]), [ZZ, 9 * X]),
        (ObservablesArray("IZZ"), ZZ),
    ],
)
def test_an_observable(given, meant):
    error = claimed_error(GATE.definition, H, 1, meant)
    check = verify(GATE, observable=given)
    assert check.error == pytest.approx(error)
    assert error <= check.bound == pytest.approx(error)


@pytest.mark.parametrize("given", [VECTOR, VECTOR.tolist(), (*VECTOR,), VECTOR[:, None], [VECTOR]])
def test_a_vector_is_a_state(given):
    before, error = copy.deepcopy(given), claimed_error(GATE.definition, H, 1, None, VECTOR)
    assert error <= certify(GATE, initial_state=given).bound == pytest.approx(error)
    assert np.array_equal(given, before)


@pytest.mark.parametrize("method", ["initialize", "prepare_state"])
def test_a_circuit_that_prepares_a_vector_stands_for_that_vector(method):
    gate, circuit = evolution(heisenberg(4), 1, LieTrotter(3)), QuantumCircuit(4)
    getattr(circuit, method)(uneven_vector())
    error = claimed_error(gate.definition, gate.operator, 1, None, uneven_vector())
    assert error <= certify(gate, initial_state=circuit).bound == pytest.approx(error)


@pytest.mark.parametrize("function", [estimate_steps, plan_evolution])
@pytest.mark.parametrize("states", [["000", VECTOR, "01+"], np.array([np.eye(8)[0], VECTOR])])
def test_the_bound_holds_from_each_of_several_states(function, states):
    result = function(H, 1, 0.05, observable=ZZ, initial_state=states)
    errors = [claimed_error(result.circuit(), H, 1, ZZ, state) for state in states]
    assert min(errors) < max(errors) <= result.bound <= 0.05
    assert f"from each of {len(states)} states alone" in result.certificate.quantity
    check = verify(pickle.loads(pickle.dumps(result)))
    assert (check.error, check.exact) == (pytest.approx(max(errors)), True)


@pytest.mark.parametrize("function", [estimate_steps, plan_evolution])
def test_one_circuit_is_proved_at_each_listed_time(function):
    times = np.linspace(0, 2, 11)
    result = function(X_PLUS_Z, times, 1e-2)
    circuit = result.circuit()
    errors = [claimed_error(circuit.assign_parameters([time]), X_PLUS_Z, time) for time in times]
    assert max(errors) <= result.bound <= 1e-2
    assert result.certificate.quantity.endswith("at each of 11 times from 0 to 2")
    check = verify(result)
    assert (check.error, check.exact) == (pytest.approx(max(errors)), True)


@pytest.mark.parametrize(
    ("time", "words"),
    [
        ((0, 2), "at every time from 0 to 2"),
        ([0, 2], "at every time from 0 to 2"),
        (np.array([0.0, 2.0]), "at every time from 0 to 2"),
        (np.array([[0.0], [2.0]]), "at each of 2 times from 0 to 2"),
        ({t: [0, 2]}, "at each of 2 times from 0 to 2"),
        ([1, -2, 0.5, 1], "at each of 3 times from -2 to 1"),
        ([1.5], "at the time 1.5"),
    ],
    ids=str,
)
def test_a_pair_is_a_range_and_other_times_are_listed(time, words):
    result = estimate_steps(X_PLUS_Z, time, 0.1)
    assert result.certificate.quantity.endswith(words)
    assert result.circuit().num_parameters == 1
    assert verify(result).holds


def test_a_dict_of_times_names_the_circuits_parameter():
    own = Parameter("own")
    assert list(estimate_steps(X_PLUS_Z, {own: [0, 1, 2]}, 0.1).circuit().parameters) == [own]


@pytest.mark.parametrize(("multiple", "is_listed"), [(1, True), (-2, True), (0.3, False)])
def test_a_gate_is_checked_at_each_value_from_each_state(multiple, is_listed):
    gate = evolution(H, multiple * t, LieTrotter(4))
    values, states = [0.1, 0.7, 0.3], ["001", "+0r"]
    error = max(
        claimed_error(gate.definition.assign_parameters([value]), H, multiple * value, None, state)
        for value in values
        for state in states
    )
    check = verify(gate, time=values, initial_state=states)
    assert check.error == pytest.approx(error)
    assert check.exact is is_listed
    assert error <= check.bound == certify(gate, time=values, initial_state=states).bound


def test_the_envelope_implies_every_case():
    claim = claim_of(H, [1, -2, 0.5], observable=ZZ, initial_state=["000", "001"])
    assert (claim.start, claim.time, claim.state) == (-2, 1, None)
    found = {(case.time, case.start, case.state.name, case.cases) for case in claim.cases}
    assert found == {(time, None, name, ()) for time in (1, -2, 0.5) for name in ("|000>", "|001>")}
    for stronger in claim.strengthenings():
        assert stronger.listed_times == (-2, 0.5, 1)
        assert stronger.state is None
        assert stronger.states in (claim.states, ())


@pytest.mark.parametrize("backend", [None, line(4)])
def test_each_listed_state_can_be_prepared(backend):
    states = ["01+r", uneven_vector(), random_statevector(16, 0).data]
    field = SparsePauliOp(["IIZZ", "ZZII"])
    plan = plan_evolution(field, 0, 1e-3, initial_state=states, backend=backend)
    for index, state in enumerate(states):
        circuit = plan.circuit().compose(plan.preparation(index), front=True)
        found = (logical_unitary(circuit) if backend else Operator(circuit).data)[:, 0]
        wanted = Statevector.from_label(state).data if isinstance(state, str) else state
        assert np.linalg.norm(found - np.vdot(wanted, found) * wanted) < 1e-10
    for index in None, 3, 0.5:
        with pytest.raises(ValueError, match="index of an initial_state, from 0 to 2"):
            plan.preparation(index)


def test_a_preparation_keeps_its_weak_couplings_when_it_is_transpiled():
    state = QuantumCircuit(2)
    state.h([0, 1])
    state.rzz(2e-5, 0, 1)
    state.iswap(1, 0)
    state.ry(0.4, 1)
    preparation = plan_evolution(ising(2), 0, 1e-3, initial_state=state).preparation()
    compiled = transpile(preparation, basis_gates=["cx", "u"], optimization_level=1)
    found, wanted = Statevector(compiled).data, Statevector(state).data
    assert np.linalg.norm(found - np.vdot(wanted, found) * wanted) < 1e-12


def test_the_plots_take_lists():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots(1, 2)
    times, claim = [0.5, 1, 0.25], {"observable": "Z", "initial_state": ["0", "+"]}
    plot_error(X_PLUS_Z, times, [2], ax=axes[0], **claim)
    error = max(
        claimed_error(circuit, X_PLUS_Z, time, SparsePauliOp("Z"), state)
        for time in times
        for circuit in [evolution(X_PLUS_Z, time, SuzukiTrotter(2, 2)).definition]
        for state in "0+"
    )
    bound, measured = (curve.get_ydata()[0] for curve in axes[0].lines)
    assert measured == pytest.approx(error)
    assert error <= bound
    assert "from the initial state" in axes[0].get_ylabel()
    plot_cost(H, times, [0.1], formulas=[SuzukiTrotter(2)], ax=axes[1], observable="IZZ")
    assert axes[1].lines[0].get_ydata()[0] > 0


@pytest.fixture
def few_strings(monkeypatch):
    """Three projectors are then too many to write out, as twenty really are."""
    monkeypatch.setattr(observables, "MAX_PROJECTED_TERMS", 7)


PROJECTOR = SparseObservable("0+r")
PROJECTORS = SparseObservable.from_list([("001", 2.0), ("X1+", -0.5), ("III", 30.0), ("IZI", 0.1)])


@pytest.mark.usefixtures("few_strings")
@pytest.mark.parametrize("observable", [PROJECTOR, PROJECTORS, [1e-3 * ZZ, PROJECTOR]])
@pytest.mark.parametrize("state", [None, "0+1"])
def test_an_observable_with_too_many_strings_is_bounded_by_its_norm(observable, state):
    error = claimed_error(GATE.definition, H, 1, observable, state)
    check = verify(GATE, observable=observable, initial_state=state)
    assert check.error == pytest.approx(error)
    assert error <= check.bound
    assert "implied by a bound on" in str(check.certificate)


@pytest.mark.usefixtures("few_strings")
@pytest.mark.parametrize(("label", "norm"), [("0+r", 0.5), ("0X1r", 1.0)])
def test_the_norm_bound_is_attained(label, norm):
    flip = evolution(
        SparsePauliOp(["X" * len(label), "Z" + "I" * (len(label) - 1)]), 9, LieTrotter()
    )
    bound = certify(flip, observable={label: 3.0}, effort="fast").bound
    assert 2 * 3 * norm <= bound == pytest.approx(2 * 3 * norm)


@pytest.mark.usefixtures("few_strings")
def test_a_device_keeps_the_gates_and_qubits_that_such_an_observable_feels():
    hamiltonian = SparsePauliOp(["IIZZ", "IIIX", "IZZI", "IXII"])
    observable = [SparsePauliOp("IIIZ", 1e-6), SparseObservable("10+1")]
    plan = plan_evolution(
        hamiltonian, 0.5, 0.02, observable=observable, initial_state="1001", backend=line(4)
    )
    error = claimed_error(logical_unitary(plan.circuit()), hamiltonian, 0.5, observable, "1001")
    assert error <= plan.bound <= 0.02
    assert verify(plan).error == pytest.approx(error)
    assert len({qubit for gate in plan.preparation().data for qubit in gate.qubits}) == 2


def test_a_return_probability_on_sixty_qubits():
    """Pairs that do not interact, so that the probability is that of one pair to the power 30."""
    terms = [("ZZ", [q, q + 1], 1) for q in range(0, 60, 2)] + [("X", [q], 1) for q in range(60)]
    hamiltonian, back = SparsePauliOp.from_sparse_list(terms, 60), SparseObservable("0" * 60)
    result = estimate_steps(
        hamiltonian, 0.1, 1e-2, observable=back, initial_state="0" * 60, effort="fast"
    )
    pair = evolution(ising(2), 0.1, result.synthesis)
    ours, true = Operator(pair.definition).data[0, 0], expm(-0.1j * ising(2).to_matrix())[0, 0]
    error = abs(abs(ours) ** 60 - abs(true) ** 60)
    assert 1e-5 < error <= result.bound <= 1e-2
    assert verify(result).error == pytest.approx(error, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"observable": "IZA"}, "observable takes labels .* I, X, Y, Z"),
        ({"observable": {"IZZ": 1, "Z": 1}}, "observable takes labels of one length"),
        ({"observable": {"IZZ": "big"}}, "numbers as coefficients"),
        ({"observable": {}}, "observable takes labels"),
        ({"observable": {"IZZ": 1j}}, "observable must be Hermitian"),
        ({"observable": [["IZZ"], ["ZZ"]]}, r"observable\[1\]\[0\] must act on .* 3 qubits, got 2"),
        ({"observable": [[]]}, "at least one operator"),
        ({"initial_state": []}, "at least one state"),
        ({"initial_state": ["000", "00"]}, r"initial_state\[1\] must have .* 3 qubits, got 2"),
        ({"initial_state": np.eye(8) / 8}, r"initial_state\[0\] must be normalised"),
        ({"initial_state": [1, "0"] * 4}, "initial_state must be"),
        ({"initial_state": ["000", "00+"], "norm": "energy"}, "basis state"),
        ({"time": []}, "at least one value"),
        ({"time": [0, 1, np.nan]}, "time must be a finite real number"),
        ({"time": {"t": [0, 1]}}, "must map one Parameter"),
        ({"time": {Parameter("s"): [0, 1]}}, "values of s, but the gate's time is t"),
        ({"time": np.arange(10_001)}, r"limit of 10,000; give a range"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_forms_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        certify(SWEPT, **{"time": (0, 1)} | arguments)


@pytest.mark.parametrize(("coeff", "message"), [(1j, "Hermitian"), (np.inf, "finite")])
def test_a_bad_observable_of_many_projectors_is_named(coeff, message):
    with pytest.raises(ValueError, match=f"observable must .*{message}"):
        estimate_steps(ising(30), 1, 0.1, observable={"0" * 30: coeff})


def test_the_types_of_results_can_be_imported():
    plan, (a, b) = plan_evolution(X_PLUS_Z, 0, 0.1), qiskit_bch.free_generators("A", "B")
    assert type(plan) is qiskit_bch.Plan
    assert isinstance(plan, qiskit_bch.StepEstimate)
    assert type(plan.certificate) is qiskit_bch.Certificate
    assert type(verify(plan, QuantumCircuit(1))) is qiskit_bch.Verification
    assert type(a) is qiskit_bch.LieElement
    assert type(qiskit_bch.bch_bound([a, b], 2)) is qiskit_bch.TruncationBound
