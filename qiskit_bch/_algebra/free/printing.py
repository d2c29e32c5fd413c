"""Sums of brackets as text and as LaTeX."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from qiskit_bch._algebra.free.hall_sets import Tree


def bracket_label(tree: Tree, names: Sequence[str]) -> str:
    """Return a label such as ``[[B,A],A]``."""
    if tree.children is None:
        return names[tree.word[0]]
    left, right = tree.children
    return f"[{bracket_label(left, names)},{bracket_label(right, names)}]"


def format_sum(terms: Mapping[Tree, Fraction], names: Sequence[str], *, latex: bool = False) -> str:
    """Return a sum such as ``A - 1/2 [B,A]``."""
    pieces = []
    for tree, coefficient in terms.items():
        size = abs(coefficient)
        pieces.append("-" if coefficient < 0 else "+")
        if latex and size.denominator > 1:
            pieces.append(rf"\frac{{{size.numerator}}}{{{size.denominator}}}")
        elif size != 1:
            pieces.append(str(size))
        pieces.append(bracket_label(tree, names))
    if not pieces:
        return "0"
    return pieces[0].strip("+") + " ".join(pieces[1:])
