"""The bound on a weighted sum, from each simulator alone and from the theorems."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_bch._certificates.one_norm import OneNormProver
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.simulated.prover import Simulation
from qiskit_bch._certificates.weighted import weighted_bound
from qiskit_bch._experiments.sums import sums_of
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._simulation import SIMULATORS, PauliPropagation
from qiskit_bch._syntheses.probing import formula_of
from tests.experiments.truth import exact_values
from tests.models import ising, local, random_operator

CHAIN, STATE = ising(5), "01000"
OBSERVABLES = [0.3 * local(5, ("X", [0])), 2 * local(5, ("ZZ", [1, 2])) + local(5, ("", []))]


def true_error(hamiltonian, time, observables, state, counts, weights):
    values = []
    for reps in counts:
        gate = PauliEvolutionGate(hamiltonian, time, synthesis=SuzukiTrotter(2, reps))
        evolved = Statevector.from_label(state).evolve(gate.definition)
        values.append([evolved.expectation_value(each).real for each in observables])
    return np.abs(weights @ values - exact_values(hamiltonian, time, observables, state)).max()


def bound_by(provers, counts, weights, charges=None, time=0.8):
    claim = claim_of(CHAIN, time, observable=OBSERVABLES, initial_state=STATE)
    certifier = Certifier(formula_of(SuzukiTrotter(2), CHAIN), claim, provers=provers)
    charges = np.zeros(len(counts)) if charges is None else charges
    return weighted_bound(certifier, counts, np.array(weights), np.array(charges))


@pytest.mark.parametrize(
    "simulator",
    [
        x
        for x in SIMULATORS
        if x.__name__ in ("StateVectors", "FreeFermions", "PauliPropagation", "TensorNetworks")
    ],
)
def test_each_simulator_adds_the_errors_with_their_signs(simulator):
    counts, weights = (2, 4), np.array([-1, 4]) / 3
    error = true_error(CHAIN, 0.8, OBSERVABLES, STATE, counts, weights)
    alone = true_error(CHAIN, 0.8, OBSERVABLES, STATE, counts[1:], np.ones(1))
    assert error <= bound_by([Simulation(simulator)], counts, weights) <= 1.3 * error < alone / 3


def test_a_theorem_adds_their_sizes():
    alone = [bound_by([OneNormProver], [reps], [1.0], time=0.1) for reps in (2, 4)]
    together = bound_by([OneNormProver], (2, 4), [-0.5, 1.5], time=0.1)
    assert together == pytest.approx(0.5 * alone[0] + 1.5 * alone[1])


def test_charges_and_weights_that_miss_one_are_counted():
    provers = [*map(Simulation, SIMULATORS)]
    plain = bound_by(provers, (2, 4), [-0.5, 1.5])
    assert bound_by(provers, (2, 4), [-0.5, 1.5], [0.1, 0.2]) == pytest.approx(plain + 0.35)
    # At once, the second observable has its largest size: -2 + 1 from this state, and 3 at most.
    assert bound_by(provers, (2, 4), [0.5, 1.0], time=1e-6) == pytest.approx(1.5, rel=1e-4)


def test_with_no_prover_a_sum_may_err_by_more_than_any_one_circuit():
    assert bound_by([], [3], [1.0]) == 4
    assert bound_by([], (2, 4), [-1.0, 2.0]) == pytest.approx(8)


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), time=st.floats(-3, 3), first=st.floats(-2, 2))
def test_no_bound_on_a_sum_is_below_the_truth(seed, time, first):
    hamiltonian, observable = random_operator(3, 5, seed), random_operator(3, 3, seed + 1)
    counts, weights = (1, 2, 5), np.array([first, -0.4, 1.4 - first])
    claim = claim_of(hamiltonian, time, observable=observable, initial_state="0+r")
    certifier = Certifier(formula_of(SuzukiTrotter(2), hamiltonian), claim)
    bound = weighted_bound(certifier, counts, weights, np.zeros(3))
    assert true_error(hamiltonian, time, [observable], "0+r", counts, weights) <= bound + 1e-14


@pytest.mark.parametrize(
    ("formula", "powers"), [(LieTrotter(), (1, 2)), (SuzukiTrotter(4), (4, 6))]
)
def test_the_weights_cancel_the_leading_powers(formula, powers):
    counts = np.arange(1, 9)
    sums = sums_of(formula_of(formula, CHAIN), counts.tolist(), 3)
    assert len(sums.weights)
    assert np.abs(sums.weights).sum(axis=1).max() <= 3
    for power, total in zip((0, *powers), (1, 0, 0), strict=True):
        moments = np.sum(sums.weights / counts[sums.places] ** power, axis=1)
        assert moments == pytest.approx(total, abs=1e-12)


def test_the_losses_of_each_simulation_count_by_the_size_of_its_weight(monkeypatch):
    """So coarse a simulation drops all of the observables, and sees no error at all."""
    monkeypatch.setattr(PauliPropagation, "accuracies", (1e4,))
    counts, weights = (1, 2), np.array([1.5, -0.5])
    error = true_error(CHAIN, 0.8, OBSERVABLES, STATE, counts, weights)
    assert bound_by([Simulation(PauliPropagation)], counts, weights) >= error > 0.1
