import csv
import subprocess
import sys
from fractions import Fraction
from functools import partial, reduce
from itertools import product
from math import factorial

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, random_pauli_list
from scipy.linalg import expm

from qiskit_bch import bch_terms, free_generators, symmetric_bch_terms, zassenhaus_terms
from tests.reference_data import SHARED, needs_shared
from tests.series.oracles import (
    exponential,
    fold_label,
    multiply,
    random_skew,
    words_of,
    zassenhaus_error,
)

A, B = free_generators("A", "B")
SERIES = [lambda a, b, order: bch_terms([a, b], order), symmetric_bch_terms, zassenhaus_terms]


def lie(label):
    return fold_label(label, {"A": A, "B": B}.get, type(A).bracket)


def right_nested(word):
    return reduce(lambda inner, letter: lie(letter).bracket(inner), word[-2::-1], lie(word[-1]))


def test_terms_printed_in_the_paper():
    n = right_nested
    ab_aab, ab_bab = n("AB").bracket(n("AAB")), n("AB").bracket(n("BAB"))
    assert bch_terms([A, B], 5) == [
        A + B,
        n("AB") / 2,
        (n("AAB") - n("BAB")) / 12,
        -n("BAAB") / 24,
        (n("BBBAB") - n("AAAAB")) / 720
        + (n("BBAAB") - n("BAAAB")) / 180
        - ab_aab / 120
        - ab_bab / 360,
    ]
    assert symmetric_bch_terms(A, B, 5) == [
        A + B,
        0,
        -n("AAB") / 24 - n("BAB") / 12,
        0,
        7 * n("AAAAB") / 5760
        + 7 * n("BAAAB") / 1440
        + n("BBAAB") / 180
        + n("BBBAB") / 720
        + ab_aab / 480
        - ab_bab / 360,
    ]
    assert zassenhaus_terms(A, B, 4) == [
        -n("AB") / 2,
        n("AAB") / 6 + n("BAB") / 3,
        -n("AAAB") / 24 - n("BAAB") / 8 - n("BBAB") / 8,
    ]


def dynkin_blocks(degree):
    """Yield (word, Π p! q!, number of blocks) for all runs of nonempty blocks A^p B^q."""
    if not degree:
        yield "", 1, 0
    for p, q in product(range(degree + 1), repeat=2):
        if 0 < p + q <= degree:
            for word, weight, count in dynkin_blocks(degree - p - q):
                yield "A" * p + "B" * q + word, weight * factorial(p) * factorial(q), count + 1


def test_dynkins_formula():
    for degree, term in enumerate(bch_terms([A, B], 6), 1):
        assert term == sum(
            Fraction((-1) ** (count - 1), count * degree * weight) * right_nested(word)
            for word, weight, count in dynkin_blocks(degree)
        )


@pytest.mark.parametrize("basis", ["hall", "lyndon", "right_nested"])
def test_exponentiating_in_words_gives_the_product_back(basis):
    def product_of(exponents, degree):
        factors = [exponential(words_of(x), degree) for x in exponents]
        return reduce(partial(multiply, degree=degree), factors)

    a, b, c = free_generators("A", "B", "C", basis=basis)
    for left, right, degree in [
        ([a, b], [sum(bch_terms([a, b], 8))], 8),
        ([c, a, b, a], [sum(bch_terms([c, a, b, a], 5))], 5),
        ([a / 2, b, a / 2], [sum(symmetric_bch_terms(a, b, 8))], 8),
        ([a + b], [a, b, *zassenhaus_terms(a, b, 9)], 9),
        ([a.bracket(b) + c, a], [sum(bch_terms([a.bracket(b) + c, a], 5))], 5),
    ]:
        assert product_of(left, degree) == product_of(right, degree)


@needs_shared
@pytest.mark.parametrize("basis", ["hall", "lyndon"])
@pytest.mark.parametrize(
    ("table", "names", "series", "order"),
    [
        ("bch", "AB", SERIES[0], 12),
        ("bch_three_generators", "ABC", lambda a, b, c, order: bch_terms([a, b, c], order), 6),
        ("symmetric_bch", "AB", symmetric_bch_terms, 13),
        ("zassenhaus", "AB", zassenhaus_terms, 8),
    ],
)
def test_reference_tables(table, names, series, order, basis):
    with open(SHARED / "tables" / f"{table}_{basis}_{order}.tsv") as file:
        rows = [
            (r["bracket"], Fraction(r["coefficient"])) for r in csv.DictReader(file, delimiter="\t")
        ]
    terms = series(*free_generators(*names, basis=basis), order)
    assert list(sum(terms).coefficients().items()) == [row for row in rows if row[1]]


@pytest.mark.parametrize(("basis", "count"), [("hall", 3941), ("lyndon", 2181)])
def test_number_of_terms_of_degree_16(basis, count):
    assert len(bch_terms(free_generators("A", "B", basis=basis), 16)[-1].coefficients()) == count


def test_high_orders_on_matrices_reach_machine_precision():
    rng = np.random.default_rng(1)
    a, b = 0.5 * random_skew(rng, 4), 0.1 * rng.normal(size=(4, 4))
    np.testing.assert_allclose(expm(sum(bch_terms([a, b], 32))), expm(a) @ expm(b), atol=1e-14)
    assert zassenhaus_error(a, b, 32, 1) < 1e-14 < zassenhaus_error(a, b, 8, 1)


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize("phases", [(-1j, -1j), (1, 1), (1 + 2j, -1j)])
def test_the_three_algebras_agree(series, phases):
    rng = np.random.default_rng(2)
    operators = [
        SparsePauliOp(random_pauli_list(3, 5, seed=seed, phase=False), phase * rng.normal(size=5))
        for seed, phase in enumerate(phases)
    ]
    matrices = [operator.to_matrix() for operator in operators]
    for exact, dense, pauli in zip(
        series(A, B, 7), series(*matrices, 7), series(*operators, 7), strict=True
    ):
        np.testing.assert_allclose(dense, exact.evaluate(matrices), atol=1e-9)
        np.testing.assert_allclose(pauli.to_matrix(), dense, atol=1e-9)
    assert np.abs(dense).max() > 0.01
    for operator, matrix in zip(operators, matrices, strict=True):
        np.testing.assert_array_equal(operator.to_matrix(), matrix)


def test_small_pauli_terms_survive():
    (correction,) = zassenhaus_terms(SparsePauliOp("Z", -1j), SparsePauliOp("X", -1e-20j), 2)
    assert correction.to_list() == [("Y", 1e-20j)]


def test_degenerate_operands():
    assert bch_terms([A], 3) == [A, 0, 0]
    assert bch_terms([A, -A], 32) == [0] * 32
    assert zassenhaus_terms(A, B, 1) == []
    raising = np.array([[0, 1], [0, 0]])
    assert bch_terms([raising, raising.T], np.int64(2))[1].tolist() == [[0.5, 0], [0, -0.5]]


def test_series_on_matrices_load_nothing_heavy():
    script = (
        "import sys, numpy, qiskit_bch\n"
        "qiskit_bch.bch_bound([1j * numpy.eye(2)] * 2, 3)(1)\n"
        "print(qiskit_bch.bch_terms(qiskit_bch.free_generators('A', 'B'), 3), file=sys.stderr)\n"
        "print({'sympy', 'scipy', 'numba', 'qiskit'} & set(sys.modules))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.strip() == "set()", result.stderr
