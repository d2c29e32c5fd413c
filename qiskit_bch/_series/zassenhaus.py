"""The Zassenhaus exponents and the theorem on their truncation, in any Lie algebra."""

from collections.abc import Callable
from fractions import Fraction
from typing import Generic

from qiskit_bch._algebra.protocol import Element, LieAlgebra
from qiskit_bch._series.log_derivative import LogDerivative, Tail
from qiskit_bch._series.quadrature import WeightedNorms


def zassenhaus_series(
    algebra: LieAlgebra[Element],
    a: Element,
    b: Element,
    order: int,
    on_tail: Callable[[Element, Tail[Element]], None] | None = None,
) -> list[Element]:
    """Return C_2, ..., C_order, by the algorithm of Casas, Murua and Nadinic.

    Its f_{n,k} is the t^k term of the logarithmic derivative of

        exp(-t^n C_n) ... exp(-t² C_2) exp(-tb) exp(-ta) exp(t(a+b)),

    whose lowest term is (n+1) t^n C_{n+1}. ``on_tail`` sees the tails of exp(-ta) and exp(-tb),
    each after its exponent.
    """
    product = LogDerivative(algebra, order)

    def divide_by(x: Element) -> None:
        # Each factor meets M(0) = b, since exp(-ta) fixes the a of a + b and then cancels it.
        # Setting that, rather than summing it, keeps a small b from being rounded away.
        product.terms[0] = algebra.add(algebra.zero(), b)
        inverse = algebra.add(algebra.zero(), x, -1)
        product.apply(inverse, on_tail=on_tail and (lambda tail: on_tail(inverse, tail)))

    divide_by(a)
    divide_by(b)
    exponents = []
    for n in range(2, order + 1):
        exponent = algebra.add(algebra.zero(), product.terms[n - 1], Fraction(1, n))
        exponents.append(exponent)
        # These terms cancel, or commute with C_n: clearing them saves work and rounding.
        product.terms[:n] = [algebra.zero() for _ in range(n)]
        product.apply(algebra.add(algebra.zero(), exponent, -1), n)
    return exponents


def zassenhaus_degrees(order: int) -> range:
    """Return the powers of |t| that the bound for a truncation after C_order can have."""
    kept, top = order - 1, order
    for j in reversed(range(2, order)):
        top = max(top, kept + j * (order // j))
        kept += j * (order // j - 1)
    return range(order + 1, top + 2)


class ZassenhausTheorem(Generic[Element]):
    """The repaired bound on the Zassenhaus product cut after C_q, one power of |t| at a time.

    The docs page on truncation bounds states and proves it, in the notation used here.
    """

    def __init__(self, algebra: LieAlgebra[Element], a: Element, b: Element, order: int) -> None:
        self._algebra = algebra
        self._order = order
        self._tails: list[tuple[Fraction, Element]] = []
        self._exponents = dict(enumerate(zassenhaus_series(algebra, a, b, order, self._keep), 2))
        self._known: dict[tuple[int, int, int], Element] = {}

    def _keep(self, exponent: Element, tail: Tail[Element]) -> None:
        self._tails.append((Fraction(1, tail.order), self._algebra.bracket(exponent, tail.operand)))

    def integrand(self, power: int) -> WeightedNorms[Element]:
        """Yield the coefficient of s^power in the bound on ‖M₁(s) - M₂(s)‖."""
        if power == self._order:
            yield from self._tails
        # The repair: Z_{2,0} cancels M_{1,0} only below s^q, and the rest must be counted.
        yield Fraction(1), self._nested(1, 0, power)
        for j in range(2, self._order):
            yield Fraction(1), self._nested(j, self._order // j, power)

    def _nested(self, j: int, k: int, power: int) -> Element:
        """Return the s^power term of (s^j ad_{C_j})^k Z_{j+1,0}(s) / k!."""
        algebra = self._algebra
        if j >= self._order or power < j * (k + 1):
            return algebra.zero()
        if (j, k, power) not in self._known:
            if k:
                inner = self._nested(j, k - 1, power - j)
                term = algebra.bracket(self._exponents[j], inner, Fraction(1, k))
            elif power == j:
                term = algebra.add(algebra.zero(), self._exponents[j + 1], j + 1)
            else:
                term = algebra.zero()
                for count in range(self._order // (j + 1)):
                    term = algebra.add(term, self._nested(j + 1, count, power))
            self._known[j, k, power] = term
        return self._known[j, k, power]
