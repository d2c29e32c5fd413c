"""A certificate holds for the circuit that a gate has stored, as well as for a fresh one."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch import ZassenhausSynthesis, certify, verify
from tests.models import X_PLUS_Z, heisenberg
from tests.oracles import distance, evolution

formulas = pytest.mark.parametrize(
    "make",
    [
        lambda: SuzukiTrotter(2, 20),
        lambda: SuzukiTrotter(2, 20, wrap=True),
        lambda: ZassenhausSynthesis(4, 5, symmetric=True),
    ],
)


def bound_later(hamiltonian, time, synthesis):
    circuit = QuantumCircuit(hamiltonian.num_qubits)
    circuit.append(evolution(hamiltonian, Parameter("t"), synthesis), circuit.qubits)
    assert circuit.data[0].operation.definition.parameters
    gate = circuit.assign_parameters([time]).data[0].operation
    assert gate._definition is not None
    return gate


@formulas
@pytest.mark.parametrize("unit", [1, 1e-16])
def test_a_bound_symbolic_time_gets_a_true_bound(make, unit):
    t = Parameter("t")
    gate = evolution(unit * X_PLUS_Z, t.bind({t: 1 / unit}), make())
    fresh = certify(gate).bound
    error = distance(gate.definition, X_PLUS_Z, 1)
    assert error <= fresh == certify(gate).bound <= 3 * error


@formulas
@pytest.mark.parametrize(
    "change",
    [
        lambda gate: setattr(gate, "time", 0.5),
        lambda gate: setattr(gate, "params", [1.001]),
        lambda gate: setattr(gate, "operator", SparsePauliOp(["X", "Y"])),
        lambda gate: setattr(gate, "synthesis", SuzukiTrotter(4, 20)),
        lambda gate: setattr(gate.synthesis, "reps", 100),
        lambda gate: gate.definition.x(0),
    ],
)
def test_a_gate_changed_after_its_definition_was_built_is_refused(make, change):
    gate = evolution(X_PLUS_Z, 1, make())
    expected = certify(gate).bound
    assert gate.definition is not None
    assert certify(gate).bound == expected
    change(gate)
    for function in certify, verify:
        with pytest.raises(ValueError, match="build a new PauliEvolutionGate"):
            function(gate)


@pytest.mark.parametrize("label", ["Z", "I"])
def test_a_slight_change_is_counted(label):
    gate = evolution(SparsePauliOp(label), 1, LieTrotter())
    stored = gate.definition
    gate.time = 1 + 1e-8
    assert 0.9e-8 < distance(stored, SparsePauliOp(label), gate.time) <= certify(gate).bound < 3e-8


@formulas
@pytest.mark.parametrize("time", [0.0, 0.7])
def test_a_definition_that_was_bound_later_is_certified(make, time):
    hamiltonian = heisenberg(3) + SparsePauliOp("III", 9.0)
    gate = bound_later(hamiltonian, time, make())
    direct = certify(evolution(hamiltonian, time, make())).bound
    assert distance(gate.definition, hamiltonian, time) <= certify(gate).bound + 1e-14
    assert certify(gate).bound == pytest.approx(direct, abs=1e-11)


@formulas
def test_factors_that_symbolic_arithmetic_dropped_are_noticed(make):
    gate = bound_later(1e-16 * X_PLUS_Z, 1e16, make())
    assert distance(gate.definition, X_PLUS_Z, 1) > 1
    with pytest.raises(ValueError, match="coefficients near 1e-15"):
        certify(gate)


def test_a_subclass_with_a_definition_of_its_own_is_refused():
    class Idle(PauliEvolutionGate):
        def _define(self):
            self.definition = QuantumCircuit(1)

    with pytest.raises(ValueError, match="not the circuit"):
        certify(Idle(X_PLUS_Z, 1, synthesis=SuzukiTrotter(2, 20)))
