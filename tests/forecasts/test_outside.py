"""Forecasts where what lies outside the patches matters."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from benchmarks.inputs.experiments import string
from benchmarks.inputs.lattices import chain, spin_model
from benchmarks.inputs.true_errors import Collective, free_fermion_errors, state_vector_errors
from qiskit_bch import certify, estimate_steps, plan_evolution
from qiskit_bch._forecasts import limits
from qiskit_bch._syntheses.synthesis import with_reps
from tests.forecasts.truth import errors_along
from tests.oracles import evolution

pytestmark = pytest.mark.usefixtures("small_patches")

STRANG = SuzukiTrotter(2)
FAST = {"evidence": "forecast", "effort": "fast"}


def forecast_of(hamiltonian, time, formula, steps, observable, state):
    gate = evolution(hamiltonian, time, with_reps(formula, steps))
    return certify(gate, observable=observable, initial_state=state, **FAST).forecast


def zz_factors(first, last, width):
    return [string("ZZ", bond, width) for bond in pairwise(range(first, last + 1))]


def test_the_truths_of_the_benchmark_agree_with_state_vectors():
    couplings = {"X": [[0.1, 0.3], [0.3, 0.2]], "Y": [[0.1, 0.2], [0.2, 0]]}
    blocks = Collective((2, 3), couplings, {"X": -0.5, "Z": 0.3}, (0.3, 2))
    run, observable = (blocks.hamiltonian(), 2, STRANG, 3), string("ZZ", [2, 3], 5)
    truth = errors_along(*run, [observable], blocks.state())
    assert blocks.errors(2, STRANG, 3, "ZZ", block=1) == pytest.approx(truth)
    assert state_vector_errors(*run, observable, blocks.state()) == pytest.approx(truth)

    run = spin_model(chain(6), {"ZZ": 1}, {"X": 1.4}), 2, STRANG, 4
    truth = errors_along(*run, [string("ZZX", [0, 2, 4], 6)], "+-++++")
    factors = [*zz_factors(0, 2, 6), string("X", [4], 6)]
    assert free_fermion_errors(*run, factors, "+-++++") == pytest.approx(truth)


def test_a_coupling_of_all_pairs_gets_about_the_steps_that_it_needs():
    """92 steps are needed. Patches that freeze the other qubits would agree on 49."""
    system = Collective((100,), {"Z": [[-0.01]]}, {"X": -0.5}, (0,))
    claim = {"observable": string("Z", [0], 100), "initial_state": "0" * 100}
    estimate = estimate_steps(system.hamiltonian(), 8.5, 1e-2, **claim, **FAST)
    assert system.errors(8.5, STRANG, estimate.steps, "Z").max() <= estimate.forecast.high
    assert 92 <= estimate.steps <= 115
    assert "classical spins" in estimate.forecast.method


PAIRS, STAR = np.array([[1 / 30]]), np.array([[0, 0.1], [0.1, 0]])
COLLECTIVE = {
    "XY": (Collective((30,), {"X": PAIRS, "Y": PAIRS / 2}, {"X": 0.6}, (0.5,)), STRANG, "Z"),
    "backwards": (Collective((30,), {"Z": PAIRS}, {"X": 0.7}, (0.5,)), LieTrotter(), "Y"),
    "a pair": (Collective((30,), {"Z": -PAIRS}, {"X": 0.7}, (0,)), SuzukiTrotter(4), "ZZ"),
    "a star": (Collective((1, 30), {"X": STAR, "Z": STAR}, {"X": 0.5}, (0, 1)), STRANG, "Z"),
}


@pytest.mark.parametrize("name", COLLECTIVE)
def test_spins_foresee_the_errors_of_a_collective_coupling(name, monkeypatch):
    monkeypatch.setattr(limits, "SPIN_WORK", limits.SPIN_WORK / 2)
    system, formula, letters = COLLECTIVE[name]
    time = -3 if name == "backwards" else 3
    observable = string(letters, range(len(letters)), sum(system.sizes))
    forecast = forecast_of(system.hamiltonian(), time, formula, 8, observable, system.state())
    truth = system.errors(time, formula, 8, letters)
    assert forecast.settled or len(system.couplings) > 1  # Those can fail the test on a patch.
    assert forecast.low <= truth.max() <= forecast.high
    assert forecast.errors == pytest.approx(truth, abs=0.2 * truth.max())


def test_spins_follow_a_drive_and_terms_that_come_pair_by_pair(monkeypatch):
    monkeypatch.setattr(limits, "SPIN_WORK", limits.SPIN_WORK / 2)
    t, pairs = Parameter("t"), list(combinations(range(12), 2))
    bonds = spin_model(pairs, {"XX": 0.05, "YY": 0.05, "ZZ": -0.08}, {})
    hamiltonian = bonds + spin_model(pairs, {}, {"X": 1}) * (t / 2)
    claim = {"observable": string("Z", [0], 12), "initial_state": "0" * 12, "time_parameter": t}
    by_spins = estimate_steps(hamiltonian, 1.5, 5e-2, **claim, **FAST)
    monkeypatch.setattr(limits, "PATCH_SIZES", (12, 12, 12))
    whole = estimate_steps(hamiltonian, 1.5, 5e-2, **claim, **FAST)
    assert "classical spins" in by_spins.forecast.method
    assert "all the 12 qubits" in whole.forecast.method
    assert whole.steps == by_spins.steps
    assert by_spins.forecast.error == pytest.approx(whole.forecast.error, rel=0.1)


def entangled(width):
    circuit = QuantumCircuit(width)
    circuit.ry(0.7, 0)
    circuit.cx(0, 1)
    return circuit


@pytest.mark.parametrize(
    "bonds",
    [
        list(combinations(range(30), 2)),
        [(0, 1), (1, 2), (2, 3), *((3, leaf) for leaf in range(4, 30))],
    ],
    ids=["all pairs", "a hub nearby"],
)
def test_a_wide_coupling_that_spins_cannot_follow_has_not_settled(bonds):
    hamiltonian = spin_model(bonds, {"ZZ": 0.05}, {"X": 0.5})
    forecast = forecast_of(hamiltonian, 2, STRANG, 6, string("Z", [0], 30), entangled(30))
    assert not forecast.settled
    assert "much of the coupling" in str(forecast)


@pytest.mark.parametrize("function", [estimate_steps, plan_evolution])
def test_a_correlation_that_is_left_out_is_allowed_for_and_named(function):
    """The weak field lets each Z move a little, though only their correlation grows."""
    free = spin_model(chain(60), {"ZZ": 1}, {"X": 1.4})
    hamiltonian = free + spin_model(chain(60), {}, {"Z": 1e-6})
    claim = {"observable": string("ZZ", [20, 40], 60), "initial_state": "+" * 60}
    result = function(hamiltonian, 6, 1e-3, **claim, **FAST)
    assert not result.forecast.settled
    assert "can become correlated" in str(result)
    assert "may be too few" in str(result)
    assert "not settled" in dict(result.certificate._rows())["forecast"]
    assert 1e-4 < result.forecast.high <= 1e-3
    if function is estimate_steps:
        run = free, 6, STRANG, result.steps
        assert free_fermion_errors(*run, zz_factors(20, 40, 60), "+" * 60).max() <= 1e-3


@pytest.mark.parametrize(("time", "is_correlated"), [(0.5, False), (5, True)])
def test_distant_factors_settle_only_while_nothing_reaches_two(time, is_correlated):
    run = spin_model(chain(50), {"ZZ": 1}, {"X": 1.2}), time, STRANG, 20
    forecast = forecast_of(*run, string("XXX", [8, 24, 40], 50), "+" * 50)
    factors = [string("X", [qubit], 50) for qubit in (8, 24, 40)]
    assert free_fermion_errors(*run, factors, "+" * 50).max() <= forecast.high
    assert forecast.settled != is_correlated


@pytest.mark.parametrize("source", ["a wall", "a field"])
@pytest.mark.parametrize(("place", "is_felt"), [(20, True), (58, False)])
def test_a_disturbance_in_the_light_cone_leaves_it_unsettled(source, place, is_felt):
    """The observable moves by itself too, so nothing is sought that drives it."""
    hamiltonian, state = spin_model(chain(60), {"ZZ": 0.7, "YY": 0.3}, {"X": 0.4}), "+" * 60
    if source == "a wall":
        state = "-" * (60 - place) + "+" * place
    else:
        hamiltonian += SparsePauliOp.from_sparse_list([("Z", [place], 1)], 60)
    forecast = forecast_of(hamiltonian, 6, STRANG, 12, string("X", [10], 60), state)
    assert ("a disturbance" in str(forecast)) == is_felt
    assert not (is_felt and forecast.settled)


def test_a_search_for_drivers_that_is_cut_short_leaves_it_unsettled(monkeypatch):
    monkeypatch.setattr(limits, "DRIVER_WORK", 0)
    hamiltonian = spin_model(chain(40), {"ZZ": 0.51, "YY": 0.49}, {"X": 1})
    forecast = forecast_of(hamiltonian, 4, STRANG, 12, string("X", [20], 40), "+" * 40)
    assert not forecast.settled
    assert "too far away to be tried" in str(forecast)
