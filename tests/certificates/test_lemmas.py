"""Lemmas of the expansion, of sectors and of the reductions, each against what it bounds."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from qiskit_bch._algebra.pauli.norms import NormBound
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.expansion import recurrence
from qiskit_bch._certificates.expansion.polynomials import RunBound
from qiskit_bch._certificates.expansion.recurrence import Conjugator, expand
from qiskit_bch._certificates.prover import Proof
from qiskit_bch._certificates.reductions.composition import CompositionProver, composition_of
from qiskit_bch._certificates.reductions.dropped import DROPPED, KeptTermsExpander, kept_part
from qiskit_bch._certificates.sectors import expanded
from qiskit_bch._certificates.sectors.charges import leak_of
from qiskit_bch._certificates.sectors.norms import ListedSector
from qiskit_bch._formulas.rounding import evaluate
from qiskit_bch._numerics.work import Budget
from qiskit_bch._syntheses.probing import formula_of
from qiskit_bch._workspace import Workspace
from tests.many_terms.matrices import (
    bracket,
    exponents,
    factors_of,
    generator_of,
    norm,
    product,
    taylor_terms,
)
from tests.many_terms.models import molecule, suzuki, uneven
from tests.observables.test_light_cone import packed

TAUS = 0.02, -0.2, 0.8, -4.0
STRONG_AND_WEAK = SparsePauliOp(["Z", "X"], [1, 1e-3])


def matrix_of(x):
    return sum(exponents(x.terms, x.num_qubits), np.zeros((2**x.num_qubits,) * 2))


def listed(formula):
    """Return the factors of a step, or of the first half of a symmetric one."""
    return exponents(formula.kernel.factors.terms, formula.num_qubits)


def drifted(formula, k, s):
    """Return the Q of ``Expansion`` for V = exp(s² K), and its M = Q'Q⁻¹."""
    factors = listed(formula)
    powers = [(1, -sum(factors)), (2, -k), *((1, x) for x in factors)]
    if not formula.kernel.symmetric:
        powers.append((2, k))
    q, m = np.eye(len(k)), 0 * k
    for degree, x in powers:
        turn = expm(s**degree * x)
        q = turn @ q
        m = degree * s ** (degree - 1) * x + turn @ m @ turn.conj().T
    return q, m


class TestTheExpansion:
    @pytest.mark.parametrize("kind", ["spectral", "frobenius"])
    @pytest.mark.parametrize("combined_pairs", [0, 1e8])
    @pytest.mark.parametrize("seed", range(6))
    def test_the_tails_bound_what_the_terms_leave(self, kind, combined_pairs, seed, monkeypatch):
        monkeypatch.setattr(recurrence, "_COMBINED_PAIRS", combined_pairs)
        monkeypatch.setattr(recurrence, "_WEIGHED_CONJUGATOR_PAIRS", combined_pairs)
        formula = formula_of(suzuki(1 + seed % 2), uneven(3, 4 + seed, seed))
        k = packed(uneven(3, 3, seed + 50)).scaled(seed // 2)
        for depth in 2, 3, 5:
            found = expand(formula, formula.kernel, depth, kind, Budget(), Conjugator(2, k))
            for s in TAUS:
                q, m = drifted(formula, matrix_of(k), s)
                kept = sum(s**j * matrix_of(term) for j, term in enumerate(found.terms))
                assert norm(m - kept, kind) <= evaluate(found.tails, abs(s)) + 1e-12
                drift = found.drift(lambda x: norm(matrix_of(x), kind))
                assert norm(q - np.eye(8), kind) <= evaluate(drift, abs(s)) + 1e-12

    @pytest.mark.parametrize("depth", [1, 2, 3, 4])
    def test_a_short_step_attains_its_tails_and_its_drift(self, depth):
        formula, s = formula_of(suzuki(1), STRONG_AND_WEAK[::-1]), 0.01
        found = expand(formula, formula.kernel, depth, "spectral", Budget())
        first_lost = norm(taylor_terms(listed(formula), depth + 1)[depth])
        assert first_lost <= found.tails[depth] + 1e-15
        assert found.tails[depth] <= 3 * first_lost
        q, _ = drifted(formula, np.zeros((2, 2)), s)
        drift = evaluate(found.drift(lambda x: x.one_norm()), s)
        assert depth == 1 or drift == pytest.approx(norm(q - np.eye(2)), rel=0.03)

    @pytest.mark.parametrize("seed", range(6))
    def test_any_conjugator_bounds_a_step_without_its_ends(self, seed):
        formula = formula_of(suzuki(1 + seed % 2), uneven(3, 4 + seed, seed))
        k = packed(uneven(3, 3, seed + 50)).scaled(0.1)
        found = expand(formula, formula.kernel, 4, "spectral", Budget(), Conjugator(2, k))
        bound = RunBound.of(found, lambda _, x: NormBound(norm(matrix_of(x)), ""))
        for tau in 1e-3, *TAUS:
            v = expm(tau**2 * matrix_of(k))
            step = v @ product(factors_of(formula), tau) @ v.conj().T
            error = norm(step - expm(tau * generator_of(formula)))
            assert error <= bound.total(abs(tau), 1) + 1e-14
            assert tau != 1e-3 or bound.total(tau, 1) <= 1.01 * error


class TestSectors:
    number = SparsePauliOp(["IIIZ", "IIZI", "IZII", "ZIII"])
    ones = np.bitwise_count(np.arange(16))

    def leak(self, operator, count):
        return norm(operator.to_matrix()[self.ones != count][:, self.ones == count])

    @pytest.mark.parametrize("seed", range(5))
    def test_a_leak_is_bounded(self, seed):
        operator = molecule(4, seed) + uneven(4, 1 + seed, seed)
        leak = leak_of(packed(self.number), packed(operator))
        assert max(self.leak(operator, count) for count in range(5)) <= leak

    def test_one_flip_attains_its_leak(self):
        flip = SparsePauliOp("ZIXI", 0.3)
        assert leak_of(packed(self.number), packed(flip)) == pytest.approx(self.leak(flip, 0))

    @pytest.mark.parametrize("order", [1, 2])
    @pytest.mark.parametrize("seed", range(3))
    def test_a_step_that_leaks_is_bounded_on_a_sector(self, order, seed):
        hamiltonian = molecule(4, seed, doubles=1)[1:]
        mixed = hamiltonian[np.random.default_rng(seed).permutation(len(hamiltonian))]
        formula, states = formula_of(suzuki(order), mixed), np.flatnonzero(self.ones == 1)
        sector = expanded._Sector(ListedSector(states), 0.0)
        expander = expanded._SectorExpander(formula, formula.kernel, sector, True, Workspace())
        bound = expander.bound_of(
            expander.expand(4, Budget()), lambda _, x: NormBound(norm(matrix_of(x)[:, states]), "")
        )
        for tau in 2e-3, *TAUS:
            difference = product(factors_of(formula), tau) - expm(tau * generator_of(formula))
            error = norm(difference[:, states])
            assert error <= bound.total(abs(tau), 1)
            assert tau != 2e-3 or bound.total(tau, 1) <= 1.05 * error

    @pytest.mark.parametrize("angle", [1e-6, 0.3, 3.0])
    def test_a_chord_gives_its_angle(self, angle):
        proof = expanded.as_energy(Proof({"chord": abs(np.expm1(1j * angle))}), -2.0)
        assert angle / 2 <= proof.total <= angle / 2 * (1 + 1e-12)


class TestReductions:
    @pytest.mark.parametrize("kind", ["spectral", "frobenius"])
    @pytest.mark.parametrize("seed", range(3))
    def test_a_short_step_attains_the_price_of_dropped_terms(self, kind, seed):
        kept, dropped = uneven(2, 4, seed).expand("I"), uneven(2, 3, seed + 9).expand("X")
        formula = formula_of(suzuki(2), kept)
        whole = replace(formula, generator=packed(kept + dropped))
        expander = KeptTermsExpander(whole, whole.kernel, kind, Workspace())
        found = expander.expand(1, Budget())
        price = expander.bound_of(found, lambda _, x: expander.norm_of(x, 0)).per_step[DROPPED]
        for tau in TAUS:
            sides = [expm(tau * generator_of(each)) for each in (whole, kept_part(whole))]
            error = norm(sides[0] - sides[1], kind)
            assert error <= evaluate(price, abs(tau))
            assert tau != 0.02 or evaluate(price, tau) <= 1.01 * error

    @pytest.mark.parametrize("order", [4, 6])
    def test_a_composition_is_the_step(self, order):
        formula = formula_of(suzuki(order), uneven(3, 5, order))
        found = composition_of(formula)
        base = factors_of(replace(formula, kernel=found.base))
        substeps = [weight * x for weight in found.weights for x in base]
        for tau in TAUS:
            distance = norm(product(substeps, tau) - product(factors_of(formula), tau))
            assert distance <= found.deviation * abs(tau) + 1e-13

    def test_the_spread_bounds_a_bracket_with_the_generator(self):
        formula = formula_of(suzuki(4), SparsePauliOp(["Z", "X"], [1, 0.7]))
        spread = CompositionProver(formula, Claim(1.0), Workspace())._spread
        true = norm(bracket(generator_of(formula), SparsePauliOp("Y").to_matrix()))
        assert true <= spread <= 1.001 * true
