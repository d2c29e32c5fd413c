"""Forecasts beside the true error."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.integrate import solve_ivp

from benchmarks.inputs.experiments import density, string
from benchmarks.inputs.lattices import chain, hubbard, open_grid, spin_model
from qiskit_bch import certify, estimate_steps
from qiskit_bch._forecasts.band import band_of
from qiskit_bch._syntheses.synthesis import with_reps
from tests.forecasts.truth import errors_along
from tests.models import local, random_operator
from tests.oracles import evolution

STRANG = SuzukiTrotter(2)
ISING = spin_model(chain(12), {"ZZ": 1}, {"Z": 0.4, "X": 0.8})
XXZ = spin_model(chain(12), {"XX": 0.5, "YY": 0.5, "ZZ": 0.3}, {})


def forecast_of(hamiltonian, time, formula, steps, observables, state):
    gate = evolution(hamiltonian, time, with_reps(formula, steps))
    return certify(gate, observable=observables, initial_state=state, evidence="forecast").forecast


def bell_pairs():
    circuit = QuantumCircuit(12)
    circuit.ry(0.7, range(0, 12, 2))
    circuit.cx(range(0, 12, 2), range(1, 12, 2))
    return circuit


def long_range():
    terms = [("ZZ", [a, b], (b - a) ** -2) for a, b in combinations(range(12), 2)]
    return SparsePauliOp.from_sparse_list(terms + [("X", [q], 1) for q in range(12)], 12)


CASES = {
    "chain": (ISING, 1.5, STRANG, 8, [string("Z", [6], 12)], "0" * 12),
    "backwards": (ISING, -1.5, LieTrotter(), 8, [string("Y", [6], 12)], "+" * 12),
    "order 4": (ISING, 1.5, SuzukiTrotter(4), 4, [string("XX", [0, 1], 12)], "0" * 12),
    "many steps": (ISING, 1, STRANG, 40, [string("Z", [6], 12)], "0" * 12),
    "a list": (XXZ, 1, STRANG, 5, [string("Z", [q], 12) for q in range(12)], "0011" * 3),
    "a sum": (ISING, 1, STRANG, 6, [local(12, *(("X", [q]) for q in range(12)))], "0" * 12),
    "two ends": (ISING, 1, STRANG, 6, [string("ZZ", [0, 11], 12)], "0" * 12),
    "prepared": (ISING, 1, STRANG, 6, [string("Z", [6], 12)], bell_pairs()),
    "long range": (long_range(), 1, STRANG, 6, [string("Z", [6], 12)], "0" * 12),
    "lattice": (
        spin_model(open_grid(3, 4), {"ZZ": 1}, {"X": 1}),
        *(1, STRANG, 6, [string("Z", [5], 12)], "0" * 12),
    ),
    "fermions from both sides": (
        hubbard(6),
        0.8,
        STRANG,
        6,
        [density([2], 12)],
        "101010" + "010001",
    ),
    "a front arrives": (XXZ, 3, STRANG, 10, [string("Z", [7], 12)], "0" * 9 + "1" * 3),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_patches_foresee_the_error_of_a_larger_system(case, small_patches):
    forecast, truth = forecast_of(*case), errors_along(*case).max()
    assert truth > 1e-6
    assert forecast.low <= forecast.error <= forecast.high
    assert truth <= forecast.high <= (1.4 if forecast.settled else 4) * truth
    assert forecast.error == pytest.approx(truth, rel=0.3)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.sampled_from([LieTrotter(), STRANG]), st.integers(4, 8))
def test_a_system_that_fits_a_patch_gets_its_true_errors(seed, formula, steps):
    hamiltonian, observable = random_operator(4, 8, seed), random_operator(4, 2, seed + 1)
    case = hamiltonian, 0.6, formula, steps, [observable], "0+1r"
    forecast, truth = forecast_of(*case), errors_along(*case)
    if len(forecast.times) == steps:
        assert forecast.times == pytest.approx(0.6 * np.arange(1, steps + 1) / steps)
    assert forecast.errors == pytest.approx(truth, abs=0.02 * truth.max() + 1e-10)
    assert forecast.settled


def test_a_drive_is_compared_with_the_time_ordered_evolution(small_patches):
    t, observable = Parameter("t"), string("ZZ", [5, 6], 12)
    bonds, field = spin_model(chain(12), {"ZZ": 1}, {}), spin_model(chain(12), {}, {"X": 1})
    estimate = estimate_steps(
        bonds * (t / 2) + field * (1 - t / 2),
        *(2, 1e-2),
        observable=observable,
        initial_state="+" * 12,
        time_parameter=t,
        evidence="forecast",
    )
    a, b = bonds.to_matrix(sparse=True), field.to_matrix(sparse=True)
    start = Statevector.from_label("+" * 12)

    def rate(time, vector):
        return -1j * (time / 2 * (a @ vector) + (1 - time / 2) * (b @ vector))

    exact = Statevector(solve_ivp(rate, (0, 2), start.data, rtol=1e-8, atol=1e-10).y[:, -1].copy())
    ours = start.evolve(estimate.circuit())
    truth = abs(ours.expectation_value(observable) - exact.expectation_value(observable))
    assert estimate.forecast.times[-1] == pytest.approx(2)
    assert estimate.forecast.errors[-1] == pytest.approx(truth, rel=0.1)


def test_steps_that_hide_in_one_are_compared_with_a_finer_formula(small_patches):
    """No two steps are alike, so the circuit is read as a single one."""
    hamiltonian, observable = spin_model(chain(4), {"ZZ": 1}, {"X": 1}), string("Z", [1], 4)
    circuit, lengths = QuantumCircuit(4), np.linspace(1, 2, 60)
    for length in lengths / lengths.sum():
        circuit.compose(evolution(hamiltonian, 2 * length, STRANG).definition, inplace=True)
    claim = {"observable": observable, "initial_state": "0000", "evidence": "forecast"}
    forecast = certify(circuit, hamiltonian=hamiltonian, time=2, **claim).forecast
    start = Statevector.from_label("0000")
    fine = evolution(hamiltonian, 2, SuzukiTrotter(4, reps=30)).definition
    ours, exact = (start.evolve(each).expectation_value(observable) for each in (circuit, fine))
    assert forecast.errors[-1] == pytest.approx(abs(ours - exact), rel=0.05)


def test_a_list_with_still_observables_falls_with_the_steps(small_patches):
    """Away from the vacancy a site's density moves only on a neighbour's patch."""
    densities = [density([site, site + 8], 16) for site in range(8)]
    few, many = (
        forecast_of(hubbard(8), 1, STRANG, steps, densities, "10101010" + "01010100")
        for steps in (100, 1000)
    )
    assert many.error == pytest.approx(few.error / 100, rel=0.1)
    assert any("hardly move" in note for note in many.notes)


def test_the_range_widens_with_what_the_last_patches_changed():
    steady, rising = band_of([5, 1, 1, 1], False), band_of([1, 2, 4], False)
    falling = band_of([4, 2, 1], False)
    assert steady.settled
    assert not any(each.settled for each in (rising, falling, band_of([1], False)))
    assert rising.high > 1.5 * steady.high
    assert falling.high > 2 * steady.high
    assert falling.low < steady.low / 2


def hopping(strengths):
    terms = [(p, [q, q + 1], size) for q, size in enumerate(strengths) for p in ("XX", "YY")]
    return SparsePauliOp.from_sparse_list(terms, len(strengths) + 1)


@pytest.mark.parametrize("combined", [list, sum])
def test_a_front_that_reaches_only_a_still_part_is_found(combined, small_patches):
    """The domain wall makes qubit 30 err far more than qubit 3."""
    moving, still = string("Z", [3], 60), string("Z", [30], 60)
    problem = hopping([0.1] * 12 + [1] * 47), 3, STRANG, 12
    state = "1" * 22 + "0" * 34 + "1000"
    both, first, second = (
        forecast_of(*problem, each, state) for each in (combined([moving, still]), moving, still)
    )
    assert both.error == pytest.approx(second.error, rel=0.1)
    assert both.error > 10 * first.error


@pytest.mark.parametrize(("qubit", "is_felt"), [(18, True), (59, False)])
def test_a_strong_field_in_the_light_cone_leaves_it_unsettled(qubit, is_felt, small_patches):
    hamiltonian = hopping([0.5] * 59) + string("Z", [qubit], 60, 25)
    forecast = forecast_of(hamiltonian, 6, STRANG, 30, string("Z", [8], 60), "01" * 30)
    assert ("far stronger" in str(forecast)) == is_felt
    assert not (is_felt and forecast.settled)
