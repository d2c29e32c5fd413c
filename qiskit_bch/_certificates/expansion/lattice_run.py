"""The recurrence on a lattice's patterns, where the layers share the work on strings."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import chain

from qiskit_bch._algebra.pauli.lattice.algebra import LatticeAlgebra, Tiled
from qiskit_bch._algebra.pauli.lattice.tilings import Tiling
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._formulas.formula import Layer
from qiskit_bch._numerics.threads import in_parallel
from qiskit_bch._numerics.work import Budget
from qiskit_bch._series.log_derivative import LogDerivative, Tail

# Tails are formed in full, so that like terms combine, if the last term has so few coefficients.
_COMBINED_VALUES = 50_000
# Horner's rule is tighter and quicker where a layer changes the last term little.
_HORNER_LAYERS = 8


class LatticeRun:
    """Carries on from the Taylor coefficients ``start``, adding its tails' norms to ``tails``."""

    def __init__(
        self,
        tiling: Tiling,
        layers: Sequence[Layer],
        start: Sequence[PauliSum],
        tails: defaultdict[int, float],
        norm: str,
        budget: Budget,
    ) -> None:
        factors = [(d, layer.strings, c) for layer in layers for d, c in layer.coeffs.items()]
        self._algebra = LatticeAlgebra(tiling, factors, start, budget, _COMBINED_VALUES)
        self._tails, self._norm = tails, norm
        self._derivative = LogDerivative(self._algebra, len(start))
        self._derivative.terms = self._algebra.start
        forms_every_grade = self._algebra.formed_grades == len(start)
        self._by_horner = forms_every_grade and len(layers) >= _HORNER_LAYERS

    def apply(self, layer: Layer) -> None:
        for degree, coeffs in layer.coeffs.items():
            factor = self._algebra.factor(degree, layer.strings, coeffs)
            if degree == 1 and self._by_horner:
                self._apply_by_horner(factor)
            else:
                self._derivative.apply(factor, degree, partial(self._count, factor))

    def growth(self) -> float:
        return self._algebra.growth()

    def terms(self) -> list[PauliSum]:
        return [self._algebra.sum_of(term) for term in self._derivative.terms]

    def _count(self, factor: Tiled, tail: Tail[Tiled]) -> None:
        algebra = self._algebra
        if tail.order == 0:
            size = algebra.norm(tail.operand, self._norm)
        elif algebra.can_form(factor, tail.operand):
            size = algebra.norm(algebra.bracket(factor, tail.operand), self._norm)
        else:
            size = algebra.weigh_bracket(factor, tail.operand, self._norm)
        self._tails[tail.power] += size / max(tail.order, 1)

    def _apply_by_horner(self, x: Tiled) -> None:
        """Apply exp(τX) with one bracket into the last term, M_n, where Lemma 2 takes n of them.

        Let Y(σ) = Σ_k σ^k ad_X^k M_(n-k) / k!, which runs from the old M_n to the new. The tails
        add up to τ^(n+1) ∫₀¹ exp((1-σ) τ ad_X) [X, Y(σ)] dσ. Y leaves its chord only through the
        terms with k ≥ 2, by (σ - σ^k) times each. So the tails' norm is at most |τ|^(n+1) times

            (‖[X, Y(0)]‖ + ‖[X, Y(1)]‖) / 2 + Σ_(k≥2) (1/2 - 1/(k+1)) ‖ad_X^(k+1) M_(n-k)‖ / k!.
        """
        algebra, terms = self._algebra, self._derivative.terms
        last = len(terms) - 1
        weigh = partial(algebra.weigh_bracket, x, norm=self._norm)
        size = weigh(terms[last]) / 2
        for k in range(2, last + 1):
            size += (1 / 2 - 1 / (k + 1)) / math.factorial(k) * weigh(terms[last - k], times=k + 1)
        earlier_rounding = terms[last].rounding
        # The last term takes about as long as all the others.
        jobs = [range(last, last + 1), range(last - 1, 0, -1)]
        gains = in_parallel(lambda grades: [self._gain(x, grade) for grade in grades], jobs)
        for grade, gain in zip(chain(*jobs), chain(*gains), strict=True):
            terms[grade] = algebra.add(terms[grade], gain)
            algebra.recycle(gain)
        terms[0] = algebra.add(terms[0], x)
        new_rounding = terms[last].rounding - earlier_rounding
        size += (weigh(terms[last]) + algebra.stretch(x, last) * new_rounding) / 2
        self._tails[last + 1] += size

    def _gain(self, x: Tiled, grade: int) -> Tiled:
        """Return Σ_(k≥1) ad_X^k M_(grade-k) / k!, with all the rounding made on the way."""
        algebra, terms = self._algebra, self._derivative.terms
        nested = Tiled(0, terms[0].rows)  # Without its rounding, which is counted already.
        for below in range(grade):
            scale = 1 / (grade - below)
            inner, nested = nested, algebra.bracket(x, nested, scale)
            nested.rounding += scale * algebra.stretch(x, below) * inner.rounding
            if below:
                algebra.recycle(inner)
            if below + 1 < grade:
                nested = algebra.add(nested, Tiled(below + 1, terms[below + 1].rows))
        return nested
