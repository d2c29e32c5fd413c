"""Controlled evolutions: exact, counted, and no dearer for being written another way."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    Parameter,
    PowerModifier,
)
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp, random_statevector
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import PassManager
from scipy.linalg import expm

from qiskit_bch import CertifiedEvolution, ZassenhausSynthesis, estimate_steps, plan_evolution
from tests.models import X_PLUS_Z, ising, operators
from tests.oracles import evolution

HAMILTONIAN = ising(2) + SparsePauliOp("II", 0.4)


def under(projectors, hamiltonian):
    return SparseObservable(hamiltonian) ^ SparseObservable(projectors)


def controlled_matrix(projectors, unitary):
    projector = SparsePauliOp.from_sparse_observable(SparseObservable(projectors)).to_matrix()
    change = np.kron(unitary - np.eye(len(unitary)), projector)
    return change + np.eye(len(change))


def through_the_pass(operation, tolerance=1e-3):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    compiled = PassManager([CertifiedEvolution(tolerance)]).run(circuit)
    return transpile(compiled, basis_gates=["cx", "u"], optimization_level=0)


@settings(max_examples=40)
@given(
    operators(max_qubits=4, max_terms=8),
    st.text("01+-rl", min_size=1, max_size=3),
    st.sampled_from(["chain", "fountain"]),
)
def test_only_the_angles_need_the_controls(hamiltonian, projectors, structure):
    synthesis = ZassenhausSynthesis(2, 2, symmetric=True, cx_structure=structure)
    plain = Operator(evolution(hamiltonian, 0.3, synthesis).definition).data
    found = Operator(evolution(under(projectors, hamiltonian), 0.3, synthesis).definition).data
    assert np.abs(found - controlled_matrix(projectors, plain)).max() < 1e-12


@pytest.mark.parametrize("count", [5, 6, 7, 9])
def test_many_controls(count):
    hamiltonian, synthesis = SparsePauliOp(["X", "Y", "I"]), ZassenhausSynthesis(symmetric=True)
    plain = Operator(evolution(hamiltonian, 0.3, synthesis).definition).data
    state = random_statevector(2 ** (count + 1), seed=0)
    expected = state.data.reshape(2, -1).copy()
    expected[:, -2] = plain @ expected[:, -2]
    operator = under("1" * (count - 1) + "0", hamiltonian)
    found = state.evolve(evolution(operator, 0.3, synthesis).definition)
    assert np.abs(found.data - expected.ravel()).max() < 1e-12


@pytest.mark.parametrize("projectors", ["1", "01", "101", "+0r1"])
def test_a_controlled_plan_is_true_and_costs_what_it_says(projectors):
    exact = controlled_matrix(projectors, expm(-1j * HAMILTONIAN.to_matrix()))
    plan = plan_evolution(under(projectors, HAMILTONIAN), 1, 1e-2)
    assert plan.circuit().count_ops()["cx"] == plan.cost
    for result in plan, estimate_steps(under(projectors, HAMILTONIAN), 1, 1e-2):
        error = np.linalg.norm(Operator(result.circuit()).data - exact, 2)
        assert result.bound / 3 < error <= result.bound <= 1e-2


def test_controls_cost_no_power_of_two():
    few, many = (plan_evolution(under("1" * k, ising(2)), 0.1, 1e-2) for k in (15, 30))
    assert many.circuit().count_ops()["cx"] == many.cost < 2.2 * few.cost
    steps = estimate_steps(under("1" * 30, X_PLUS_Z), 1, 1e-3, effort="fast").steps
    assert steps == estimate_steps(X_PLUS_Z, 1, 1e-3, effort="fast").steps


@pytest.mark.parametrize("synthesis", [None, SuzukiTrotter(2), ZassenhausSynthesis(3)])
@pytest.mark.parametrize("annotated", [False, True])
def test_a_controlled_circuit_costs_what_the_controlled_gate_does(synthesis, annotated):
    gate, circuit = PauliEvolutionGate(HAMILTONIAN, 0.3, synthesis=synthesis), QuantumCircuit(2)
    circuit.append(gate, [0, 1])
    wrapped = through_the_pass(circuit.control(annotated=annotated).to_instruction())
    assert wrapped.count_ops()["cx"] == through_the_pass(gate.control()).count_ops()["cx"]


class NeedsPaulis(SuzukiTrotter):
    def expand(self, gate):
        assert gate.operator.paulis
        return super().expand(gate)


@pytest.mark.parametrize("synthesis", [SuzukiTrotter(2), NeedsPaulis(2)])
def test_nested_controls_keep_their_states_and_the_other_gates(synthesis):
    def nested(gate):
        inner = QuantumCircuit(1, global_phase=0.3)
        inner.h(0)
        inner.append(gate, [0])
        outer = QuantumCircuit(2, global_phase=0.5)
        outer.append(inner.to_gate().control(ctrl_state=0, annotated=False), [1, 0])
        outer.s(1)
        modifiers = [ControlModifier(1, 0), InverseModifier(), ControlModifier(1), PowerModifier(2)]
        return AnnotatedOperation(outer.to_gate(), modifiers)

    exact = Operator(expm(-0.1j * X_PLUS_Z.to_matrix())).to_instruction()
    compiled = through_the_pass(nested(evolution(X_PLUS_Z, 0.1, synthesis)))
    error = np.linalg.norm(Operator(compiled).data - Operator(nested(exact)).data, 2)
    assert 1e-6 < error <= compiled.metadata["evolution_error_bound"] <= 1e-3


def _rotated_evolution(time, angle):
    circuit = QuantumCircuit(1, global_phase=angle)
    circuit.append(evolution(X_PLUS_Z, time, SuzukiTrotter(2)), [0])
    circuit.ry(angle, 0)
    return circuit


def _assert_is_certified(circuit, projectors, time, angle):
    compiled = PassManager([CertifiedEvolution(1e-3)]).run(circuit)
    assert compiled.parameters == circuit.parameters
    turn = expm(1j * angle * (np.eye(2) - SparsePauliOp("Y").to_matrix() / 2))
    exact = controlled_matrix(projectors, turn @ expm(-1j * time * X_PLUS_Z.to_matrix()))
    found = Operator(compiled.assign_parameters([angle] * compiled.num_parameters)).data
    assert np.linalg.norm(found - exact, 2) <= compiled.metadata["evolution_error_bound"] <= 1e-3


TIME, ANGLE = Parameter("time"), Parameter("angle")


@pytest.mark.parametrize("projectors", ["1", "01"])
@pytest.mark.parametrize(
    ("time", "angle", "values"),
    [
        (TIME, 0.3, {TIME: 0.8}),
        (2 * TIME, ANGLE, {TIME: 0.4, ANGLE: 0.3}),
        (TIME, ANGLE, {TIME: 0.8}),
        (0.8, ANGLE, {ANGLE: 0.3}),
        (0.8, ANGLE, {}),
    ],
    ids=["time", "both", "only the time", "only the angle", "neither"],
)
def test_values_can_be_assigned_after_a_circuit_is_controlled(time, angle, values, projectors):
    controlled = _rotated_evolution(time, angle).control(len(projectors), None, projectors, False)
    _assert_is_certified(controlled.assign_parameters(values), projectors, 0.8, 0.3)


def test_assigned_values_are_never_swapped():
    """This gate lists its Parameters in another order than its definition does."""
    first, second = Parameter("a"), Parameter("b")
    gate = _rotated_evolution(TIME, ANGLE).to_gate({ANGLE: second, TIME: first})
    circuit = QuantumCircuit(2)
    circuit.append(gate.control(annotated=False), [0, 1])
    with pytest.raises(ValueError, match="assign them before calling control"):
        PassManager([CertifiedEvolution(1e-3)]).run(circuit.assign_parameters([0.8, 0.3]))
