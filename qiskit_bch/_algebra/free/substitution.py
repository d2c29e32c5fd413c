"""Replacing free generators by elements of another algebra."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Generic

from qiskit_bch._algebra.free.hall_sets import Tree
from qiskit_bch._algebra.protocol import Element, LieAlgebra


class Substitution(Generic[Element]):
    """The Lie homomorphism that sends generator k to ``values[k]``."""

    def __init__(self, algebra: LieAlgebra[Element], values: Sequence[Element]) -> None:
        self._algebra = algebra
        self._values = values
        # Only inner brackets are kept: most outer ones are never needed again.
        self._inner: dict[Tree, Element] = {}

    def of_tree(self, tree: Tree) -> Element:
        """Return the image of one bracket. It may be shared, so it must not be overwritten."""
        if tree.children is None:
            return self._values[tree.word[0]]
        if tree in self._inner:
            return self._inner[tree]
        for child in tree.children:
            self._inner[child] = self.of_tree(child)
        left, right = tree.children
        return self._algebra.bracket(self._inner[left], self._inner[right])

    def of_sum(self, terms: Mapping[Tree, Fraction]) -> Element:
        """Return the image of a sum of brackets."""
        total = self._algebra.zero()
        for tree, coefficient in terms.items():
            total = self._algebra.add(total, self.of_tree(tree), coefficient)
        return total
