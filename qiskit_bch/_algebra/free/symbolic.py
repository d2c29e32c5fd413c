"""Sums of brackets, and their norms, in SymPy."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cmp_to_key
from math import gcd, lcm
from typing import Any

import sympy
from sympy.physics.quantum import Commutator

from qiskit_bch._algebra.free.hall_sets import Tree


class Norm(sympy.Function):
    """The norm of an operator, left unevaluated."""

    nargs = 1
    is_commutative = True
    is_real = True
    is_nonnegative = True

    @classmethod
    def eval(cls, operator: sympy.Expr) -> sympy.Expr | None:
        # Multiples of one operator must share one Norm, or like terms would not combine.
        if operator == 0:
            return sympy.S.Zero
        terms = operator.as_coefficients_dict()
        if not all(value.is_Rational for value in terms.values()):
            return None
        values = terms.values()
        content = sympy.Rational(gcd(*(v.p for v in values)), lcm(*(v.q for v in values)))
        first = terms[min(terms, key=cmp_to_key(sympy.Basic.compare))]
        divisor = content if first > 0 else -content
        if divisor == 1:
            return None
        # Term by term, since SymPy does not distribute a number over noncommuting terms.
        return content * cls(sympy.Add(*(value / divisor * term for term, value in terms.items())))

    def _sympystr(self, printer: Any) -> str:
        return f"‖{printer.doprint(self.args[0])}‖"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power = "" if exp is None else f"^{{{exp}}}"
        return rf"\left\|{printer._print(self.args[0])}\right\|{power}"


def commutator_sum(terms: Mapping[Tree, Fraction], names: Sequence[str]) -> sympy.Expr:
    """Return a sum of brackets as SymPy commutators of noncommutative symbols."""

    def convert(tree: Tree) -> sympy.Expr:
        if tree not in known:
            if tree.children is None:
                known[tree] = sympy.Symbol(names[tree.word[0]], commutative=False)
            else:
                known[tree] = Commutator(*map(convert, tree.children))
        return known[tree]

    known: dict[Tree, sympy.Expr] = {}
    return sympy.Add(*(sympy.Rational(value) * convert(tree) for tree, value in terms.items()))


def latex_names(names: Sequence[str]) -> list[str]:
    """Return the names with subscripts and Greek letters typeset."""
    return [sympy.latex(sympy.Symbol(name)) for name in names]
