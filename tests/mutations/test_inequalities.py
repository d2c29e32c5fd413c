"""Steps of the proofs, each against what it bounds, where slack in a whole bound would hide it."""

from dataclasses import replace
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.linalg import expm

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.norms import NormBound, spectral_norm_bound
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.driven import expansion as driven_expansion
from qiskit_bch._certificates.driven import recurrence as driven_recurrence
from qiskit_bch._certificates.expansion.polynomials import ENDS, HIGHER, LEADING, RunBound
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._certificates.expansion.recurrence import Conjugator, Expansion, expand
from qiskit_bch._certificates.light_cone.lieb_robinson import Factor, Probes
from qiskit_bch._certificates.light_cone.telescoping import Cone, ConeRun, WeighedConjugator
from qiskit_bch._certificates.light_cone.weights import WeighedSum
from qiskit_bch._certificates.reductions.composition import CompositionProver
from qiskit_bch._certificates.sectors import expanded
from qiskit_bch._certificates.sectors.norms import DiluteSector, ListedSector
from qiskit_bch._certificates.simulated.band_limit import BandLimit
from qiskit_bch._formulas.formula import Layer, Step
from qiskit_bch._formulas.recipes import Recipe
from qiskit_bch._inputs.claims import evolution_of
from qiskit_bch._numerics.work import Budget
from qiskit_bch._planning.driven_recipes import DrivenRecipe
from qiskit_bch._syntheses.probing import formula_of
from qiskit_bch._workspace import Workspace
from tests.driven.oracles import solve, t
from tests.models import X_PLUS_Z, ising, local
from tests.observables.test_light_cone import evolved, half_commutators, letters, packed

X, Y, Z = map(SparsePauliOp, "XYZ")


def norm(matrix):
    return np.linalg.norm(matrix, 2)


def turn(operator, time):
    return expm(-1j * time * operator.to_matrix())


def test_negligible_terms_count_in_a_norm():
    assert spectral_norm_bound(packed(SparsePauliOp(["IZ", "ZI", "ZZ"], [1, 1, 9e-12]))) > 2 + 8e-12


def test_a_phase_error_weighs_most_on_an_energy_at_the_shortest_time():
    assert Claim(4.0, "energy", start=0.5).implied_by(abs(np.exp(0.1j) - 1)) >= 0.1 / 0.5


def test_the_tails_of_a_conjugator_bound_its_effect():
    formula, tau = formula_of(LieTrotter(), Z), 0.01
    expansion = expand(formula, formula.kernel, 1, "spectral", Budget(), Conjugator(1, packed(X)))
    bound = RunBound.of(expansion, lambda _, x: NormBound(x.one_norm(), "")).total(tau, 1)
    error = norm(turn(X, tau) @ turn(Z, tau) @ turn(X, -tau) - turn(Z, tau))
    assert error <= bound <= 1.1 * error


def test_a_leftover_step_adds_its_error():
    formula = formula_of(LieTrotter(), Z)
    exact, short = (Layer.of(formula.generator, weight) for weight in (2, 0.9))
    formula = replace(formula, kernel=Step((exact,), span=2), leftover=Step((short,)))
    bound = ExpansionProver(formula, Claim(0.3), Workspace("fast")).prove(3).total
    assert bound >= norm(turn(Z, 0.29) - turn(Z, 0.3))


def test_a_series_of_angles_that_stops_early_adds_its_end():
    hamiltonian, source = ising(3), local(3, ("X", [0]))
    probes = Probes(packed(hamiltonian))
    factor, sizes = Factor(probes, letters(hamiltonian)), np.full(len(hamiltonian), 0.1)
    angles = factor.after_any(probes.at_start(letters(source)), sizes, negligible=10)[:, 0]
    assert (half_commutators(probes, evolved(source, hamiltonian, 0.1)) <= angles + 1e-12).all()


def test_far_terms_count_in_the_frobenius_norm():
    probes = Probes(packed(Y))
    table = probes.arrivals(letters(Z), 0.005, 1)[:, -1]
    assert WeighedSum(packed(Z), probes, "frobenius").commutators(table)[0] >= 2 * np.sin(0.01)


class TestTheOperatorsThatAStepMeets:
    """A symmetric step's error meets O half a step late, past the conjugator and half the step."""

    tau = 0.1

    @cached_property
    def formula(self):
        return formula_of(SuzukiTrotter(2), X_PLUS_Z)

    def expansion(self):
        return expand(self.formula, self.formula.kernel, 3, "spectral", Budget())

    def run(self, conjugator=None):
        cone = Cone(self.formula.generator, np.array([0]), letters(Z), self.tau)
        return cone.patch.probes, ConeRun(cone, self.formula, self.formula.kernel, conjugator)

    @pytest.mark.parametrize("size", [0, 30])
    def test_their_angles(self, size):
        probes, run = self.run(WeighedConjugator(2, packed(X * size), None) if size else None)
        half = turn(Z, self.tau / 2) @ turn(X, self.tau / 2) @ turn(X, size * self.tau**2)
        true = half_commutators(probes, half @ Z.to_matrix() @ half.conj().T)
        assert (true <= np.sin(run._widened(self.tau)[0][:, 0, 0]) + 1e-12).all()

    def test_both_ends_of_the_conjugator(self):
        probes = self.run()[0]
        weighed = WeighedSum(packed(Y), probes, "spectral")
        run = self.run(WeighedConjugator(2, packed(Y), weighed))[1]
        ends = Z.to_matrix(), evolved(Z, X_PLUS_Z, self.tau)
        true = sum(norm(Y.to_matrix() @ end - end @ Y.to_matrix()) for end in ends)
        assert run.parts(self.expansion(), {}, self.tau, 1)[ENDS][0] >= self.tau**2 * true

    def test_their_time(self):
        class Sudden:
            work = staticmethod(float)

            def commutators(self, table):
                return 1.0 * (np.linspace(0, 1, table.shape[1]) >= 0.5)

        parts = self.run()[1].parts(self.expansion(), {2: Sudden()}, self.tau, 1)
        assert parts[LEADING][0] >= 2 / 3 * self.tau**3


class TestCancellingSubsteps:
    """Each substep errs by h³ Y, and the errors are turned by exp(τ ad Z) to the step's middle."""

    tau, outer = 0.01, 1 / (2 - 2 ** (1 / 3))

    def parts(self, weights, total=0.0, drift=()):
        prover = CompositionProver(formula_of(LieTrotter(), Z), Claim(1.0), Workspace())
        plain = {LEADING: total, HIGHER: 0.0}
        return prover._cancelled(plain, 1.0, dict(drift), np.array(weights), self.tau)

    @pytest.mark.parametrize("place", [1, 2])
    def test_what_is_left_of_their_sum(self, place):
        weights = np.insert([self.outer] * 2, place, 1 - 2 * self.outer)
        times = self.tau * (np.cumsum(weights) - weights / 2)
        total = sum(w**3 * evolved(Y, Z, time) for w, time in zip(weights, times, strict=True))
        assert self.tau**3 * norm(total) <= self.parts(weights)[LEADING]

    def test_their_products(self):
        errors = [-1j * (self.tau / 2) ** 3 * Y.to_matrix()] * 2
        assert norm(np.matmul(*errors)) <= self.parts([0.5, 0.5], sum(map(norm, errors)))[HIGHER]

    def test_what_one_adds_to_its_leading_term(self):
        size = self.tau**3
        assert 2 * np.sin(size / 2) ** 2 <= self.parts([1.0], drift={3: 1.0})[HIGHER]


def test_a_symmetric_step_errs_once_it_has_left_the_sector():
    leaving, outside = SparsePauliOp("IY"), SparsePauliOp(["XI", "XZ"], [1, -1])
    formula, tau = formula_of(SuzukiTrotter(2), ising(2)), 0.1
    sector = expanded._Sector(ListedSector(np.array([0])), 0.0)
    expander = expanded._SectorExpander(formula, formula.kernel, sector, True, Workspace())
    expansion = Expansion([PauliAlgebra(2).zero(), packed(leaving), packed(outside)], {}, True)
    bound = expander.bound_of(expansion, lambda _, x: expander.norm_of(x, 1e7)).total(tau, 1)
    forward, backward = (
        solve(lambda s: -1j * (s * leaving.to_matrix() + s * s * outside.to_matrix()), 4, [end])[0]
        for end in (tau, -tau)
    )
    assert 1e-6 < np.linalg.norm((forward - backward)[:, 0]) <= bound


def test_one_particle_attains_what_it_adds():
    sector = DiluteSector(1, 0, packed(SparsePauliOp(["IZ", "ZI"])))
    assert sector.norm_bound(packed(SparsePauliOp(["IZ", "ZI"], [1, -1])), 1e7) >= 2


def test_a_stepwise_bound_takes_the_conjugators_worst_end():
    ladder = SimpleNamespace(_claim=Claim(1.0, driven=True, stepwise=True))
    parts = driven_expansion._Ladder._added(ladder, {LEADING: np.zeros(2)}, np.array([0, 1.0, 0]))
    assert sum(parts.values()) >= 1


def test_a_moving_conjugator_is_applied_as_two_factors():
    drive = evolution_of(X * t + Z, 1.0, time_parameter=t).drive
    formula = DrivenRecipe(Recipe("Lie"), drive).build(drive)
    basis = driven_recurrence.Basis(1, drive.strings, np.eye(2))
    remainder = driven_recurrence.expand(formula, 4, "spectral", Budget(), basis).remainder
    variables = np.append(np.zeros(len(formula.variables)), [0.01, 0, 0, 0.01])[:, None]
    error = norm(turn(X_PLUS_Z, 0.01) - turn(X, 0.01) @ turn(Z, 0.01))
    assert 2 * error <= remainder.at(variables)[0]  # Once at each end of the step.


def test_a_wave_past_the_degree_can_vanish_at_every_node():
    """The Chebyshev polynomial of degree 5 is within 1 of its series to degree 4, which is 0."""
    band = BandLimit(degree=4, gap=1.0, jitter=0.0)
    assert sum(band.from_values(np.zeros(5), 0.0)) >= 1
