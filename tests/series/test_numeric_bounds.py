import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp, random_pauli_list
from scipy.integrate import quad

from qiskit_bch import (
    bch_bound,
    free_generators,
    symmetric_bch_bound,
    zassenhaus_bound,
    zassenhaus_terms,
)
from qiskit_bch._algebra.matrix import MatrixAlgebra
from qiskit_bch._series.quadrature import integral_of_norm
from tests.series.oracles import bch_error, random_skew, symmetric_error, zassenhaus_error

Z, X = -1j * np.diag([1, -1]), -1j * np.eye(2)[::-1]
TIMES = [-1.1, -0.2, 0.01, 0.05, 0.15, 0.4, 0.7, 2.5]
ROUNDING = 1e-14  # Of the measured error.
BOUNDS = [lambda a, b, order: bch_bound([a, b], order), symmetric_bch_bound, zassenhaus_bound]


@st.composite
def skew_matrices(draw, count):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size = draw(st.sampled_from([2, 2, 3, 5]))
    return [draw(st.sampled_from([1, 1, 0.01, 3])) * random_skew(rng, size) for _ in range(count)]


def assert_holds(bound, error):
    for t in TIMES:
        assert error(t) <= bound(t) + ROUNDING or bound(t) >= 2


@settings(max_examples=60)
@given(st.integers(2, 4).flatmap(skew_matrices), st.integers(1, 7))
def test_bch_bound_holds(operands, order):
    assert_holds(bch_bound(operands, order), lambda t: bch_error(operands, order, t))


@settings(max_examples=50)
@given(skew_matrices(2), st.sampled_from([1, 3, 5, 7]))
def test_symmetric_bound_holds(pair, order):
    assert_holds(symmetric_bch_bound(*pair, order), lambda t: symmetric_error(*pair, order, t))


@settings(max_examples=80)
@given(skew_matrices(2), st.integers(1, 7))
def test_zassenhaus_bound_holds(pair, order):
    assert_holds(zassenhaus_bound(*pair, order), lambda t: zassenhaus_error(*pair, order, t))


@settings(max_examples=20)
@given(skew_matrices(3), st.integers(1, 3))
def test_splitting_only_loosens(operands, order):
    merged = bch_bound(operands, order).coefficients()
    split = bch_bound(operands, order, split=True).coefficients()
    assert all(merged[degree] <= split[degree] * (1 + 1e-12) for degree in merged)


@pytest.mark.parametrize(
    ("order", "error", "repaired"), [(4, 1.7655e-5, 3.0243e-5), (6, 1.0912e-7, 1.8708e-7)]
)
def test_the_counterexample_to_the_printed_zassenhaus_bound(order, error, repaired):
    assert zassenhaus_error(Z, X, order, 0.1) == pytest.approx(error, rel=1e-4)
    assert zassenhaus_bound(Z, X, order)(0.1) == pytest.approx(repaired, rel=1e-4)


def test_without_the_repair_the_bound_fails():
    c2, c3, c4 = zassenhaus_terms(0.1 * Z, 0.1 * X, 4)
    repair = sum(w * np.linalg.norm(c2 @ c - c @ c2, 2) for w, c in [(3 / 5, c3), (4 / 6, c4)])
    printed = zassenhaus_bound(Z, X, 4)(0.1) - repair
    assert printed == pytest.approx(1.2355e-5, rel=1e-4)
    assert printed < zassenhaus_error(Z, X, 4, 0.1)


@pytest.mark.parametrize(
    ("bound_of", "order"),
    [(BOUNDS[0], 5), (BOUNDS[1], 5), *((zassenhaus_bound, order) for order in range(1, 10))],
)
def test_no_term_lies_past_the_last_degree(bound_of, order):
    rng = np.random.default_rng(4)
    bound = bound_of(random_skew(rng, 3), random_skew(rng, 3), order)
    theorem, measure = bound._pending
    last = bound.degrees[-1]
    assert bound.coefficient(last) > 0
    assert not any(measure.total(theorem.integrand(power)) for power in range(last, last + 20))


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=7), st.sampled_from([1, 4]))
def test_quadrature_errs_upward(coefficients, pieces):
    polynomial = {k: np.array([[float(c)]]) for k, c in enumerate(coefficients) if c}
    nodes = list(integral_of_norm(MatrixAlgebra(1, float), polynomial, pieces))
    values = np.polynomial.Polynomial(coefficients)
    integral, slack = quad(lambda x: abs(values(x)), 0, 1, epsabs=1e-6)
    termwise = sum(abs(c) / (k + 1) for k, c in enumerate(coefficients))
    assert integral - slack <= sum(w * abs(x.item()) for w, x in nodes) <= termwise + 1e-12
    assert sum(w * x.item() for w, x in nodes) == pytest.approx(values.integ()(1), abs=1e-12)


@pytest.mark.parametrize("bound_of", BOUNDS)
@pytest.mark.parametrize("order", [1, 3, 5])
def test_pauli_operators_get_the_bound_of_their_matrices(bound_of, order):
    rng = np.random.default_rng(5)
    a, b = (
        SparsePauliOp(random_pauli_list(3, 6, seed=seed, phase=False), -1j * rng.normal(size=6))
        for seed in (0, 1)
    )
    expected = bound_of(a.to_matrix(), b.to_matrix(), order).coefficients()
    assert bound_of(a, b, order).coefficients() == pytest.approx(expected, rel=1e-8, abs=1e-12)


def test_a_wide_chain_is_bounded_above_its_free_fermion_norm():
    # [A, B] is quadratic in Majorana operators: two chains that hop with strength 2.
    n = 100
    a = SparsePauliOp.from_sparse_list([("ZZ", [k, k + 1], -1j) for k in range(n - 1)], n)
    b = SparsePauliOp.from_sparse_list([("X", [k], -1j) for k in range(n)], n)
    hopping = np.eye(n, k=1) + np.eye(n, k=-1)
    exact = 2 * np.abs(np.linalg.eigvalsh(hopping)).sum()
    assert exact <= 2 * bch_bound([a, b], 1)(1) <= 4 * (n - 1) * (1 + 1e-9)


@pytest.mark.parametrize("bound_of", BOUNDS)
@pytest.mark.parametrize("unit", [1e-150, 1e-24, 1e9, 1e150])
def test_units_do_not_matter(bound_of, unit):
    expected = bound_of(Z, X, 7)(0.9)
    assert bound_of(unit * Z, unit * X, 7)(0.9 / unit) == pytest.approx(expected, rel=1e-9)


def test_a_large_identity_and_a_tiny_operand_lose_nothing():
    z, x = SparsePauliOp(["Z", "I"], [-1j, 1e100j]), SparsePauliOp("X", -1j)
    assert bch_bound([z, x], 5)(0.5) == pytest.approx(bch_bound([Z, X], 5)(0.5))
    assert zassenhaus_bound(Z, 1e-30 * X, 2)(1) == pytest.approx(4e-30 / 6, rel=1e-9, abs=0)


@pytest.mark.parametrize("bound_of", BOUNDS)
def test_commuting_operands_have_no_error(bound_of):
    for pair in [
        (Z, 0 * Z),
        (SparsePauliOp("XX", 1j), SparsePauliOp("ZZ", 1j)),
        (SparsePauliOp("I", 0), SparsePauliOp("I", 1j)),
        free_generators("A") * 2,
    ]:
        bound = bound_of(*pair, 3)
        assert bound(1e300) == 0
        assert str(bound) == "0"


def test_the_polynomial():
    a = Z.copy()
    bound = bch_bound([a, 3 * X], 3)
    a[:] = 0  # Coefficients are computed late, but from the operands as they were.
    coefficients = bound.coefficients()
    assert list(coefficients) == list(bound.degrees) == [4, 5, 6, 7, 8]
    assert coefficients == bch_bound([Z, 3 * X], 3).coefficients()
    assert bound(-0.3) == pytest.approx(sum(c * 0.3**d for d, c in coefficients.items()))
    assert bound([0, 0.3, 1e300]).tolist() == pytest.approx([0, bound(0.3), np.inf])
    assert bound.coefficient(3) == bound.coefficient(9) == 0
    leading = bound.leading_term()
    assert leading(-0.3) == pytest.approx(coefficients[4] * 0.3**4)
    assert pickle.loads(pickle.dumps(bch_bound([Z, 3 * X], 3)))(0.3) == bound(0.3)
