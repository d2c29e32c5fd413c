"""Independent references: the algebra of words, and SciPy's matrix exponential."""

from collections import defaultdict
from fractions import Fraction
from functools import reduce

import numpy as np
from scipy.linalg import expm

from qiskit_bch import bch_terms, symmetric_bch_terms, zassenhaus_terms


def combine(*scaled):
    """Return Σ c x over pairs (c, x), where x maps words to coefficients."""
    total = defaultdict(Fraction)
    for scale, x in scaled:
        for word, value in x.items():
            total[word] += scale * value
    return {word: value for word, value in total.items() if value}


def multiply(x, y, degree=np.inf):
    return combine(
        *((a, {u + v: b for v, b in y.items() if len(u + v) <= degree}) for u, a in x.items())
    )


def commute(x, y):
    return combine((1, multiply(x, y)), (-1, multiply(y, x)))


def exponential(x, degree):
    total = term = {"": Fraction(1)}
    for k in range(1, degree + 1):
        term = combine((Fraction(1, k), multiply(term, x, degree)))
        total = combine((1, total), (1, term))
    return total


def fold_label(label, leaf, bracket):
    """Evaluate a label such as "[[B,A],A]", whose names are single letters."""
    stack = []
    for character in label:
        if character == "]":
            stack[-2:] = [bracket(*stack[-2:])]
        elif character.isalpha():
            stack.append(leaf(character))
    (value,) = stack
    return value


def words_of(element):
    return combine(
        *(
            (value, fold_label(label, lambda letter: {letter: 1}, commute))
            for label, value in element.coefficients().items()
        )
    )


def random_skew(rng, size):
    x = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    x -= x.conj().T
    return x / np.linalg.norm(x, 2)


def _distance(exponents, exponent):
    return np.linalg.norm(reduce(np.matmul, map(expm, exponents)) - expm(exponent), 2)


def bch_error(operands, order, t):
    operands = [t * x for x in operands]
    return _distance(operands, sum(bch_terms(operands, order)))


def symmetric_error(a, b, order, t):
    a, b = t * a, t * b
    return _distance([a / 2, b, a / 2], sum(symmetric_bch_terms(a, b, order)))


def zassenhaus_error(a, b, order, t):
    a, b = t * a, t * b
    return _distance([a, b, *zassenhaus_terms(a, b, order)], a + b)
