"""The BCH series and the theorem on its truncation, in any Lie algebra.

Both compare the logarithmic derivative M₁ of a product of exponentials with the one of exp(Z),

    M₂ = Σ_k ad_Z^k Z' / (k+1)!,    Z(t) = Σ_j t^j Φ_j.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Generic

from qiskit_bch._algebra.protocol import Element, LieAlgebra
from qiskit_bch._series.log_derivative import LogDerivative, Tail
from qiskit_bch._series.quadrature import WeightedNorms, integral_of_norm


def symmetric_factors(algebra: LieAlgebra[Element], a: Element, b: Element) -> list[Element]:
    """Return the exponents of exp(a/2) exp(b) exp(a/2)."""
    half = algebra.add(algebra.zero(), a, Fraction(1, 2))
    return [half, b, half]


class _Exponent(Generic[Element]):
    """The terms of Z that make M₂ agree with given Taylor coefficients of M₁."""

    def __init__(
        self, algebra: LieAlgebra[Element], log_derivative: Sequence[Element], palindromic: bool
    ) -> None:
        self._algebra = algebra
        self._order = len(log_derivative)
        self._columns: dict[int, dict[int, Element]] = {}
        self.terms: list[Element] = []
        for degree, target in enumerate(log_derivative, 1):
            term = algebra.zero()
            # Even terms of a palindrome vanish, and rounding should not hide that.
            if degree % 2 or not palindromic:
                term = algebra.add(term, target, Fraction(1, degree))
                for nested in self.column(degree).values():
                    term = algebra.add(term, nested, Fraction(-1, degree))
            self.terms.append(term)

    def column(self, degree: int) -> dict[int, Element]:
        """Map each k with 1 ≤ k < order to the t^(degree-1) term of ad_Z^k Z' / (k+1)!.

        Degrees must not fall from one call to the next.
        """
        for next_degree in range(max(self._columns, default=0) + 1, degree + 1):
            self._columns[next_degree] = self._new_column(next_degree)
            self._columns.pop(next_degree - self._order - 1, None)  # No Φ_j reaches back so far.
        return self._columns[degree]

    def _new_column(self, degree: int) -> dict[int, Element]:
        algebra = self._algebra
        column: dict[int, Element] = {}

        def add_bracket(k: int, x: Element, y: Element, scale: Fraction) -> None:
            if not (algebra.is_zero(x) or algebra.is_zero(y)):
                product = algebra.bracket(x, y, scale)
                column[k] = algebra.add(column[k], product) if k in column else product

        for i, term in enumerate(self.terms[: degree - 1], 1):
            j = degree - i
            if i < j <= len(self.terms):  # [Φ_i, j Φ_j] + [Φ_j, i Φ_i], as one bracket.
                add_bracket(1, term, self.terms[j - 1], Fraction(j - i, 2))
            for k, nested in self._columns[j].items():
                if k + 1 < self._order:
                    add_bracket(k + 1, term, nested, Fraction(1, k + 2))
        return column


def bch_series(
    algebra: LieAlgebra[Element], factors: Sequence[Element], order: int, palindromic: bool = False
) -> list[Element]:
    """Return Φ_1, ..., Φ_order of log(exp(factors[0]) exp(factors[1]) ...)."""
    product = LogDerivative(algebra, order)
    for factor in reversed(factors):
        product.apply(factor)
    return _Exponent(algebra, product.terms, palindromic).terms


def bch_degrees(order: int, palindromic: bool = False) -> range:
    """Return the powers of |t| that the bound for a truncation after Φ_order can have."""
    if palindromic:
        return range(order + 2, max(order + 2, order**2 + order - 2) + 1)
    return range(order + 1, max(order + 1, order**2 - 1) + 1)


class BchTheorem(Generic[Element]):
    """The bound on ‖exp(t X_1) ... exp(t X_N) - exp(Z(t))‖, one power of |t| at a time.

    The docs page on truncation bounds states it, with m the depth used here.
    """

    def __init__(
        self,
        algebra: LieAlgebra[Element],
        factors: Sequence[Element],
        order: int,
        pieces: int,
        palindromic: bool = False,
    ) -> None:
        self._algebra = algebra
        self._pieces = pieces
        # A palindrome's next term is zero, so it is exact to one more order.
        self._depth = order + palindromic
        product = LogDerivative(algebra, self._depth)
        self._integrands = [self._apply(product, factor) for factor in reversed(factors)]
        self._exponent = _Exponent(algebra, product.terms, palindromic)

    def _apply(self, product: LogDerivative[Element], factor: Element) -> dict[int, Element]:
        """Apply one factor, and return the polynomial in σ that its remainder integrates."""
        integrand = {}

        def collect(tail: Tail[Element]) -> None:
            term = self._algebra.bracket(factor, tail.operand)
            if not self._algebra.is_zero(term):
                integrand[tail.order - 1] = term

        product.apply(factor, on_tail=collect)
        return integrand

    def integrand(self, power: int) -> WeightedNorms[Element]:
        """Yield the coefficient of s^power in the bound on ‖M₁(s) - M₂(s)‖."""
        algebra = self._algebra
        if power == self._depth:
            for polynomial in self._integrands:
                yield from integral_of_norm(algebra, polynomial, self._pieces)
        residual = algebra.zero()
        for k, nested in self._exponent.column(power + 1).items():
            if k == self._depth - 1:  # It bounds all of M₂ from this k on.
                yield Fraction(1), nested
            else:
                residual = algebra.add(residual, nested)
        yield Fraction(1), residual
