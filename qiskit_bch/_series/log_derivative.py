"""The one recurrence behind every bound: the logarithmic derivative of a product."""

from collections.abc import Callable
from fractions import Fraction
from typing import Generic, NamedTuple

from qiskit_bch._algebra.protocol import Element, LieAlgebra


class Tail(NamedTuple, Generic[Element]):
    """What a factor exp(τ^d X) pushes past the kept Taylor coefficients.

    With l = ``order`` ≥ 1 and Y = ``operand`` it is exactly

        τ^power ∫₀¹ σ^(l-1) exp((1-σ) τ^d ad_X) [X, Y] dσ,

    so for skew-Hermitian X any unitarily invariant norm of it is at most |τ|^power ‖[X, Y]‖ / l.
    With l = 0 it is τ^power Y. Later factors only conjugate a tail, which keeps its norm.
    """

    power: int
    order: int
    operand: Element


class LogDerivative(Generic[Element]):
    """The first Taylor coefficients of M(τ) = F'(τ) F(τ)⁻¹, for a growing product F.

    F starts as the identity. This is the recurrence for C_{k,n} of Arnal, Casas and Ruiz-Benito,
    extended to factors of any degree.
    """

    def __init__(self, algebra: LieAlgebra[Element], depth: int) -> None:
        self._algebra = algebra
        self.terms = [algebra.zero() for _ in range(depth)]

    def apply(
        self, x: Element, degree: int = 1, on_tail: Callable[[Tail[Element]], None] | None = None
    ) -> None:
        """Multiply F on the left by exp(τ^d X): M ← d τ^(d-1) X + exp(τ^d ad_X) M.

        ``on_tail`` sees every piece of M that does not fit in :attr:`terms`. It must use the
        operand at once, since that may be one of the terms, which are updated in place.
        """
        algebra, terms, depth = self._algebra, self.terms, len(self.terms)
        # Highest first: a term feeds only higher ones, so each is still the old one when read.
        for start in reversed(range(depth)):
            nested, order, power = terms[start], 1, start + degree
            while power < depth and not algebra.is_zero(nested):
                nested = algebra.bracket(x, nested, Fraction(1, order))
                terms[power] = algebra.add(terms[power], nested)
                order, power = order + 1, power + degree
            if on_tail is not None and not algebra.is_zero(nested):
                on_tail(Tail(power, order, nested))
        if degree <= depth:
            terms[degree - 1] = algebra.add(terms[degree - 1], x, degree)
        elif on_tail is not None:
            on_tail(Tail(degree - 1, 0, algebra.add(algebra.zero(), x, degree)))
