"""The leading error of a step of order 1 or 2, from the norms of ``stars``.

For a factor x in the layer X, let B be the sum of the layers before X and L of those after it. Then

    M_1 = -Σ [x, L],        M_2 = -Σ [X/2 + L, [x, L]].

Conjugating a symmetric step by exp(τ² K), with K = -Σ θ_x [x, L] / 3, takes θ_x (B + X + L) from
the outer operand. That leaves X/2 + L, (L - B)/2 or -(B + X/2), for θ_x = 0, 1/2 or 1.
"""

from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.spelling import CANCEL, COMMUTE, KINDS
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._certificates.expansion.polynomials import HIGHER, LEADING, RunBound
from qiskit_bch._certificates.many_terms.spelled import SpelledStep
from qiskit_bch._certificates.many_terms.stars import Rises, Stars
from qiskit_bch._numerics.jit import summing_kernel
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

_THETAS = np.array([0.0, 0.5, 1.0])
_ENTRY_WORK, _LETTER_WORK = 0.5, 60


class Brackets(NamedTuple):
    """Bounds for each factor: on ‖[x, L]‖, and on the double bracket for each of the three θ."""

    single: Floats
    double: Floats


def brackets_of(stars: Stars, inner: Rises, outer: Rises) -> Brackets:
    """``inner`` bounds the norms of L in [x, L], and ``outer`` those of the outer operand."""
    factors, products = stars.factors, stars.spelling.alphabet.products
    edges = np.flatnonzero(np.diff(factors.layer_numbers, prepend=-1, append=-1))
    rounding = 16 * (len(stars.letters) + KINDS * stars.spelling.sites) * UNIT_ROUNDOFF
    # What is before a layer is found by taking away from the whole, so that gets some to spare.
    whole = np.bincount(stars.letters, outer.from_start, KINDS * stars.spelling.sites)
    whole = whole.reshape(-1, KINDS) @ (products != COMMUTE) * (1 + rounding)
    weights = np.outer(_THETAS, whole.ravel())
    sizes = np.abs(factors.terms.coeffs)
    single, double = _brackets(
        stars.starts, stars.letters, sizes, edges, products, inner.from_end, *outer, weights
    )
    return Brackets(single * (1 + rounding), double * (1 + rounding))


def brackets_work(letters: int, sites: int) -> float:
    return letters * (_LETTER_WORK + _ENTRY_WORK * KINDS * sites)


def first_order_bound(step: SpelledStep, brackets: Brackets) -> RunBound:
    """‖S - exp(τA)‖ ≤ τ² ‖M_1‖ / 2 + τ³ ρ_2 / 3, in the norm of the brackets."""
    parts = {LEADING: {2: float(brackets.single.sum()) / 2}, HIGHER: step.remainder(step.series, 2)}
    return RunBound(parts, {}, ())


def second_order_bound(
    step: SpelledStep, brackets: Brackets, spectral: Brackets, time: float
) -> RunBound:
    """Bound a run of symmetric steps in the norm of ``brackets``, with each θ chosen for ``time``.

    For U = exp(τA) and V = exp(τ²K), the two sides of U^(-1/2) (S - V⁻¹UV) U^(-1/2) are
    1 + τ³ 2M_2/3 and 1 + τ³ [A, K], up to terms of degree 5.
    """
    choices = np.argmin(brackets.double + np.outer(spectral.single / time, _THETAS), axis=1)
    rows, thetas = np.arange(len(choices)), _THETAS[choices]
    leading = 2 / 3 * float(brackets.double[rows, choices].sum())
    size = float(thetas @ spectral.single) / 3  # Of K.
    turning = 2 / 3 * float(thetas @ (spectral.double[:, 0] + spectral.double[:, 2]))  # Of [A, K].
    rho = step.series
    higher = 2 / 5 * (rho[4] + rho[1] * rho[2])
    higher += turning * (step.one_norm**2 / 6 + size)
    higher += size * 2 / 3 * spectral.double[rows, choices].sum()  # V⁻¹ leaves a sector.
    methods = ("cancellation across steps",) if size else ()
    return RunBound({LEADING: {3: leading}, HIGHER: {5: float(higher)}}, {2: 2 * size}, methods)


@summing_kernel
def _brackets(
    starts: Indices,
    letters: Indices,
    sizes: Floats,
    edges: Indices,
    products: Indices,
    inner: Floats,
    from_start: Floats,
    from_end: Floats,
    weights: Floats,
) -> tuple[Floats, Floats]:
    """Go through the layers from the last, and apply Leibniz's rule to the letters of each factor.

    For a letter g, ``later[g]`` bounds ‖[L, g]‖ / 2, and ``weights[θ, g]`` the same for the outer
    operand. ``reached[g, h]`` is the 1-norm of the terms of [L, g] / 2 that have the letter h.
    """
    count = weights.shape[1]
    later, reached = np.zeros(count), np.zeros((count, count))
    single, double = np.zeros(len(sizes)), np.zeros((len(sizes), 3))
    for layer in range(len(edges) - 2, -1, -1):
        factors = range(edges[layer], edges[layer + 1])
        for place in range(starts[edges[layer]], starts[edges[layer + 1]]):
            site, kind = divmod(letters[place], KINDS)
            for other in range(KINDS):
                if products[kind, other] != COMMUTE:
                    g = KINDS * site + other
                    weights[0, g] += from_end[place] / 2
                    weights[1, g] -= from_start[place] / 2
                    weights[2, g] -= from_start[place] / 2
        for k in factors:
            for place in range(starts[k], starts[k + 1]):
                g = letters[place]
                single[k] += 2 * sizes[k] * later[g]
                for theta in range(3):
                    beside = within = 0.0
                    for other in range(starts[k], starts[k + 1]):
                        if other != place:
                            beside += weights[theta, letters[other]]
                    for h in range(count):
                        within += reached[g, h] * weights[theta, h]
                    double[k, theta] += 4 * sizes[k] * (later[g] * beside + within)
        for k in factors:
            for place in range(starts[k], starts[k + 1]):
                site, kind = divmod(letters[place], KINDS)
                for other in range(KINDS):
                    if products[kind, other] == COMMUTE:
                        continue
                    g = KINDS * site + other
                    later[g] += inner[place]
                    weights[0, g] += from_end[place] / 2
                    weights[1, g] += from_end[place] / 2
                    weights[2, g] -= from_start[place] / 2
                    if products[kind, other] != CANCEL:
                        reached[g, KINDS * site + products[kind, other]] += sizes[k]
                    for rest in range(starts[k], starts[k + 1]):
                        if rest != place:
                            reached[g, letters[rest]] += sizes[k]
    return single, double
