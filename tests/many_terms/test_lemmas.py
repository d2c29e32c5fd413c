"""Each lemma behind the sums over letters, against the matrices that it bounds."""

import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter
from scipy.linalg import expm

from qiskit_bch._algebra.pauli.spelling import MODES, unspelled
from qiskit_bch._certificates.many_terms import leading
from qiskit_bch._certificates.many_terms.majorants import Majorant
from qiskit_bch._certificates.many_terms.order_conditions import taylor_defects
from qiskit_bch._certificates.many_terms.spelled import SpelledStep
from qiskit_bch._certificates.many_terms.stars import Stars
from qiskit_bch._formulas.rounding import evaluate
from qiskit_bch._formulas.splittings import SPLITTINGS, Splitting
from qiskit_bch._syntheses.probing import formula_of
from qiskit_bch._workspace import Workspace
from tests.many_terms.matrices import (
    bracket,
    exponents,
    factors_of,
    norm,
    product,
    remainder,
    taylor_terms,
)
from tests.many_terms.models import hops_and_densities, majoranas, suzuki, uneven

TAUS = 0.02, -0.2, 0.8, -4.0
MODELS = {
    **{f"qubits {seed}": uneven(3, 3 + 2 * seed, seed) for seed in range(3)},
    **{f"modes {seed}": majoranas(5, 4 + 2 * seed, seed) for seed in range(2)},
    "strong, then weak": SparsePauliOp(["Z", "X"], [1, 1e-3]),
    "weak, then strong": SparsePauliOp(["Z", "X"], [1e-3, 1]),
}
each_model = pytest.mark.parametrize("model", MODELS)


def spelled(hamiltonian, order):
    """Return a spelled step, and the exponents that it lists."""
    formula = formula_of(suzuki(order), hamiltonian)
    step = SpelledStep(formula, Workspace())
    return step, exponents(step.factors.terms, formula.num_qubits)


def test_the_models_reach_both_alphabets():
    for name, hamiltonian in MODELS.items():
        if name.startswith(("qubits 0", "modes")):
            assert (spelled(hamiltonian, 1)[0].spelling.alphabet is MODES) == ("modes" in name)


class TestMajorants:
    @each_model
    @pytest.mark.parametrize("order", [1, 4])
    def test_every_remainder_is_bounded(self, model, order):
        """At order 4 a string comes back, with either sign."""
        step, factors = spelled(MODELS[model], order)
        series = [
            Majorant(spelling, step.rows, step.factors.terms.coeffs, stretches).series(4)
            for spelling in (step.spelling, unspelled(step.strings.terms))
            for stretches in (1, 3, 48)
        ]
        least, terms = np.min(series, axis=0), taylor_terms(factors, 5)
        for degree in range(1, 5):
            assert norm(terms[degree]) <= least[degree] + 1e-14
        for degree, s in zip([1, 2, 3, 4, 4, 3, 2, 1], 2 * TAUS, strict=True):
            assert norm(remainder(factors, s, degree)) <= least[degree] * abs(s) ** degree + 1e-14

    def test_two_terms_attain_the_first_degree(self):
        step, factors = spelled(SparsePauliOp(["ZI", "XY"], [1, 0.9]), 1)
        true = pytest.approx(norm(taylor_terms(factors, 2)[1]))
        assert step.series[1] == true
        assert step.split_series(np.array([True, True])).heavy[1] == true
        assert step.split_series(np.array([True, False])).light[1] == true

    @each_model
    def test_a_split_bounds_the_heavy_remainders_and_the_light_coefficients(self, model):
        step, factors = spelled(MODELS[model], 2)
        is_heavy = step.sizes >= np.median(step.sizes)
        heavy = [x * is_heavy[row] for x, row in zip(factors, step.rows, strict=True)]
        series = step.split_series(is_heavy)
        differences = taylor_terms(factors, 5) - taylor_terms(heavy, 5)
        for degree, s in enumerate(TAUS, 1):
            assert norm(differences[degree]) <= series.light[degree] + 1e-14
            size = series.heavy[degree] * abs(s) ** degree
            assert norm(remainder(heavy, s, degree)) <= size + 1e-14

    @each_model
    @pytest.mark.parametrize("order", [1, 2, 4])
    def test_the_integral_bounds_a_step(self, model, order):
        step, factors = spelled(MODELS[model], order)
        factors += factors[::-1] * step.symmetric
        bound = {**step.low_orders(order), **step.remainder(step.series, order)}
        for tau in TAUS:
            error = norm(product(factors, tau) - expm(tau * sum(factors)))
            assert error <= evaluate(bound, abs(tau)) + 1e-14


class TestOrderConditions:
    @staticmethod
    def formula(hamiltonian, order, seed):
        """Sweeps of random weights, which only claim to have an order."""
        weights = np.random.default_rng(seed).uniform(0.2, 1, 1 + seed % 3)
        splitting = Splitting(order, tuple((weights / weights.sum() / 2).tolist()))
        lie = formula_of(LieTrotter(), hamiltonian)
        return replace(lie, kernel=splitting.step(lie.strings()), order=order)

    @staticmethod
    def defects(factors, depth):
        """Return the Taylor coefficients of the product less the exponential of the sum."""

        def series(x):
            return [np.linalg.matrix_power(x, k) / math.factorial(k) for k in range(depth)]

        total = series(0 * factors[0])
        for x in map(series, factors):
            total = [sum(x[j] @ total[k - j] for j in range(k + 1)) for k in range(depth)]
        return np.array(total) - series(sum(factors))

    @pytest.mark.parametrize("order", [4, 6])
    @pytest.mark.parametrize("seed", range(6))
    def test_missed_conditions_are_bounded_for_any_subset(self, order, seed):
        formula = self.formula(uneven(2, 2 + seed, seed), order, seed)
        factors, bounds = factors_of(formula), taylor_defects(formula)
        subset = [x for x in factors if abs(np.vdot(x, factors[0])) < 1e-14]
        for each in filter(None, (factors, subset)):
            sizes = [norm(defect) for defect in self.defects(each, order + 1)]
            assert (sizes <= bounds + 1e-14).all()

    def test_strangs_defect_is_not_far_below_its_bound(self):
        formula = self.formula(SparsePauliOp(["Z", "X"]), 4, 0)
        assert taylor_defects(formula)[3] < 10 * norm(self.defects(factors_of(formula), 4)[3])

    @pytest.mark.parametrize("seed", range(6))
    def test_the_low_terms_of_the_log_derivative_are_bounded(self, seed):
        formula = self.formula(uneven(2, 2 + seed, seed), 6, seed)
        step = SpelledStep(formula, Workspace())
        terms = taylor_terms(exponents(step.factors.terms, 2), 6)
        for degree in 2, 4:
            assert 2 * norm(terms[degree]) / (degree + 1) <= step.low_orders(6)[degree + 1]

    @pytest.mark.parametrize("name", [name for name, x in SPLITTINGS.items() if x.order > 2])
    def test_a_right_splitting_misses_only_by_rounding(self, name):
        lie, splitting = formula_of(LieTrotter(), SparsePauliOp(["Z", "X"])), SPLITTINGS[name]
        formula = replace(lie, kernel=splitting.step(lie.strings()), order=splitting.order)
        assert taylor_defects(formula).max() < 1e-9


class TestStars:
    @each_model
    @pytest.mark.parametrize("kind", ["spectral", "frobenius"])
    def test_rises_bound_the_factors_of_a_letter_from_either_end(self, model, kind):
        step, factors = spelled(MODELS[model], 2)
        stars = Stars(step, Workspace())
        rises = stars.spectral if kind == "spectral" else stars.frobenius()
        owners = np.repeat(np.arange(len(factors)), np.diff(stars.starts))
        for letter in np.unique(stars.letters):
            places = np.flatnonzero(stars.letters == letter)
            for each, order in (rises.from_start, places), (rises.from_end, places[::-1]):
                sums = np.cumsum([factors[k] for k in owners[order]], axis=0)
                sizes = [norm(x, kind) for x in sums]
                assert (sizes <= np.cumsum(each[order]) + 1e-14).all()
                if kind == "frobenius":
                    assert sizes == pytest.approx(np.cumsum(each[order]))

    def test_anticommuting_factors_attain_their_rises(self):
        step, factors = spelled(SparsePauliOp(["XZ", "YZ", "ZZ"], [1, 0.5, -0.3]), 1)
        stars = Stars(step, Workspace())
        on_letter = stars.spectral.from_start[stars.letters == 0].sum()
        assert on_letter == pytest.approx(norm(sum(factors)))

    def test_a_string_that_recurs_adds_up_in_the_frobenius_norm(self):
        step, factors = spelled(SparsePauliOp(["Z", "X", "Z"], [1, 0.5, 0.8]), 1)
        stars = Stars(step, Workspace())
        on_letter = stars.frobenius().from_end[stars.letters == 0].sum()
        assert on_letter == pytest.approx(norm(factors[0] + factors[2], "frobenius"))

    @pytest.mark.parametrize("electrons", [0, 1, 6, 12])
    def test_densities_attain_their_extremes_within_reach(self, electrons):
        """Four Majorana operators at most, so a double commutator moves five electrons."""
        step = SpelledStep(formula_of(LieTrotter(), hops_and_densities(12, 0)), Workspace())
        stars = Stars(step, Workspace())
        factors = exponents(step.factors.terms, 12, sparse=True)
        owners = np.repeat(np.arange(len(factors)), np.diff(stars.starts))
        is_near = np.abs(np.bitwise_count(np.arange(2**12)).astype(int) - electrons) <= 5
        rises = stars.with_electrons(electrons).from_end
        for mode in 0, 5:
            places = np.flatnonzero(stars.letters == 3 * mode)
            diagonal = sum(factors[k].diagonal() for k in owners[places])
            assert rises[places].sum() == pytest.approx(np.abs(diagonal[is_near]).max())


def commutators(step, factors):
    """Yield each factor's [x, L], and its bracket with the outer operand for each θ."""
    layers, zero = step.factors.layer_numbers, 0 * factors[0]

    def total(chosen):
        return sum((factors[k] for k in np.flatnonzero(chosen)), zero)

    for x, layer in zip(factors, layers, strict=True):
        before, own, later = total(layers < layer), total(layers == layer), total(layers > layer)
        inner = bracket(x, later)
        outers = own / 2 + later, (later - before) / 2, -(before + own / 2)
        yield inner, [bracket(outer, inner) for outer in outers]


def spectral_brackets(step):
    stars = Stars(step, Workspace())
    return leading.brackets_of(stars, stars.spectral, stars.spectral)


class TestLeadingTerms:
    @each_model
    def test_the_commutators_add_up_to_the_taylor_terms(self, model):
        step, factors = spelled(MODELS[model], 2)
        singles, doubles = zip(*commutators(step, factors), strict=True)
        terms = taylor_terms(factors, 3)
        np.testing.assert_allclose(-sum(singles), terms[1], atol=1e-14)
        np.testing.assert_allclose(-sum(each[0] for each in doubles), terms[2], atol=1e-14)

    @each_model
    def test_each_commutator_is_bounded(self, model):
        step, factors = spelled(MODELS[model], 2)
        stars = Stars(step, Workspace())
        spectral = spectral_brackets(step)
        inner = leading.brackets_of(stars, stars.frobenius(), stars.frobenius())
        outer = leading.brackets_of(stars, stars.spectral, stars.frobenius())
        for k, (single, doubles) in enumerate(commutators(step, factors)):
            assert norm(single) <= spectral.single[k] + 1e-14
            assert norm(single, "frobenius") <= inner.single[k] + 1e-14
            assert ([norm(x) for x in doubles] <= spectral.double[k] + 1e-14).all()
            assert ([norm(x, "frobenius") for x in doubles] <= outer.double[k] + 1e-14).all()

    @pytest.mark.parametrize("strong", range(3))
    def test_one_strong_term_attains_each_outer_operand(self, strong):
        step, factors = spelled(SparsePauliOp(["X", "Z", "X"], np.eye(3)[strong] + 1e-4), 1)
        found = spectral_brackets(step)
        for k, (single, doubles) in enumerate(commutators(step, factors)):
            assert found.single[k] == pytest.approx(norm(single), abs=1e-7)
            assert found.double[k] == pytest.approx([norm(x) for x in doubles], abs=1e-7)

    def test_each_commutator_is_bounded_on_a_sector(self):
        step = SpelledStep(formula_of(suzuki(2), hops_and_densities(10, 1)), Workspace())
        stars = Stars(step, Workspace())
        rises = stars.with_electrons(1)
        found = leading.brackets_of(stars, rises, rises)
        assert found.double.sum() < 0.95 * spectral_brackets(step).double.sum()
        factors, states = exponents(step.factors.terms, 10, sparse=True), 1 << np.arange(10)
        for k, (single, doubles) in enumerate(commutators(step, factors)):
            if single.nnz:
                sizes = [norm(x[:, states].toarray()) for x in (single, *doubles)]
                assert (sizes <= np.append(found.single[k], found.double[k]) + 1e-14).all()

    @each_model
    def test_a_step_of_order_one(self, model):
        step, factors = spelled(MODELS[model], 1)
        bound = leading.first_order_bound(step, spectral_brackets(step))
        for tau in TAUS:
            error = norm(product(factors, tau) - expm(tau * sum(factors)))
            assert error <= bound.total(abs(tau), 1) + 1e-14

    @each_model
    @pytest.mark.parametrize("time", [1e-9, 3, math.inf])
    def test_a_conjugated_step_of_order_two(self, model, time):
        """The ends are left out, as they are for energies, so they can hide nothing."""
        step, factors = spelled(MODELS[model], 2)
        found = spectral_brackets(step)
        bound = leading.second_order_bound(step, found, found, time)
        thetas = np.argmin(found.double + np.outer(found.single / time, [0, 0.5, 1]), axis=1) / 2
        singles = [single for single, _ in commutators(step, factors)]
        k = -np.tensordot(thetas, singles, 1) / 3
        assert 2 * norm(k) <= bound.ends[2] + 1e-14
        for tau in TAUS:
            v, whole = expm(tau**2 * k), factors + factors[::-1]
            error = norm(v @ product(whole, tau) @ v.conj().T - expm(tau * sum(whole)))
            assert error <= replace(bound, ends={}).total(abs(tau), 1) + 1e-14
