"""How nearly a step of alternating sweeps has its order, found without looking at the terms.

A sweep is a series 1 + h A_1 + h² A_2 + ..., with ‖A_k‖ ≤ λ^k / k! for its 1-norm λ. The way back
is its inverse at -h. So a step's Taylor coefficients are polynomials in the A_k, and are computed
here in exact rationals, as if the A_k were free.
"""

import math
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.reductions.composition import composition_of
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

_HIGHEST_ORDER = 8
_UPWARD = 1 + 2.0**-20

Series = dict[tuple[int, ...], Fraction]  # The word (j, k) is A_j A_k, of degree j + k.


class _Sweeps(NamedTuple):
    """The step's exponents are within ``deviation`` of those of sweeps of the 1-norm ``size``."""

    weights: tuple[float, ...]
    size: float
    deviation: float


def taylor_defects(formula: Formula) -> Floats | None:
    """Bound the Taylor coefficients of S(τ) - exp(τA), for the sum A of the step's exponents.

    They go up to the formula's order, and hold for any subset of its strings too. Return None if
    the order is 2 or less, or if the step is not known to be made of sweeps.
    """
    order = min(formula.order, _HIGHEST_ORDER) // 2 * 2
    if order <= 2 or not formula.kernel.symmetric or (sweeps := _sweeps_of(formula)) is None:
        return None
    defects = np.array(_free_defects(sweeps.weights, order)) * sweeps.size ** np.arange(order + 1)
    mass = sweeps.size * sum(map(abs, sweeps.weights)) + sweeps.deviation
    for degree in range(2, order + 1):
        defects[degree] += 2 * sweeps.deviation * mass ** (degree - 1) / math.factorial(degree - 1)
    return _UPWARD * defects


def _sweeps_of(formula: Formula) -> _Sweeps | None:
    if half := formula.kernel.sweeps:
        size = sum(group.one_norm() for group in formula.strings())
        rounding = 4 * len(half) * UNIT_ROUNDOFF * size * sum(map(abs, half))
        return _Sweeps((*half, *reversed(half)), size, rounding)
    composition = composition_of(formula)
    if composition is None or not composition.base.symmetric:
        return None
    size = float(np.abs(composition.base.factors.terms.coeffs).sum())
    return _Sweeps(tuple(np.repeat(composition.weights, 2).tolist()), size, composition.deviation)


@lru_cache(maxsize=16)
def _free_defects(weights: tuple[float, ...], order: int) -> tuple[float, ...]:
    """Return the bounds for λ = 1."""
    forward: Series = {(): Fraction(1)} | {(k,): Fraction(1) for k in range(1, order + 1)}
    words: list[tuple[int, ...]] = [()]
    for word in words:
        words += [(*word, k) for k in range(1, order - sum(word) + 1)]
    backward = {word: Fraction((-1) ** (len(word) + sum(word))) for word in words}
    step: Series = {(): Fraction(1)}
    for number, weight in enumerate(map(Fraction, weights)):
        sweep = backward if number % 2 else forward
        step = _product({word: c * weight ** sum(word) for word, c in sweep.items()}, step, order)
    total, defects = sum(map(Fraction, weights)), [0.0] * (order + 1)
    for degree in range(order + 1):
        step[(1,) * degree] -= total**degree / math.factorial(degree)
    for word, coefficient in step.items():
        defects[sum(word)] += abs(coefficient) / math.prod(map(math.factorial, word))
    return tuple(defects)


def _product(a: Series, b: Series, order: int) -> Series:
    product: Series = defaultdict(Fraction)
    for left, x in a.items():
        room = order - sum(left)
        for right, y in b.items():
            if sum(right) <= room:
                product[left + right] += x * y
    return product
