from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
import sympy

from qiskit_bch import (
    bch_bound,
    free_generators,
    symmetric_bch_bound,
    zassenhaus_bound,
    zassenhaus_terms,
)
from tests.series.oracles import random_skew

A, B = free_generators("A", "B")


def nested(*items):
    """Return the right-nested bracket of elements, or of words that stand for their own."""
    elements = [
        nested(*({"A": A, "B": B}[letter] for letter in x)) if isinstance(x, str) else x
        for x in items
    ]
    return reduce(lambda inner, outer: outer.bracket(inner), reversed(elements))


def norm(*items):
    return nested(*items).norm()


def value_at(expression, a, b):
    """Evaluate a SymPy sum of norms on matrices."""
    if expression.is_Number:
        return float(expression)
    if expression.is_Symbol:
        return {"A": a, "B": b}[expression.name]
    parts = [value_at(part, a, b) for part in expression.args]
    if expression.is_Add or expression.is_Mul:
        return reduce(np.add if expression.is_Add else np.multiply, parts)
    if expression.is_Function:
        return np.linalg.norm(parts[0], 2)
    return parts[0] @ parts[1] - parts[1] @ parts[0]


def test_lie_trotter():
    assert bch_bound([A, B], 1).coefficients() == {2: norm("AB") / 2}
    assert zassenhaus_bound(A, B, 1).coefficients() == {2: norm("AB") / 2}
    a, b, c = free_generators("A", "B", "C")
    expected = (a.bracket(b + c).norm() + b.bracket(c).norm()) / 2
    assert bch_bound([a, b, c], 1).coefficients() == {2: expected}


def test_second_order_bch():
    merged = norm("AAB") / 6 + norm(nested("AAB") + nested("BAB")) / 12
    assert bch_bound([A, B], 2).coefficients() == {3: merged}
    assert bch_bound([A, B], 2, split=True).coefficients() == {
        3: norm("AAB") / 4 + norm("BAB") / 12
    }


@pytest.mark.parametrize("split", [False, True])
def test_strang(split):
    bound = symmetric_bch_bound(A, B, 1, split=split)
    assert bound.coefficients() == {3: norm("AAB") / 24 + norm("BAB") / 12}


def test_zassenhaus_orders_2_and_3():
    assert zassenhaus_bound(A, B, 2).coefficients() == {3: norm("AAB") / 6 + norm("BAB") / 3}
    assert zassenhaus_bound(A, B, 3).coefficients() == {
        4: norm("BBAB") / 8 + norm("BAAB") / 8 + norm("AAAB") / 24,
        5: 3 * norm(*zassenhaus_terms(A, B, 3)) / 5,
    }


def test_zassenhaus_order_4_has_the_repair():
    c2, c3, c4 = zassenhaus_terms(A, B, 4)
    printed = norm("AAAAB") / 120 + norm("BAAAB") / 30 + norm("BBAAB") / 20 + norm("BBBAB") / 30
    assert zassenhaus_bound(A, B, 4).coefficients() == {
        5: printed + 3 * norm(c2, c3) / 5,
        6: 4 * norm(c2, c4) / 6,
        7: 3 * norm(c2, c2, c3) / 14 + 4 * norm(c3, c4) / 7,
        8: norm(c2, c2, c4) / 4,
    }


def test_the_appendix():
    n = nested
    difference, outer = n("AAB") - n("BAB"), n("AAAB") - n("BBAB")
    assert bch_bound([A, B], 3).coefficients() == {
        4: norm(outer) / 48 + norm("AAAB") / 24 + norm(n("AAAB") + 2 * n("BAAB") + n("BBAB")) / 48,
        5: norm("AB", difference) / 240
        + norm(
            (n("AAAAB") + n("BAAAB") - n("BBAAB") - n("BBBAB")) / 180
            + n("AB", "AAB") / 120
            + n("AB", "BAB") / 360
        ),
        6: norm("AB", outer) / 288,
        7: norm(n("AB", "AB", difference) / 2016 + n(difference, outer) / 3024),
        8: norm(difference, "AB", difference) / 13824,
    }


def test_symmetric_order_3_has_the_45_terms_that_the_paper_counts():
    coefficients = symmetric_bch_bound(A, B, 3, split=True).coefficients()
    assert max(coefficients) == 10
    assert sum(len(x.atoms(sympy.Function)) for x in coefficients.values()) == 45


BOUNDS = {
    "bch": lambda a, b, order, split: bch_bound([a, b], order, split=split),
    "symmetric": lambda a, b, order, split: symmetric_bch_bound(a, b, order, split=split),
    "zassenhaus": lambda a, b, order, split: zassenhaus_bound(a, b, order, split=split),
}


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(
    ("kind", "order", "last"),
    [
        ("bch", 4, 15),
        ("symmetric", 3, 10),
        ("zassenhaus", 5, 9),
        *(("bch", order, order + 1) for order in (5, 6, 7)),
        *(("symmetric", order, order + 2) for order in (5, 7)),
    ],
)
def test_formulas_evaluate_to_the_numeric_bounds(kind, order, last, split):
    rng = np.random.default_rng(3)
    a, b = 3 * random_skew(rng, 3), 5 * random_skew(rng, 3)
    symbolic, numeric = BOUNDS[kind](A, B, order, split), BOUNDS[kind](a, b, order, split)
    for degree in range(last + 1):
        value, expected = value_at(symbolic.coefficient(degree), a, b), numeric.coefficient(degree)
        if (kind, degree, split) == ("symmetric", order + 2, False):
            assert expected <= value <= 1.5 * expected  # Numbers get a finer quadrature.
        else:
            assert value == pytest.approx(expected, rel=1e-9)
    assert value > 0


def test_split_bounds_follow_the_basis():
    bound = bch_bound(free_generators("A", "B", basis="right_nested"), 3, split=True)
    norms = bound.coefficient(8).atoms(sympy.Function)
    assert norms
    assert not any("[[" in str(x) for x in norms)


def test_calling_a_symbolic_bound():
    bound, t = bch_bound([A, B], 1), sympy.Symbol("t", real=True)
    assert bound(t) == t**2 * norm("AB") / 2
    assert bound(Fraction(-1, 3)) == norm("AB") / 18
    assert bound(np.int64(2**40)) == 2**79 * norm("AB")
    assert sympy.latex(bound(1) ** 2) == r"\frac{\left\|\left[A,B\right]\right\|^{2}}{4}"


def test_a_leading_term_is_within_reach_where_the_whole_bound_is_not():
    bound = bch_bound([A, B], 7)
    with pytest.raises(ValueError, match=r"leading_term.*degree 48"):
        bound(1)
    with pytest.raises(ValueError, match="degree 21"):
        bound.coefficient(21)
    leading = bound.leading_term()
    assert (leading.degree, leading.coefficient) == (8, bound.coefficient(8))
    assert "not a bound" in str(leading)
    assert "8 to 48" in str(bound)
