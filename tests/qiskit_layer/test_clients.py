"""Our syntheses in the hands of other packages."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.transpiler import PassManager
from qiskit_addon_utils.problem_generators import generate_time_evolution_circuit
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from qiskit_algorithms import TimeEvolutionProblem, TrotterQRTE
from scipy.linalg import expm

from qiskit_bch import CertifiedEvolution, ZassenhausSynthesis, estimate_steps, plan_evolution
from tests.models import ising
from tests.oracles import distance

HAMILTONIAN = ising(3, seed=0)
EVOLVED = Statevector(expm(-1j * HAMILTONIAN.to_matrix())[:, 0].copy())


def test_trotter_qrte_adds_up_the_tolerance_of_its_time_steps():
    solver = TrotterQRTE(ZassenhausSynthesis(4, symmetric=True, tolerance=1e-5), num_timesteps=4)
    result = solver.evolve(TimeEvolutionProblem(HAMILTONIAN, 1.0, QuantumCircuit(3)))
    state = Statevector(result.evolved_state.decompose(reps=2))
    assert 1e-9 < np.linalg.norm(state.data - EVOLVED.data) <= 4e-5


def test_the_pass_bounds_frozen_slices_and_not_the_time_ordered_evolution():
    s = Parameter("s")
    driven = SparsePauliOp(["XI", "IX", "ZZ"], np.array([1 - s / 2, 1 - s / 2, s / 2]))

    def frozen(times):
        steps = [expm(-2j / len(times) * driven.assign_parameters([t]).to_matrix()) for t in times]
        return np.linalg.multi_dot(steps[::-1]).astype(complex)

    problem = TimeEvolutionProblem(driven, 2.0, QuantumCircuit(2), t_param=s)
    slices = TrotterQRTE(num_timesteps=10).evolve(problem).evolved_state
    circuit = PassManager([CertifiedEvolution(1e-3)]).run(slices)
    to_slices, to_ordered = (
        np.linalg.norm(Operator(circuit).data - frozen(times), 2)
        for times in (np.arange(1, 11) / 5, np.arange(0.5, 100) / 50)
    )
    assert to_slices <= circuit.metadata["evolution_error_bound"] <= 1e-3
    assert to_ordered == pytest.approx(0.149, abs=1.5e-3)


def test_addon_utils_with_symbolic_time():
    estimate = estimate_steps(HAMILTONIAN, 1, 1e-3, formula=ZassenhausSynthesis(3))
    time = Parameter("t")
    circuit = generate_time_evolution_circuit(HAMILTONIAN, synthesis=estimate.synthesis, time=time)
    assert 1e-6 < distance(circuit.assign_parameters([1]), HAMILTONIAN, 1) <= estimate.bound


def test_aer_primitives_run_a_plan_as_it_is():
    plan = plan_evolution(HAMILTONIAN, 1, 1e-4)
    circuit, observable = plan.circuit(), SparsePauliOp("IZY")
    measured = EstimatorV2().run([(circuit, observable)]).result()[0].data.evs
    assert measured == pytest.approx(EVOLVED.expectation_value(observable).real, abs=2 * plan.bound)
    circuit.measure_all()
    counts = SamplerV2(seed=0).run([circuit], shots=4000).result()[0].data.meas.get_int_counts()
    frequencies = [counts.get(outcome, 0) / 4000 for outcome in range(8)]
    assert frequencies == pytest.approx(EVOLVED.probabilities(), abs=0.03)
