import copy
import pickle
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from qiskit_bch import free_generators
from tests.series.oracles import combine, commute, fold_label, words_of

BASES = ["hall", "lyndon", "right_nested"]
A, B = free_generators("A", "B")

labels = st.recursive(
    st.sampled_from("ABC"), lambda inner: st.builds("[{},{}]".format, inner, inner), max_leaves=7
)
sums = st.lists(st.tuples(st.fractions(-3, 3, max_denominator=6), labels), min_size=1, max_size=3)


def build(terms, basis):
    generators = dict(zip("ABC", free_generators("A", "B", "C", basis=basis), strict=True))
    return sum(c * fold_label(label, generators.get, type(A).bracket) for c, label in terms)


@given(sums, st.sampled_from(BASES))
def test_arithmetic_agrees_with_the_algebra_of_words(terms, basis):
    expected = combine(*((c, fold_label(x, lambda name: {name: 1}, commute)) for c, x in terms))
    element = build(terms, basis)
    assert words_of(element) == expected
    assert bool(element) == bool(expected)


@given(sums, st.sampled_from(BASES), st.sampled_from(BASES))
def test_rewriting_keeps_the_element(terms, source, target):
    original, expected = build(terms, source), build(terms, target)
    assert original.rewrite(target).coefficients() == expected.coefficients()
    assert original == expected
    assert hash(original) == hash(expected)
    assert original != expected + build([(1, "[A,B]")], target)


@pytest.mark.parametrize("basis", BASES)
def test_brackets_span_as_many_labels_as_witt_counts(basis):
    generators = level = free_generators("A", "B", basis=basis)
    for dimension in [1, 2, 3, 6, 9, 18, 30]:
        level = [g.bracket(x) for g, x in product(generators, level)]
        found = {label for x in level for label in x.coefficients()}
        assert len(found) == dimension
    if basis == "right_nested":
        assert all(label.endswith("[A,B]" + "]" * 6) and "[[" not in label for label in found)


def test_scalars_and_zero():
    x = A + A.bracket(B) / 3
    assert x - x == 0
    assert hash(x - x) == hash(0)
    assert 0 - x == -x == x * -1
    assert sympy.Rational(2, 3) * x == x * Fraction(2, 3) == (x + x) / 3
    assert (np.int64(2**62) * (x * np.int64(4))).coefficients()["A"] == 2**64
    assert (0 * x).coefficients() == {}
    assert x != free_generators("A", "C")[0]


def test_text_and_latex():
    h, alpha = free_generators("H_1", "alpha")
    x = -h + 2 * alpha + h.bracket(alpha) * Fraction(3, 4)
    assert str(x) == "-H_1 + 2 alpha - 3/4 [alpha,H_1]"
    assert x.to_latex() == r"-H_{1} + 2 \alpha - \frac{3}{4} [\alpha,H_{1}]"
    assert x._repr_latex_() == f"${x.to_latex()}$"
    assert str(x - x) == "0"


def test_sympy_form_expands_to_the_same_words():
    # SymPy gives these two names a meaning, so they must reach it as plain symbols.
    x, y = free_generators("E", "I")
    element = x.bracket(y).bracket(x.bracket(y).bracket(y)) / 3 - x
    symbols = {name: sympy.Symbol(name, commutative=False) for name in "EI"}
    expected = sum(c * sympy.Mul(*map(symbols.get, word)) for word, c in words_of(element).items())
    assert element.to_sympy().doit().expand() == expected


@given(sums, st.fractions(-5, 5, max_denominator=7))
def test_multiples_share_one_norm(terms, scale):
    x = build(terms, "hall")
    assert (scale * x).norm() == abs(scale) * x.norm()


def test_evaluation_on_matrices_and_pauli_operators():
    a = SparsePauliOp(["XY", "ZI", "XY", "II"], [1 + 2j, 0.5, -1j, 3])
    b = SparsePauliOp(["IZ", "YY", "XI"], [1, 2j, 1e-11])
    x, y = a.to_matrix(), b.to_matrix()
    c = x @ y - y @ x
    expected = x / 2 - 3 * (y @ c - c @ y)
    element = A / 2 - 3 * B.bracket(A.bracket(B))
    np.testing.assert_allclose(element.evaluate([x, y]), expected, atol=1e-13)
    result = element.evaluate([a, b])
    np.testing.assert_allclose(result.to_matrix(), expected, atol=1e-13, rtol=0)
    assert len(set(result.paulis.to_labels())) == len(result)
    assert not np.shares_memory(A.evaluate([x, y]), x)
    assert not (A - A).evaluate([a, b]).to_matrix().any()


@pytest.mark.parametrize("basis", BASES)
def test_copies_stay_in_the_algebra(basis):
    x = build([(Fraction(1, 3), "[[A,C],[B,[A,B]]]"), (2, "B")], basis)
    assert pickle.loads(pickle.dumps(x)) + copy.deepcopy(x) == 2 * x


def nest(outer, inner, count):
    for _ in range(count):
        inner = outer.bracket(inner)
    return inner


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (free_generators, ValueError, "names is empty"),
        (lambda: free_generators(["A", "B"]), TypeError, "names must be strings"),
        (lambda: free_generators("A,B"), ValueError, "identifier.*'A,B'"),
        (lambda: free_generators("A", "A"), ValueError, "'A' twice"),
        (lambda: free_generators("A", basis="Hall"), ValueError, "basis.*'Hall'"),
        (lambda: A + free_generators("A", "C")[0], ValueError, "cannot mix"),
        (lambda: A.bracket(B.rewrite("lyndon")), ValueError, "cannot mix"),
        (lambda: A + 1, TypeError, "got int"),
        (lambda: 0.1 * A, TypeError, "exact.*0.1"),
        (lambda: A * B, TypeError, "use x.bracket"),
        (lambda: A.evaluate([np.eye(2)]), ValueError, "one operator for each.*got 1"),
        (lambda: nest(A, B, 64), ValueError, "degree 65"),
        (lambda: str(nest(B, nest(A, B, 9), 8).rewrite("right_nested")), ValueError, "limit"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
