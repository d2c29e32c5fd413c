"""Listed times and several states cost only as much as the worst of them."""

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter

from qiskit_bch import certify, estimate_steps
from qiskit_bch._simulation import (
    BlockEnergies,
    BlockMatrices,
    DenseMatrices,
    FreeFermions,
    PauliPropagation,
    SectorVectors,
    StateVectors,
    TensorNetworks,
)
from tests.models import X_PLUS_Z, heisenberg, ising
from tests.molecules.fermions import energy_error
from tests.oracles import claimed_error, evolution

MIDDLE = SparsePauliOp("IXI")


def errors_of(hamiltonian, reps, times, observable=None, states=(None,)):
    circuits = {time: evolution(hamiltonian, time, LieTrotter(reps)).definition for time in times}
    return [
        claimed_error(circuits[time], hamiltonian, time, observable, state)
        for time in times
        for state in states
    ]


@pytest.mark.parametrize(
    ("kind", "observable", "state", "slack"),
    [
        (DenseMatrices, None, None, 1e-9),
        (BlockMatrices, None, None, 1e-9),
        (FreeFermions, None, None, 1e-9),
        (FreeFermions, MIDDLE, "0+r", 1e-9),
        (StateVectors, None, "0+r", 1e-9),
        (SectorVectors, MIDDLE, "010", 1e-9),
        (TensorNetworks, MIDDLE, "0+r", 0.1),
        (PauliPropagation, MIDDLE, "0+r", 0.1),
    ],
)
def test_each_simulator_takes_the_worst_listed_time(kind, observable, state, slack, only_provers):
    only_provers(kind)
    hamiltonian, times = ising(3, seed=1), [-0.7, 0.0, 0.02, 0.05]
    gate = PauliEvolutionGate(hamiltonian, Parameter("t"), synthesis=LieTrotter(6))
    bound = certify(gate, time=times, observable=observable, initial_state=state).bound
    errors = errors_of(hamiltonian, 6, times, observable, [state])
    assert errors[-1] < max(errors) <= bound <= (1 + slack) * max(errors) + 1e-9


def test_energies_take_the_worst_listed_time(only_provers):
    only_provers(BlockEnergies)
    times, formula = [0.2, 0.4, 0.9], LieTrotter(3)
    gate = PauliEvolutionGate(X_PLUS_Z, Parameter("t"), synthesis=formula)
    errors = [energy_error(evolution(X_PLUS_Z, x, formula).definition, X_PLUS_Z, x) for x in times]
    assert max(errors) <= certify(gate, time=times, norm="energy").bound <= max(errors) + 1e-9


def test_listed_times_do_not_pay_for_those_in_between():
    """The first-order error nearly vanishes after each half turn."""
    times, options = np.pi / 2**0.5 * np.arange(3), {"formula": LieTrotter()}
    listed = estimate_steps(X_PLUS_Z, times, 0.02, **options)
    assert listed.steps == max(estimate_steps(X_PLUS_Z, x, 0.02, **options).steps for x in times)
    assert max(errors_of(X_PLUS_Z, listed.steps, times)) <= listed.bound <= 0.02
    assert 2 * listed.steps < estimate_steps(X_PLUS_Z, (0, times[-1]), 0.02, **options).steps


@pytest.mark.parametrize("observable", [None, SparsePauliOp("IZI")])
@pytest.mark.parametrize("time", [0.8, [0.2, 0.8, 0.5]], ids=["one time", "listed times"])
def test_several_states_cost_as_much_as_the_worst(observable, time):
    hamiltonian, states, times = heisenberg(3), ["000", "0+r", "+++"], np.atleast_1d(time)

    def estimate(time, state):
        claim = {"observable": observable, "initial_state": state, "formula": LieTrotter()}
        return estimate_steps(hamiltonian, time, 0.05, **claim)

    together = estimate(time, states)
    errors = errors_of(hamiltonian, together.steps, times, observable, states)
    assert max(errors) <= together.bound <= max(errors) + 1e-9
    assert together.steps == max(estimate(x, state).steps for x in times for state in states)
    assert estimate(time, states[0]).steps < together.steps < estimate(time, None).steps
