"""What light terms add to the error of the heavy ones, with no other slack to hide a fault."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter
from scipy.integrate import quad
from scipy.linalg import expm

from qiskit_bch._certificates.expansion.polynomials import RunBound
from qiskit_bch._certificates.many_terms.light import Grading, _remainder_difference
from qiskit_bch._certificates.many_terms.spelled import SplitSeries
from qiskit_bch._formulas.rounding import evaluate
from qiskit_bch._syntheses.probing import formula_of
from qiskit_bch._workspace import Workspace
from tests.many_terms.matrices import (
    bracket,
    factors_of,
    generator_of,
    log_derivative,
    norm,
    product,
    taylor_terms,
)
from tests.many_terms.models import molecule, suzuki, uneven

TAUS = 0.01, -0.1, 0.3, -0.7, 2.0, -6.0


def step_error(formula, tau):
    return product(factors_of(formula), tau) @ expm(-tau * generator_of(formula))


def added_error(formula, cut, tau):
    return norm(step_error(formula, tau) - step_error(cut.heavy, tau))


def cut_of(formula, rank):
    return Grading(formula, Workspace()).cut(rank)


@pytest.mark.parametrize(("tau", "true"), [(0.3, 3.65e-3), (2, 0.306)])
def test_a_light_factor_turns_the_heavy_remainder(tau, true):
    formula = formula_of(LieTrotter(), SparsePauliOp(["ZI", "XY", "IZ"], [1, 0.35, -0.1]))
    cut = cut_of(formula, 1)
    assert added_error(formula, cut, tau) == pytest.approx(true, rel=2e-3)
    assert true <= evaluate(cut.added, tau) <= 1.7 * true


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("seed", range(12))
def test_a_cut_bounds_what_the_light_terms_add(order, seed):
    formula = formula_of(suzuki(order), uneven(3, 3 + seed % 3, seed))
    for rank in range(3):
        cut = cut_of(formula, rank)
        assert norm(generator_of(formula) - generator_of(cut.heavy)) <= cut.light_norm + 1e-14
        for tau in TAUS:
            assert added_error(formula, cut, tau) <= evaluate(cut.added, abs(tau)) + 1e-13


def test_a_symmetric_step_needs_more_than_the_products_with_a_light_term():
    hamiltonian = SparsePauliOp(["IYI", "XYZ", "ZII", "XII"], [-0.46, 3e-4, -0.28, 1])
    formula = formula_of(suzuki(2), hamiltonian)
    cut, tau = cut_of(formula, 2), 1.5
    assert cut.added[3] * tau**3 < added_error(formula, cut, tau) <= evaluate(cut.added, tau)


def test_the_light_factors_attain_their_turning():
    """The heavy M is about 2sY, and a last factor turns it about Z."""
    x, z = (-1j * SparsePauliOp(letter).to_matrix() for letter in "XZ")
    series, light, tau = SplitSeries(np.array([0, 2.0]), np.zeros(2)), 0.1, 0.01

    def turning(s):
        m, turn = log_derivative([x, z], s), expm(s * light * z)
        return norm(turn @ m @ turn.conj().T - m)

    true = quad(turning, 0, tau, epsabs=0)[0]
    assert true <= evaluate(_remainder_difference(series, light, 1), tau) <= 1.001 * true


def test_a_symmetric_error_is_turned_by_the_light_terms():
    """Half of the exact step stands between Y and S U⁻¹."""
    formula = formula_of(suzuki(2), SparsePauliOp(["IZ", "IX", "XY"], [1, 0.1, 0.01]))
    grading, tau = Grading(formula, Workspace()), 0.01
    heavy = grading.cut(1).heavy
    whole, part = (expm(tau / 2 * generator_of(each)) for each in (formula, heavy))
    error, turn = step_error(heavy, tau), whole @ part.conj().T
    true = norm(turn @ error @ turn.conj().T - error)

    m_2 = norm(taylor_terms(factors_of(heavy)[:2], 3)[2])
    series = SplitSeries(np.array([0, 0, m_2]), np.zeros(3))
    within_y = 2 * evaluate(_remainder_difference(series, 0.01 / 2, 2), tau)
    assert true <= evaluate(grading._added(series, 0.01), tau) - within_y <= 1.01 * true


def test_a_short_step_attains_what_is_added():
    formula = formula_of(LieTrotter(), SparsePauliOp(["ZI", "XY", "IZ"], [1, 0.35, -0.1]))
    cut = cut_of(formula, 1)
    assert evaluate(cut.added, 1e-3) == pytest.approx(added_error(formula, cut, 1e-3), rel=2e-3)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_the_true_heavy_error_is_restored_to_a_bound_on_the_whole(order, seed):
    formula = formula_of(suzuki(order), uneven(2, 4, seed))
    cut, k = cut_of(formula, 1), -1j * uneven(2, 3, seed + 100).to_matrix()

    def error(each, tau):
        v = expm(tau**2 * k)
        return norm(
            v @ product(factors_of(each), tau) @ v.conj().T - expm(tau * generator_of(each))
        )

    for tau in TAUS:
        heavy = RunBound({"heavy": {0: error(cut.heavy, tau)}}, {2: 2 * norm(k)}, ())
        per_step = cut.restored(heavy).per_step.values()
        assert error(formula, tau) <= sum(evaluate(part, abs(tau)) for part in per_step) + 1e-13


def test_the_heavy_terms_conserve_what_all_do():
    grading = Grading(formula_of(LieTrotter(), molecule(4, 0)), Workspace())
    number = np.diag(np.bitwise_count(np.arange(16)))
    for rank in range(15):
        assert norm(bracket(number, generator_of(grading.cut(rank).heavy))) < 1e-14
