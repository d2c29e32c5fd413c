"""A quadrature for the norm of a polynomial that can only err upward."""

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache
from math import comb

from qiskit_bch._algebra.protocol import Element, LieAlgebra

# A pair (w, x) stands for w ‖x‖. The theorems produce these, and leave the norm to their caller.
WeightedNorms = Iterator[tuple[Fraction, Element]]


def integral_of_norm(
    algebra: LieAlgebra[Element], polynomial: Mapping[int, Element], pieces: int = 1
) -> WeightedNorms[Element]:
    """Yield pairs (w, x) with ∫₀¹ ‖Σ_k σ^k polynomial[k]‖ dσ ≤ Σ w ‖x‖, in any norm.

    On each of ``pieces`` equal intervals the polynomial is a convex combination of its Bernstein
    coefficients, and all the weights of that combination have the same integral. Unlike the
    trapezoid rule, this needs no convexity of the integrand. It is exact for a monomial.
    """
    if len(polynomial) <= 1:
        yield from ((Fraction(1, power + 1), x) for power, x in polynomial.items())
        return
    for row, weight in _bernstein_rule(max(polynomial), pieces):
        point = algebra.zero()
        for power, x in polynomial.items():
            point = algebra.add(point, x, row[power])
        yield weight, point


@cache
def _bernstein_rule(degree: int, pieces: int) -> list[tuple[tuple[Fraction, ...], Fraction]]:
    """Return each Bernstein coefficient of 1, σ, ..., σ^degree, with its weight."""
    # Neighbouring intervals share an end point, whose norm need be taken only once.
    rows = Counter(
        tuple(
            _bernstein_coefficient(power, degree, index, piece) / pieces**power
            for power in range(degree + 1)
        )
        for piece in range(pieces)
        for index in range(degree + 1)
    )
    return [(row, Fraction(count, pieces * (degree + 1))) for row, count in rows.items()]


def _bernstein_coefficient(power: int, degree: int, index: int, shift: int) -> Fraction:
    """Return Bernstein coefficient number ``index`` of (shift + σ)^power on [0, 1]."""
    return sum(
        (
            Fraction(comb(power, k) * shift ** (power - k) * comb(index, k), comb(degree, k))
            for k in range(power + 1)
        ),
        Fraction(),
    )
