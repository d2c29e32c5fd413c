"""``CertifiedTrotterQRTE``."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector, random_statevector
from qiskit_algorithms import RealTimeEvolver, TimeEvolutionProblem, TimeEvolutionResult

from qiskit_bch import CertifiedTrotterQRTE
from tests.driven.oracles import chain, t, time_ordered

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


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (TimeEvolutionProblem(ANNEAL, 1.0, t_param=t), "initial_state"),
        (TimeEvolutionProblem(ANNEAL, 1.0, START, OPERATORS, t_param=t), "needs an estimator"),
        (TimeEvolutionProblem(ANNEAL, 1.0, START), "Parameter t"),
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
