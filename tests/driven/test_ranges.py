"""One circuit for a range of times."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.linalg import expm

from qiskit_bch import ZassenhausSynthesis, certify, estimate_steps, plan_evolution
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._certificates.simulated.band_limit import BandLimit, nodes
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._simulation import (
    BlockMatrices,
    DenseMatrices,
    FreeFermions,
    PauliPropagation,
    SectorVectors,
    StateVectors,
)
from qiskit_bch._syntheses import probing
from tests.driven.oracles import chain, error_of, t

X, Y, Z = map(SparsePauliOp, "XYZ")
CHAIN = chain(2, 1.0, 0.7) + SparsePauliOp(["YI", "II"], [0.3, 2.0])


def errors_over(circuit, hamiltonian, times, **claim):
    matrix = hamiltonian.to_matrix()
    return [
        error_of(circuit.assign_parameters([time]), expm(-1j * time * matrix), **claim)
        for time in times
    ]


LIE, CORRECTED = (LieTrotter(reps=8), (0.4, 1.6)), (ZassenhausSynthesis(2, 3), (0.3, -0.6))


@pytest.mark.parametrize(
    ("prover", "observable", "label", "slack", "synthesis", "times"),
    [
        (DenseMatrices, None, None, 1.06, *CORRECTED),
        (DenseMatrices, SparsePauliOp("ZX"), None, 1.06, *LIE),
        (StateVectors, None, "0+", 1.06, *LIE),
        (StateVectors, SparsePauliOp(["ZI", "IY"], [2, 1]), "0+", 1.005, *LIE),
        (StateVectors, SparsePauliOp(["ZI", "IY"], [2, 1]), "0+", 1.005, *CORRECTED),
        (BlockMatrices, None, None, 1.06, *CORRECTED),
        (SectorVectors, SparsePauliOp(["ZI", "IY"], [2, 1]), "01", 1.005, *CORRECTED),
        (PauliPropagation, SparsePauliOp("ZI"), "0+", 1.005, *CORRECTED),
        (ExpansionProver, None, None, 10, *LIE),
    ],
)
def test_each_prover_covers_the_whole_range(
    prover, observable, label, slack, synthesis, times, only_provers
):
    only_provers(prover)
    gate = PauliEvolutionGate(CHAIN, t, synthesis=synthesis)
    bound = certify(gate, time=times, observable=observable, initial_state=label).bound
    claim = {"observable": observable, "state": label and Statevector.from_label(label)}
    worst = max(errors_over(gate.definition, CHAIN, np.linspace(*times, 25), **claim))
    assert worst <= bound <= (slack + 0.02) * worst


def test_an_error_that_vanishes_at_the_end_is_caught_on_the_way():
    stop, options = np.pi / 2**0.5, {"observable": X, "initial_state": "0", "formula": LieTrotter()}
    at_stop = estimate_steps(X + Z, stop, 0.05, **options)
    swept = estimate_steps(X + Z, (0, stop), 0.05, **options)
    claim = {"observable": X, "state": Statevector.from_label("0")}
    errors = errors_over(swept.circuit(), X + Z, np.linspace(0, stop, 30), **claim)
    assert max(errors) <= swept.bound <= 0.05
    assert swept.steps > 2 * at_stop.steps
    assert "every time from 0 to 2.2" in swept.certificate.quantity


@settings(max_examples=25)
@given(st.floats(0.2, 30), st.floats(0, 7), st.booleans())
def test_the_fastest_allowed_wave_cannot_hide_between_samples(frequency, phase, coarse):
    """With H = ωZ/2, an observable can oscillate at ω, and no faster."""
    claim = claim_of(Z, (-0.5, 1.5), observable=X)
    formula = probing.formula_of(LieTrotter(), Z * frequency / 2)
    gap = 0.005 if coarse else 1e-13
    band = BandLimit.of(formula, claim, 1, lambda _, coeffs: np.abs(coeffs).sum(), gap).scaled(2)

    def wave(times):
        return 2 * np.cos(frequency * times + phase)

    largest = np.abs(wave(np.linspace(-0.5, 1.5, 20_001))).max()
    count = band.degree + 1
    assert largest <= band.from_norms(np.abs(wave(nodes(claim, count))).max(), count)
    bound = sum(band.from_values(wave(nodes(claim, count)), 0.0))
    assert largest <= bound <= largest + (0.05 if coarse else 1e-3)
    series = np.polynomial.Chebyshev.interpolate(wave, band.degree + 40, (-0.5, 1.5))
    assert np.abs(series.coef[count:]).sum() <= band.gap + 1e-12


@pytest.mark.parametrize("degree", [4, 9])
def test_the_worst_polynomial_is_bounded_exactly(degree):
    band, claim = BandLimit(degree, 0.0, 0.0), Claim(1.0, start=-1.0)
    values = np.cos(degree * np.arccos(nodes(claim, 2 * degree)))
    assert band.from_norms(np.abs(values).max(), 2 * degree) == pytest.approx(1)
    # Errors of alternating sign in the values are magnified most, at the end of the range.
    noise = 0.1 * (-1.0) ** np.arange(degree + 1)
    worst = np.polynomial.Chebyshev.fit(nodes(claim, degree + 1), noise, degree)(1.0)
    assert worst <= sum(band.from_values(0 * noise, 0.1)) <= 1.05 * worst


@pytest.mark.parametrize("norm", ["spectral", "frobenius"])
def test_free_fermions_are_bounded_over_a_range(norm, only_provers):
    only_provers(FreeFermions)
    hamiltonian = chain(2, 1.0, 0.7) + SparsePauliOp("II", 2.0)
    gate = PauliEvolutionGate(hamiltonian, t, synthesis=LieTrotter(reps=30))
    errors = errors_over(gate.definition, hamiltonian, np.linspace(0, 1.5, 16), norm=norm)
    assert errors[-1] < max(errors) / 1.5
    assert max(errors) <= certify(gate, time=(0, 1.5), norm=norm).bound <= 1.07 * max(errors)


def test_a_range_from_zero_costs_a_long_chain_little():
    swept, at_stop = (estimate_steps(chain(14, 1.0, 1.0), time, 1e-3) for time in ((0, 1), 1))
    assert at_stop.steps <= swept.steps <= 1.05 * at_stop.steps


def test_one_estimator_job_sweeps_a_plan():
    observable, times = SparsePauliOp("ZI"), np.linspace(0, 1, 9)
    plan = plan_evolution(CHAIN, (0, 1), 1e-2, observable=observable, initial_state="00")
    job = StatevectorEstimator().run([(plan.circuit(), observable, times[:, None])])
    states = [Statevector(expm(-1j * time * CHAIN.to_matrix())[:, 0].copy()) for time in times]
    exact = [state.expectation_value(observable).real for state in states]
    assert np.abs(job.result()[0].data.evs - exact).max() <= plan.bound <= 1e-2


def test_the_circuit_keeps_one_parameter():
    result = estimate_steps(X + Z, (0, 1), 0.1, effort="fast")
    assert list(result.circuit().parameters) == list(result.circuit().parameters)
    named = estimate_steps(X + Z, [0, 1], 0.1, effort="fast", time_parameter=t)
    assert list(named.circuit().parameters) == [t]
    gate = PauliEvolutionGate(X + Z, t, synthesis=result.synthesis)
    assert certify(gate, time=(0, 1), effort="fast").bound == result.bound


def test_the_range_is_that_of_the_gates_parameter():
    def bound(time, values):
        gate = PauliEvolutionGate(X + Z, time, synthesis=SuzukiTrotter(reps=9))
        return certify(gate, time=values, effort="fast").bound

    assert bound(-2 * t, (0, 1)) == bound(t, (-2, 0)) > 7 * bound(t, (0, 1))


def test_factors_that_qiskit_drops_are_counted():
    hamiltonian, stop = 1e-16 * (X + Z), 1e16
    gate = PauliEvolutionGate(hamiltonian, t, synthesis=SuzukiTrotter(reps=20))
    (error,) = errors_over(gate.definition, hamiltonian, [stop])
    assert 1 < error <= certify(gate, time=(0, stop), effort="fast").bound
    with pytest.raises(ValueError, match="tolerance"):
        estimate_steps(hamiltonian, (0, stop), 1e-3, effort="fast")

    hamiltonian, stop = 1e16 * (X + Z), 1e-16
    gate = PauliEvolutionGate(hamiltonian, t, synthesis=SuzukiTrotter(reps=20))
    (error,) = errors_over(gate.definition, hamiltonian, [stop])
    assert 1 < error <= certify(gate, time=(0, stop), effort="fast").bound


@pytest.mark.parametrize(
    ("time", "values", "message"),
    [
        (t, None, r"symbolic t.*time=\(start, stop\)"),
        (1.0, (0, 1), "whose time is a Parameter"),
        (t**2, (0, 1), "a multiple of one Parameter"),
        (t * Parameter("s"), (0, 1), "a multiple of one Parameter"),
        (t, (), "at least one value"),
        (t, (0, np.inf), "finite"),
    ],
    ids=str,
)
def test_bad_ranges(time, values, message):
    with pytest.raises(ValueError, match=message):
        certify(PauliEvolutionGate(X + Z, time), time=values)
