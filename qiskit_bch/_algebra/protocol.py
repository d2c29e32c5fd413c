"""What a series or a bound needs from a Lie algebra."""

from fractions import Fraction
from typing import Protocol, TypeVar

Element = TypeVar("Element")
Scalar = Fraction | int


class LieAlgebra(Protocol[Element]):
    """The operations on the elements of one algebra."""

    def zero(self) -> Element:
        """Return a new zero element."""

    def is_zero(self, x: Element) -> bool:
        """Return True only if ``x`` is exactly zero."""

    def bracket(self, x: Element, y: Element, scale: Scalar = 1) -> Element:
        """Return ``scale * [x, y]`` as a new element."""

    def add(self, total: Element, x: Element, scale: Scalar = 1) -> Element:
        """Return ``total + scale * x``.

        This may overwrite ``total``, so that a long sum costs time linear in its terms. Pass only
        a ``total`` that came from :meth:`zero` or :meth:`bracket`.
        """
