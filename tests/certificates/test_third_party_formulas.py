import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.synthesis import LieTrotter, MatrixExponential, ProductFormula, QDrift, SuzukiTrotter
from qiskit_omelyan import Blanes_Moan6, Omelyan2, Omelyan4

from qiskit_bch import ZassenhausSynthesis, certify, estimate_steps
from qiskit_bch._syntheses import probing
from tests.models import X_PLUS_Z, ising
from tests.oracles import evolution, true_error


class Custom(ProductFormula):
    """Sweeps over the terms. ``sweeps(reps, time)`` gives each one's duration and direction."""

    def __init__(self, sweeps, order=1, reps=1):
        super().__init__(order, reps)
        self.sweeps = sweeps

    def expand(self, gate):
        terms = gate.operator.to_sparse_list()
        return [
            (letters, qubits, 2 * coeff.real * duration)
            for duration, direction in self.sweeps(self.reps, gate.time)
            for letters, qubits, coeff in terms[::direction]
        ]


def alternating(reps, time):
    return [(time / reps, (-1) ** step) for step in range(reps)]


def uneven(reps, time):
    return [(time * 2 * (step + 1) / (reps * (reps + 1)), 1) for step in range(reps)]


@pytest.mark.parametrize(
    "formula",
    [
        Omelyan2(merge_single=True, merge_steps=True),
        Omelyan4(),
        Blanes_Moan6(),
        Custom(alternating),
        Custom(lambda reps, time: [(time / reps, 1)] * reps, order=4),
    ],
)
def test_steps_are_certified_whatever_order_is_claimed(formula):
    hamiltonian = ising(2, seed=0)
    estimate = estimate_steps(hamiltonian, 1, 5e-3, formula=formula)
    gate = evolution(hamiltonian, 1, estimate.synthesis)
    assert type(estimate.synthesis) is type(formula)
    assert true_error(gate) <= estimate.bound <= min(5e-3, 4 * true_error(gate))
    assert certify(gate).bound == estimate.bound


def test_a_wrong_coefficient_is_counted():
    formula = Custom(lambda reps, time: [(1.01 * time / reps, 1)] * reps, reps=500)
    gate = evolution(X_PLUS_Z, 1, formula)
    assert 0.01 < true_error(gate) <= certify(gate).bound
    with pytest.raises(ValueError, match="out of reach"):
        estimate_steps(X_PLUS_Z, 1, 1e-3, formula=formula)


def test_uneven_steps_are_bounded_but_not_counted():
    gate = evolution(X_PLUS_Z, 0.5, Custom(uneven, reps=9))
    assert true_error(gate) <= certify(gate).bound < 0.1
    with pytest.raises(ValueError, match="does not repeat"):
        estimate_steps(X_PLUS_Z, 1, 1e-3, formula=Custom(uneven))


def test_a_formula_that_changes_at_many_steps_is_caught():
    formula = Custom(lambda reps, time: [(time / reps, 1)] * min(reps, 20), reps=40)
    gate = evolution(X_PLUS_Z, 1, formula)
    assert 0.5 < true_error(gate) <= certify(gate).bound


class OwnCircuit(SuzukiTrotter):
    def synthesize(self, gate):
        return LieTrotter().synthesize(gate)


class OwnRotations(ZassenhausSynthesis):
    def expand(self, gate):
        return SuzukiTrotter(4).expand(gate)


def test_a_subclass_of_ours_is_certified_for_the_steps_that_it_takes():
    class Renamed(ZassenhausSynthesis):
        pass

    gate = evolution(X_PLUS_Z, 1, Renamed(2, 100, symmetric=True, tolerance=0.1))
    assert 0.01 < true_error(gate) <= certify(gate).bound


@pytest.mark.parametrize("seed", range(20))
def test_a_coin_toss_is_seen_to_be_random(seed):
    rng = np.random.default_rng(seed)
    formula = Custom(
        lambda reps, time: [(time / reps, rng.choice([1, -1])) for _ in range(reps)], reps=10
    )
    with pytest.raises(ValueError, match="random"):
        certify(evolution(X_PLUS_Z, 0.1, formula))


def test_a_change_late_in_a_long_circuit_is_caught():
    def sweeps(reps, time):
        return [(time / reps * (1 + 9 * (step > 26_000)), 1) for step in range(reps)]

    tolerance = certify(evolution(X_PLUS_Z, 1, LieTrotter(30_000)), effort="fast").bound
    with pytest.raises(ValueError, match="does not repeat"):
        estimate_steps(X_PLUS_Z, 1, tolerance, formula=Custom(sweeps), effort="fast")
    with pytest.raises(probing.IrregularSteps):
        probing.pattern_of(Custom(sweeps), X_PLUS_Z).confirm(30_001, 1.0)


@pytest.mark.parametrize("time", [0.0, 0.7])
def test_a_change_at_one_very_time_is_caught(time):
    formula = Custom(lambda reps, t: [((t + (t == time)) / reps, 1)] * reps, reps=50)
    gate = evolution(X_PLUS_Z, time, formula)
    if time:
        assert 1 < true_error(gate) <= certify(gate).bound
    else:
        with pytest.raises(ValueError, match="linear in time"):
            certify(gate)


def test_a_circuit_too_long_to_compare_gets_only_the_trivial_bound():
    certificate = certify(evolution(X_PLUS_Z, 1, Custom(alternating, reps=10**9)))
    assert certificate.bound == 2
    assert "estimate_steps" in str(certificate)


@pytest.mark.parametrize("tolerance", [1e-3, 1.1e-3])
def test_steps_too_many_to_compare_are_emitted_from_the_certified_formula(monkeypatch, tolerance):
    monkeypatch.setattr(probing, "MAX_ROTATIONS", 20)
    formula = Custom(lambda reps, time: alternating(reps, time)[:12])
    estimate = estimate_steps(X_PLUS_Z, 1, tolerance, formula=formula)
    gate = evolution(X_PLUS_Z, 1, estimate.synthesis)
    assert estimate.synthesis.reps == estimate.steps > 12
    assert true_error(gate) <= estimate.bound == pytest.approx(certify(gate).bound, rel=1e-9)
    other = evolution(2 * X_PLUS_Z, 0.5, estimate.synthesis)
    assert true_error(other) > 0.5
    assert certify(other).bound == 2


def test_a_formula_is_probed_once_in_a_call():
    asked = []
    formula = Custom(lambda reps, time: asked.append(reps) or alternating(reps, time))
    estimate = estimate_steps(X_PLUS_Z, 1, 1e-3, formula=formula)
    assert asked.count(3) == asked.count(estimate.steps) == 1
    certify(evolution(X_PLUS_Z, 1, estimate.synthesis))
    assert asked.count(3) == asked.count(estimate.steps) == 2


def test_a_symbolic_time_needs_angles_that_are_linear_in_it():
    time = Parameter("t")
    probing.pattern_of(Custom(alternating), X_PLUS_Z).confirm(9, time)
    late = Custom(lambda reps, t: [((t if reps < 9 else t * t) / reps, 1)] * reps)
    with pytest.raises(ValueError, match="linear in time"):
        probing.pattern_of(late, X_PLUS_Z).confirm(9, time)


_rng = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (QDrift(seed=1), "random QDrift"),
        (Custom(lambda reps, time: [(time * _rng.random(), 1)]), "random Custom"),
        (Custom(lambda reps, time: [(np.sin(time / reps), 1)] * reps), "linear in time"),
        (OwnCircuit(), "overrides synthesize"),
        (OwnRotations(), "overrides expand"),
        (
            LieTrotter(atomic_evolution=print, atomic_evolution_sparse_observable=True),
            "atomic_evolution",
        ),
        (MatrixExponential(), "ProductFormula, got MatrixExponential"),
    ],
)
def test_what_cannot_be_certified_is_refused(formula, message):
    with pytest.raises((ValueError, TypeError), match=message):
        certify(evolution(X_PLUS_Z, 1, formula))
    with pytest.raises((ValueError, TypeError), match=message):
        estimate_steps(X_PLUS_Z, 1, 1e-3, formula=formula)
