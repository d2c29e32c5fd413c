"""``CertifiedTrotterQRTE``."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import EvolvedOperatorAnsatz, PauliEvolutionGate, UnitaryGate
from qiskit.primitives import StatevectorEstimator
from qiskit.primitives.containers.observables_array import ObservablesArray
from qiskit.quantum_info import (
    Pauli,
    SparseObservable,
    SparsePauliOp,
    Statevector,
    random_statevector,
)
from qiskit_aer.primitives import EstimatorV2 as AerEstimator
from qiskit_algorithms import (
    AlgorithmError,
    RealTimeEvolver,
    TimeEvolutionProblem,
    TimeEvolutionResult,
)
from scipy.linalg import expm

from qiskit_bch import CertifiedTrotterQRTE
from tests.driven.oracles import chain, t, time_ordered
from tests.models import uneven_vector
from tests.oracles import dense

ANNEAL, START = chain(2, 1 - t / 2, t / 2), random_statevector(4, 2)
OPERATORS = {"bond": SparsePauliOp("ZZ"), "field": SparsePauliOp(["XI", "IY"], [2, 1])}


def evolve(hamiltonian, operators, tolerance=1e-2, min_steps=1, state=START, **options):
    problem = TimeEvolutionProblem(hamiltonian, 2.0, state, operators, **options)
    return CertifiedTrotterQRTE(tolerance, StatevectorEstimator(), min_steps=min_steps).evolve(
        problem
    )


def errors_of(result, hamiltonian):
    states = [Statevector(each @ START.data) for each in time_ordered(hamiltonian, result.times)]
    return [
        abs(values[name][0] - state.expectation_value(operator))
        for values, state in zip(result.observables, states, strict=True)
        for name, operator in OPERATORS.items()
    ]


@pytest.mark.parametrize(("hamiltonian", "time"), [(ANNEAL, t), (chain(2, 1.0, 0.5), None)])
def test_the_bound_covers_every_value_and_the_error_is_real(hamiltonian, time):
    result = evolve(hamiltonian, OPERATORS, t_param=time)
    bound = result.certificate.bound
    assert type(result) is TimeEvolutionResult
    assert 0.99 * bound <= max(errors_of(result, hamiltonian)) <= bound <= 1e-2
    assert result.times == pytest.approx(np.linspace(0, 2, result.certificate.steps + 1))
    assert result.aux_ops_evaluated == result.observables[-1]
    assert "PauliEvolution" not in result.evolved_state.count_ops()


def test_more_values_can_be_asked_for():
    result = evolve(ANNEAL, OPERATORS, min_steps=16, t_param=t)
    assert len(result.times) == 17
    assert max(errors_of(result, ANNEAL)) <= result.certificate.bound <= 1e-2


def test_values_set_to_zero_are_counted():
    small = {"small": SparsePauliOp("ZZ", 0.004), "none": 0}
    result = evolve(ANNEAL, small, t_param=t, truncation_threshold=0.005)
    assert result.aux_ops_evaluated["small"][0] == 0
    assert 0.005 <= result.certificate.bound <= 1e-2
    with pytest.raises(ValueError, match="truncation_threshold"):
        evolve(ANNEAL, small, t_param=t, truncation_threshold=0.1)


def test_without_operators_the_state_is_certified():
    rate, angle, state = Parameter("rate"), Parameter("angle"), QuantumCircuit(2)
    state.ry(angle, 0)
    hamiltonian, values = chain(2, 1 - rate * t, rate * t), {rate: 0.5, angle: 1.0}
    problem = TimeEvolutionProblem(hamiltonian, 2.0, state, t_param=t, param_value_map=values)
    evolver = CertifiedTrotterQRTE(1e-3)
    result = evolver.evolve(problem)
    exact = time_ordered(ANNEAL, [2.0])[0] @ Statevector(state.assign_parameters([1.0])).data
    assert (
        np.linalg.norm(Statevector(result.evolved_state).data - exact) <= result.certificate.bound
    )
    assert result.certificate.bound <= 1e-3
    assert (result.observables, result.aux_ops_evaluated, len(state)) == (None, None, 1)
    assert isinstance(evolver, RealTimeEvolver)
    assert evolver.supports_aux_operators()


def test_a_list_of_operators_gives_lists():
    result = evolve(Pauli("X"), [Pauli("Z")], state=QuantumCircuit(1))
    assert [value for value, _ in result.aux_ops_evaluated] == pytest.approx([np.cos(4)])


ISING, NESTED = SparsePauliOp(["ZZ", "XI", "IX"]), SparsePauliOp(["XX", "ZI", "IY"])
estimators = pytest.mark.parametrize("estimator", [StatevectorEstimator, AerEstimator])


def values_of(state, operators, tolerance=1e-3, estimator=StatevectorEstimator, hamiltonian=ISING):
    problem = TimeEvolutionProblem(hamiltonian, 1.0, state, operators, truncation_threshold=0)
    return CertifiedTrotterQRTE(tolerance, estimator()).evolve(problem)


def largest_error(result, vector, operator, place=0):
    states = [expm(-1j * time * ISING.to_matrix()) @ vector for time in result.times]
    true = [np.vdot(state, dense(operator) @ state).real for state in states]
    return np.abs(np.array([row[place][0] for row in result.observables]) - true).max()


def _nested_evolutions():
    """Circuits that hide one Lie step of NESTED, which is far from its exponential."""
    inner = QuantumCircuit(2)
    inner.append(PauliEvolutionGate(NESTED, 1.0), [0, 1])
    outer = QuantumCircuit(2)
    outer.append(inner.to_gate(), [0, 1])
    return [inner, outer, EvolvedOperatorAnsatz([NESTED]).assign_parameters([1.0])]


@estimators
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("which", range(3))
def test_a_nested_evolution_gate_stands_for_its_definition(which, estimator):
    vector = np.eye(4)[0]
    for term in NESTED:
        vector = expm(-1j * term.to_matrix()) @ vector
    result = values_of(_nested_evolutions()[which], [SparsePauliOp("IZ")], estimator=estimator)
    assert largest_error(result, vector, SparsePauliOp("IZ")) <= result.certificate.bound <= 1e-3


@estimators
def test_any_gate_of_the_initial_state_reaches_the_estimator(estimator):
    state = QuantumCircuit(2, global_phase=0.3)
    state.initialize("+r")
    state.iswap(0, 1)
    state.ch(1, 0)
    state.append(UnitaryGate(expm(-1j * NESTED.to_matrix())), [1, 0])
    result = values_of(state, [SparsePauliOp("YZ")], estimator=estimator)
    error = largest_error(result, Statevector(state).data, SparsePauliOp("YZ"))
    assert error <= result.certificate.bound <= 1e-3


@estimators
@pytest.mark.parametrize("state", [START, START.data, "r+"])
def test_a_state_need_not_be_a_circuit(state, estimator):
    vector = (Statevector.from_label(state) if isinstance(state, str) else START).data
    result = values_of(state, [SparsePauliOp("IZ")], estimator=estimator)
    assert largest_error(result, vector, SparsePauliOp("IZ")) <= result.certificate.bound <= 1e-3


def test_a_statevector_that_qiskit_prepares_wrongly_is_evolved_as_given():
    vector, field = uneven_vector(), SparsePauliOp("IIIX")
    result = values_of(Statevector(vector), None, 1e-9, hamiltonian=field)
    error = Statevector(result.evolved_state).data - expm(-1j * field.to_matrix()) @ vector
    assert np.linalg.norm(error) < 1e-13


@estimators
def test_a_faint_observable_is_measured(estimator):
    faint = SparsePauliOp("IZ", 5e-9)
    result = values_of(QuantumCircuit(2), [faint], 1e-10, estimator)
    assert result.observables[0][0][0] == pytest.approx(5e-9, abs=1e-20)
    assert largest_error(result, np.eye(4)[0], faint) <= result.certificate.bound <= 1e-10


def test_faint_terms_beside_large_ones_are_measured():
    mixed = SparsePauliOp(["XI", "IZ", "ZI", "II"], [1, 5e-9, 3e-17, 2e-9])
    result = values_of("00", [mixed], 1e-10, hamiltonian=SparsePauliOp("ZZ"))
    assert result.aux_ops_evaluated[0][0] == pytest.approx(7e-9 + 3e-17, abs=1e-20)


@pytest.mark.parametrize(
    ("operators", "expected"),
    [
        ("IZ", [1]),
        ({"IZ": 2.0, "1I": 1.0}, [2]),
        ([["IZ", 0], [SparseObservable("+0"), "II"]], [[1, 0], [0.5, 1]]),
        (ObservablesArray([["IZ"], [{"ZZ": -3}]]), [[1], [-3]]),
        ({"named": {"IZ": 2.0}, "row": ("ZI", "XI")}, {"named": 2, "row": [1, 0]}),
        ({"none": 0}, {"none": 0}),
    ],
)
def test_operators_are_taken_as_an_estimator_takes_them(operators, expected):
    def plain(values):
        if isinstance(values, dict):
            return {name: plain(each) for name, each in values.items()}
        return list(map(plain, values)) if isinstance(values, list) else round(values[0], 9)

    result = values_of("00", operators, hamiltonian=SparsePauliOp("ZZ"))
    assert plain(result.aux_ops_evaluated) == expected


def test_an_estimators_failure_is_reported_with_its_cause():
    class Broken(StatevectorEstimator):
        def run(self, pubs):
            raise RuntimeError("out of order")

    with pytest.raises(AlgorithmError, match="out of order"):
        values_of("00", "IZ", estimator=Broken, hamiltonian=SparsePauliOp("ZZ"))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (TimeEvolutionProblem(ANNEAL, 1.0, t_param=t), "initial_state"),
        (TimeEvolutionProblem(ANNEAL, 1.0, START, OPERATORS, t_param=t), "needs an estimator"),
        (TimeEvolutionProblem(ANNEAL, 1.0, START), "Parameter t"),
        (TimeEvolutionProblem(ISING, 1.0, ["00", "01"]), "must be one state"),
        (TimeEvolutionProblem(ISING, [0.0, 1.0], START), "time must be one number"),
    ],
)
def test_bad_problems(problem, message):
    with pytest.raises(ValueError, match=message):
        CertifiedTrotterQRTE(1e-3).evolve(problem)


def test_the_package_works_without_qiskit_algorithms():
    script = (
        "import sys; sys.modules['qiskit_algorithms'] = None\n"
        "from qiskit_bch import *\n"
        "CertifiedTrotterQRTE(1e-3)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install 'qiskit-bch[algorithms]'" in run.stderr.splitlines()[-1]


def test_projectors_too_many_to_write_out_reach_the_estimator_as_they_are(monkeypatch):
    class TakesProjectors(StatevectorEstimator):
        def run(self, pubs):
            ((circuit, operators),) = pubs
            return super().run([(circuit, [each.as_paulis() for each in operators])])

    monkeypatch.setattr("qiskit_bch._inputs.observables.MAX_PROJECTED_TERMS", 3)
    result = values_of("00", "00", 1e-2, TakesProjectors)
    error = largest_error(result, np.eye(4)[0], SparseObservable("00"))
    assert 0 < error <= result.certificate.bound <= 1e-2
    assert "implied by a bound on" in str(result.certificate)
