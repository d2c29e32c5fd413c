"""What the prover adds to a simulator's readings: drifts, stand-ins and the times in between."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.fft import dct

from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.light_cone import cuts
from qiskit_bch._certificates.light_cone.sources import Sources
from qiskit_bch._certificates.simulated import exact_side, stand_in, times
from qiskit_bch._certificates.simulated.band_limit import BandLimit, nodes
from qiskit_bch._certificates.simulated.prover import BETWEEN, LOSSES, SIMULATED, subject_of
from qiskit_bch._formulas.formula import Layer, Step
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._formulas.rotations import rotations_of
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._simulation import (
    BlockEnergies,
    DenseMatrices,
    FreeFermions,
    StateVectors,
    TensorNetworks,
    limits,
    taylor,
)
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._syntheses.probing import formula_of
from qiskit_bch._syntheses.synthesis import RecipeSynthesis
from qiskit_bch._workspace import Workspace
from tests.driven.oracles import error_of, t, time_ordered
from tests.driven.proving import Case
from tests.models import X_PLUS_Z, ising
from tests.oracles import claimed_error, distance, evolution, rotations_unitary
from tests.proving import alone, certifier_of, mistimed, truth

X, Y, Z = map(SparsePauliOp, "XYZ")


class TestACircuitThatIsTheStandIn:
    """The simulation then sees no error at all."""

    @pytest.fixture(autouse=True)
    def _coarse(self, monkeypatch):
        monkeypatch.setattr(stand_in, "_RECIPE", Recipe("Strang"))
        monkeypatch.setattr(TensorNetworks, "accuracies", (1.0,))

    @pytest.mark.parametrize("observable", [None, 10 * Y])
    def test_at_one_time(self, observable):
        gate = evolution(X_PLUS_Z, 0.2, RecipeSynthesis(Recipe("Strang"), 1))
        found, error = alone(TensorNetworks, gate, observable, "0"), truth(gate, observable, "0")
        assert found.parts.get(SIMULATED, 0) < 1e-7 < error <= found.bound

    def test_under_a_drive(self):
        claim = {"stepwise": True, "initial_state": "0"}
        case = Case(X * (1 + t) + Z, 0.5, "Strang", TensorNetworks, **claim)
        found = case.certificate(4)
        assert found.parts.get(SIMULATED, 0) < 1e-7 < case.true_error(4) <= found.bound


def test_a_stand_in_owns_to_its_error():
    dynamics = Dynamics.of(formula_of(LieTrotter(), X_PLUS_Z))
    (circuit,) = stand_in.StandIn(dynamics).through(np.array([2.0]), 0.1, Workspace())
    gate = evolution(X_PLUS_Z, 2.0, RecipeSynthesis(stand_in._RECIPE, circuit.reps))
    assert 1e-6 < distance(gate.definition, X_PLUS_Z, 2.0) <= circuit.error <= 0.1001


def test_a_driven_stand_in_stops_at_the_times_wanted():
    """The drive is busy only late, where a run to the end would put most of its steps."""
    hamiltonian, shares = X * (4 * t**4) + Z, np.arange(1, 4) / 3
    dynamics = Dynamics.of(Case(hamiltonian, 1.0, "Lie", DenseMatrices).formula)
    stages = stand_in.StandIn(dynamics).through(shares, 1e-3, Workspace())
    rotations, owned = [], 0.0
    for stage, exact in zip(stages, time_ordered(hamiltonian, shares), strict=True):
        for piece, repeats in rotations_of(stage.formula, stage.time, stage.reps, False):
            rotations += piece * repeats
        owned += stage.error
        assert error_of(rotations_unitary(rotations, 1), exact) <= owned < 1.001e-3


def test_a_circuits_drift_is_counted(monkeypatch):
    """The circuit now stands for any that is 0.01 away, such as one that turns X too far."""
    monkeypatch.setattr(times, "Circuit", partial(Circuit, excess=0.01))
    too_far = rotations_unitary([("Z", [0], 2.02)], 1)
    bound = alone(DenseMatrices, evolution(Z, 1, LieTrotter()), 3 * X).bound
    assert claimed_error(too_far, Z, 1, 3 * X) <= bound < 0.061


def test_the_drifts_of_earlier_steps_add_up(monkeypatch):
    monkeypatch.setattr(Circuit, "error", 0.01)
    case = Case(Z * t, 1.0, "Lie", DenseMatrices, stepwise=True)
    assert abs(np.exp(3j * 0.01) - 1) <= case.certificate(3).bound < 0.031


def test_the_drifts_of_earlier_stand_ins_add_up(monkeypatch):
    """Three stand-ins lead to the last time, and one circuit."""
    monkeypatch.setattr(Circuit, "error", 0.01)
    claim = claim_of(Z, [0.1, 0.2, 0.3], initial_state="0")
    bound = certifier_of(TensorNetworks, formula_of(LieTrotter(), Z), claim).certificate(1).bound
    assert abs(np.exp(4j * 0.01) - 1) <= bound < 0.041


def test_the_error_of_the_state_is_counted():
    """The circuit is right on 00, and has the wrong sign on 01."""
    hamiltonian, time = SparsePauliOp(["ZI", "IZ"], [1, -1]), np.pi / 4
    claim = claim_of(hamiltonian, time, initial_state="00")
    claim = replace(claim, state=replace(claim.state, error=0.01))
    backwards = rotations_unitary([("Z", [1], -2 * time), ("Z", [0], 2 * time)], 2)
    error = claimed_error(backwards, hamiltonian, time, None, [np.cos(0.01), np.sin(0.01), 0, 0])
    bound = certifier_of(StateVectors, mistimed(hamiltonian, -1), claim).certificate(1).bound
    assert 0.019 < error <= bound < 0.05


def test_the_losses_have_the_units_of_the_observable(monkeypatch):
    monkeypatch.setattr(taylor, "_CUT", 0.6)
    monkeypatch.setattr(limits, "SPECTRUM_WORK", 1e12)
    gate = evolution(0.1 * X, 1, LieTrotter())
    found = alone(StateVectors, gate, 1000 * Y, "0")
    # The circuit is exact, so what the simulation sees is its own loss.
    assert 100 < found.parts[SIMULATED] <= found.parts[LOSSES]


@pytest.mark.parametrize(
    ("kind", "state"),
    [(FreeFermions, None), (DenseMatrices, None), (StateVectors, "0+0"), (TensorNetworks, "0+0")],
)
def test_a_phase_that_the_circuit_lacks_is_counted(kind, state, monkeypatch):
    monkeypatch.setattr(TensorNetworks, "accuracies", (1e-5,))
    formula = formula_of(SuzukiTrotter(4), ising(3))
    shifted = formula_of(SuzukiTrotter(4), ising(3) + SparsePauliOp("III", 0.1))
    mismatched = replace(formula, generator=shifted.generator)
    claim = claim_of(ising(3), 1, initial_state=state)
    bound = certifier_of(kind, mismatched, claim).certificate(20).bound
    assert 2 * np.sin(0.05) - 1e-5 <= bound <= 0.1001


def test_a_cut_has_the_units_of_the_observable(monkeypatch):
    monkeypatch.setattr(exact_side, "felt_qubits", lambda *_: np.array([0]))
    monkeypatch.setattr(exact_side, "_DEAREST_CUT", np.inf)
    gate, observable = (
        evolution(SparsePauliOp(["ZZ", "XI"]), 0.1, LieTrotter()),
        SparsePauliOp("IX", 1000),
    )
    error = truth(gate, observable, "rr")
    assert 10 < error <= alone(TensorNetworks, gate, observable, "rr").bound


def test_a_circuits_cut_holds_for_the_string_that_feels_it_most():
    hamiltonian = SparsePauliOp("ZZ")
    claim = claim_of(hamiltonian, 0.05, observable=SparsePauliOp(["IZ", "IX"]))
    formula, sources = formula_of(LieTrotter(), hamiltonian), Sources(claim.observables, 2).letters
    cut = cuts.Cut(Dynamics.of(formula), np.array([0]), sources, 0.05)
    change = claimed_error(np.eye(4), hamiltonian, 0.05, SparsePauliOp("IX"))
    assert change <= cut.of_circuit(formula, 3) <= 1.01 * change


def test_a_drive_carries_an_observable_to_the_cut():
    """The coupling that is cut commutes with Z until the field has turned that."""
    hamiltonian, observable = SparsePauliOp(["IX", "ZZ"], [1 + t, 0.1]), SparsePauliOp("IZ")
    case = Case(hamiltonian, 0.3, "Lie", DenseMatrices, observable=observable)
    sources, time = Sources(case.claim.observables, 2).letters, case.formula.scaled_time(0.3)
    cut = cuts.Cut(Dynamics.of(case.formula), np.array([0]), sources, time)
    whole, inner = (time_ordered(each, [0.3])[0] for each in (hamiltonian, hamiltonian[0]))
    change = error_of(inner, whole, observable=observable)
    assert change <= cut.of_evolution()[0] <= 1.1 * change


def test_what_the_envelope_of_a_drive_misses_is_counted(monkeypatch):
    """The coupling's mean is 0, and half way it has turned the observable most."""
    monkeypatch.setattr(cuts, "_ENVELOPE_DEGREE", 0)
    monkeypatch.setattr(cuts, "_DRIVEN_BINS", 1)
    hamiltonian, observable = SparsePauliOp(["ZZ"], [(t - 0.5) / 10]), SparsePauliOp("IX")
    case = Case(hamiltonian, 1.0, "Lie", DenseMatrices, observable=observable)
    sources, time = Sources(case.claim.observables, 2).letters, case.formula.scaled_time(1.0)
    cut = cuts.Cut(Dynamics.of(case.formula), np.array([0]), sources, time)
    change = error_of(np.eye(4), time_ordered(hamiltonian, [0.5])[0], observable=observable)
    assert 0.02 < change <= cut.of_evolution()[0]


@pytest.mark.parametrize(
    ("coeffs", "phase"),
    [({1: 0.01}, 0), ({1: 5.0}, 0), ({1: 1.0, 3: 8.0}, 0), ({1: 1.0}, 30.0)],
    ids=["the evolution", "the circuit", "a higher degree", "a phase"],
)
def test_whatever_turns_fastest_sets_the_degree(coeffs, phase):
    formula, claim = formula_of(LieTrotter(), 10 * Z), Claim(0.5, start=-0.5)
    if 3 in coeffs:
        claim = Claim(0.21, start=0.19)
    layers = [Layer(formula.generator, {d: np.array([c]) for d, c in coeffs.items()})]
    layers.append(Layer.of(formula_of(LieTrotter(), SparsePauliOp(["I", "Z"])).generator, 0.0))
    layers[1].coeffs[1][layers[1].strings.terms.weights() == 0] = phase
    formula = replace(formula, kernel=Step(tuple(layers)))
    band = BandLimit.of(formula, claim, 1, lambda _, sizes: np.abs(sizes).sum(), 1e-9)
    tau = 10 * nodes(claim, 1000)
    angle = phase * tau + sum(c * tau**d for d, c in coeffs.items())
    series = dct((np.exp(-1j * angle) - np.exp(-1j * tau)) / 2) / 1000
    assert np.abs(series[band.degree + 1 :]).sum() <= band.gap


def test_every_repetition_adds_to_the_speed():
    """Z and Z/2 in turn make a circuit that is 1.5 times as fast as Z."""
    formula, claim = formula_of(LieTrotter(), Z), Claim(40.0, start=-40.0)
    layers = Layer.of(formula.generator), Layer.of(formula.generator.scaled(0.5))
    formula = replace(formula, kernel=Step(layers))
    band = BandLimit.of(formula, claim, 10, lambda _, sizes: np.abs(sizes).sum(), 1e-9)
    series = dct(np.exp(-1.5j * nodes(claim, 1000))) / 1000
    assert np.abs(series[band.degree + 1 :]).sum() <= band.gap


def test_a_norm_can_leave_its_polynomial_twice():
    """At the nodes the series can be the gap above g, and elsewhere g the gap above the series."""
    assert BandLimit(degree=0, gap=1.0, jitter=0.0).from_norms(0.0, 1) >= 2


def test_the_gap_has_the_size_of_the_observable(monkeypatch):
    monkeypatch.setattr(times, "_FINEST_GAP", 1e-3)
    claim = claim_of(Z, (0, 1), observable=1000 * X, initial_state="+")
    found = certifier_of(StateVectors, formula_of(LieTrotter(), Z), claim).certificate(1)
    # The error is at most 2000, and interpolating it errs by twice the gap.
    assert found.parts[BETWEEN] == pytest.approx(2 * 2000 * 1e-3, rel=1e-3)


class TestTheNodesOfARange:
    def timing(self, kind, **keywords):
        formula, claim = formula_of(LieTrotter(), Z), claim_of(Z, (0, 1), **keywords)
        simulator = kind.open(formula, subject_of(claim), Workspace())
        return times.OverARange(formula, claim, 1, simulator)

    @pytest.mark.parametrize("keywords", [{}, {"observable": X}])
    def test_their_losses_rise_between_them(self, keywords):
        timing = self.timing(StateVectors, initial_state="+", **keywords)
        zeros = np.zeros(len(timing.times))
        assert sum(timing.worst(zeros, zeros + 0.1, 2.0)) > 0.105

    def test_rotations_are_stretched_there_and_back(self):
        timing = self.timing(FreeFermions)
        halves = np.full(len(timing.times), 0.5)
        rise = timing.band.from_norms(1.0, len(halves))
        assert sum(timing.worst(halves, 0 * halves, 1.0)) >= np.arcsin(rise * np.arcsin(0.5))

    def test_energies_have_none(self):
        claim = claim_of(X_PLUS_Z, (0.5, 1), "energy")
        assert not certifier_of(BlockEnergies, formula_of(LieTrotter(), X_PLUS_Z), claim).attempts
