"""Elements of a free Lie algebra, and their arithmetic."""

from __future__ import annotations

from fractions import Fraction
from math import gcd, lcm
from numbers import Rational
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

from qiskit_bch._algebra.free.hall_sets import Combination, HallSet, LyndonSet, Tree, weighted_sum
from qiskit_bch._algebra.free.printing import bracket_label, format_sum
from qiskit_bch._algebra.free.right_nested import RightNestedBasis
from qiskit_bch._algebra.free.substitution import Substitution
from qiskit_bch._algebra.protocol import Scalar
from qiskit_bch._algebra.representation import named_operands, represent

if TYPE_CHECKING:
    import sympy

# Rewriting and printing recurse on the depth of a bracket.
MAX_DEGREE = 64

# Right-nested commutators are no Hall set, so that basis does its arithmetic in Lyndon's.
_HALL_SET_OF = {"hall": HallSet, "lyndon": LyndonSet, "right_nested": LyndonSet}

# Weak, so that an algebra's table of brackets is freed with its last element.
_algebras: WeakValueDictionary[tuple[tuple[str, ...], str], FreeAlgebra] = WeakValueDictionary()


def free_algebra(names: tuple[str, ...], basis: str) -> FreeAlgebra:
    """Return the one algebra with these generators and this basis."""
    if not isinstance(basis, str) or basis not in _HALL_SET_OF:
        raise ValueError(f"basis must be one of {list(_HALL_SET_OF)}, got {basis!r}")
    return _algebras.setdefault((names, basis), FreeAlgebra(names, basis))


class FreeAlgebra:
    """A free Lie algebra with a chosen basis. It satisfies the ``LieAlgebra`` protocol."""

    def __init__(self, names: tuple[str, ...], basis: str) -> None:
        self.names = names
        self.basis = basis
        self.hall_set = _HALL_SET_OF[basis](len(names))
        self._right_nested = RightNestedBasis(self.hall_set) if basis == "right_nested" else None

    def __repr__(self) -> str:
        return f"free_generators({', '.join(map(repr, self.names))}, basis={self.basis!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return free_algebra, (self.names, self.basis)

    def generators(self) -> tuple[LieElement, ...]:
        return tuple(LieElement(self, {tree: 1}) for tree in self.hall_set.generators)

    def zero(self) -> LieElement:
        return LieElement(self, {})

    def is_zero(self, x: LieElement) -> bool:
        return not x

    def bracket(self, x: LieElement, y: LieElement, scale: Scalar = 1) -> LieElement:
        product = self.hall_set.bracket(x._numerators, y._numerators)
        if scale.numerator != 1:
            product = weighted_sum(1, {}, scale.numerator, product)
        return LieElement(self, product, x._denominator * y._denominator * scale.denominator)

    def add(self, total: LieElement, x: LieElement, scale: Scalar = 1) -> LieElement:
        below = x._denominator * scale.denominator
        common = lcm(total._denominator, below)
        a, b = common // total._denominator, common // below * scale.numerator
        return LieElement(self, weighted_sum(a, total._numerators, b, x._numerators), common)

    def hall_coordinates(self, x: LieElement) -> dict[Tree, Fraction]:
        """Return ``x`` in the Hall set that does the arithmetic, in that set's order."""
        trees = sorted(x._numerators, key=self.hall_set.position)
        return {tree: Fraction(x._numerators[tree], x._denominator) for tree in trees}

    def coordinates(self, x: LieElement) -> dict[Tree, Fraction]:
        """Return ``x`` in the chosen basis, in that basis's order."""
        if self._right_nested is None:
            return self.hall_coordinates(x)
        nested = self._right_nested.coordinates(x._numerators)
        return {tree: value / x._denominator for tree, value in nested.items()}


class LieElement:
    """An immutable rational combination of brackets of free generators.

    Elements of one algebra add, subtract and compare, and scale by integers and fractions.
    Only the zero element is false, and it equals ``0``.
    """

    # Integers over one denominator are many times faster than a Fraction for each bracket.
    __slots__ = ("_algebra", "_denominator", "_numerators")

    def __init__(self, algebra: FreeAlgebra, numerators: Combination, denominator: int = 1) -> None:
        if (common := gcd(denominator, *numerators.values())) > 1:
            numerators = {tree: count // common for tree, count in numerators.items()}
        self._algebra = algebra
        self._numerators = numerators
        self._denominator = denominator // common

    def bracket(self, other: LieElement) -> LieElement:
        """Return the commutator [self, other].

        Example:
            >>> from qiskit_bch import free_generators
            >>> A, B = free_generators("A", "B")
            >>> A.bracket(A + 2 * B)
            -2 [B,A]
        """
        self._check_same_algebra(other)
        if (degree := self._degree() + other._degree()) > MAX_DEGREE:
            raise ValueError(f"the bracket would have degree {degree}; the limit is {MAX_DEGREE}")
        return self._algebra.bracket(self, other)

    def coefficients(self) -> dict[str, Fraction]:
        """Return the nonzero coefficients by bracket, in the order of the basis.

        Example:
            >>> from qiskit_bch import free_generators
            >>> A, B = free_generators("A", "B")
            >>> (A.bracket(A.bracket(B)) / 12).coefficients()
            {'[[B,A],A]': Fraction(1, 12)}
        """
        terms = self._algebra.coordinates(self)
        return {bracket_label(tree, self._algebra.names): value for tree, value in terms.items()}

    def rewrite(self, basis: str) -> LieElement:
        """Return this element in the basis ``"hall"``, ``"lyndon"`` or ``"right_nested"``.

        Example:
            >>> from qiskit_bch import free_generators
            >>> A, B = free_generators("A", "B")
            >>> B.bracket(A).bracket(B).rewrite("right_nested")
            [B,[A,B]]
        """
        target = free_algebra(self._algebra.names, basis)
        terms = self._algebra.hall_coordinates(self)
        return Substitution(target, target.generators()).of_sum(terms)

    def evaluate(self, operands: list[Any] | tuple[Any, ...]) -> Any:
        """Return this element with an operator in place of each generator.

        Args:
            operands: Square NumPy arrays, or SparsePauliOps, in the order of the generators.
                They need not be skew-Hermitian.

        Example:
            >>> import numpy as np
            >>> from qiskit_bch import free_generators
            >>> A, B = free_generators("A", "B")
            >>> raising = np.array([[0, 1], [0, 0]])
            >>> A.bracket(B).evaluate([raising, raising.T]).diagonal()
            array([ 1., -1.])
        """
        named, names = named_operands(operands), self._algebra.names
        if len(named) != len(names):
            raise ValueError(f"operands needs one operator for each of {names}, got {len(named)}")
        concrete = represent(named)
        terms = self._algebra.hall_coordinates(self)
        return concrete.export(Substitution(concrete.algebra, concrete.elements).of_sum(terms))

    def to_sympy(self) -> sympy.Expr:
        """Return a sum of SymPy ``Commutator`` objects of noncommutative symbols.

        SymPy sorts the two sides of each commutator its own way, and adjusts the sign.

        Example:
            >>> from qiskit_bch import free_generators
            >>> A, B = free_generators("A", "B")
            >>> A.bracket(B).to_sympy().doit().expand()
            A*B - B*A
        """
        from qiskit_bch._algebra.free.symbolic import commutator_sum

        return commutator_sum(self._algebra.coordinates(self), self._algebra.names)

    def norm(self) -> sympy.Expr:
        """Return the unevaluated SymPy norm of this element, as it appears in symbolic bounds.

        Example:
            >>> from qiskit_bch import free_generators
            >>> A, B = free_generators("A", "B")
            >>> (-A.bracket(B) / 2).norm()
            ‖[A,B]‖/2
        """
        from qiskit_bch._algebra.free.symbolic import Norm

        return Norm(self.to_sympy())

    def to_latex(self) -> str:
        r"""Return LaTeX source, without dollar signs.

        Example:
            >>> from qiskit_bch import free_generators
            >>> A, B = free_generators("A", "B")
            >>> print((A.bracket(B) / 2).to_latex())
            -\frac{1}{2} [B,A]
        """
        from qiskit_bch._algebra.free.symbolic import latex_names

        names = latex_names(self._algebra.names)
        return format_sum(self._algebra.coordinates(self), names, latex=True)

    def _repr_latex_(self) -> str:
        return f"${self.to_latex()}$"

    def __repr__(self) -> str:
        return format_sum(self._algebra.coordinates(self), self._algebra.names)

    def __add__(self, other: LieElement | int) -> LieElement:
        if _is_number_zero(other):  # Lets sum() start.
            return self
        return self._algebra.add(self, self._check_same_algebra(other))

    __radd__ = __add__

    def __sub__(self, other: LieElement | int) -> LieElement:
        return -(-self + other)

    def __rsub__(self, other: int) -> LieElement:
        return -self + other

    def __neg__(self) -> LieElement:
        return self * -1

    def __mul__(self, scalar: Scalar) -> LieElement:
        return self._algebra.add(self._algebra.zero(), self, _exact(scalar))

    __rmul__ = __mul__

    def __truediv__(self, scalar: Scalar) -> LieElement:
        return self * (1 / _exact(scalar))

    def __bool__(self) -> bool:
        return bool(self._numerators)

    def __eq__(self, other: object) -> bool:
        if _is_number_zero(other):
            return not self
        if not isinstance(other, LieElement) or other._algebra.names != self._algebra.names:
            return NotImplemented
        same = other if other._algebra is self._algebra else other.rewrite(self._algebra.basis)
        return (self._denominator, self._numerators) == (same._denominator, same._numerators)

    def __hash__(self) -> int:
        # Which letters meet in a bracket is the same in every basis, as equality requires.
        letters = frozenset(tuple(sorted(tree.word)) for tree in self._numerators)
        return hash(letters) if letters else 0

    def __reduce__(self) -> tuple[Any, ...]:
        # Trees compare by identity, so copies must be rebuilt inside the shared algebra.
        terms = [(_nesting(tree), count) for tree, count in self._numerators.items()]
        return _unpickle, (self._algebra, terms, self._denominator)

    def _degree(self) -> int:
        return max((len(tree.word) for tree in self._numerators), default=0)

    def _check_same_algebra(self, other: object) -> LieElement:
        if not isinstance(other, LieElement):
            raise TypeError(f"expected an element of {self._algebra}, got {type(other).__name__}")
        if other._algebra is not self._algebra:
            raise ValueError(f"cannot mix the algebras of {self._algebra} and {other._algebra}")
        return other


def _is_number_zero(value: object) -> bool:
    return isinstance(value, Rational) and value == 0


def _exact(scalar: object) -> Fraction:
    if isinstance(scalar, LieElement):
        raise TypeError("Lie elements have no product: use x.bracket(y)")
    if not isinstance(scalar, Rational):
        raise TypeError(f"a scalar must be exact, an int or a Fraction, got {scalar!r}")
    # NumPy's integers would overflow silently.
    return Fraction(int(scalar.numerator), int(scalar.denominator))


def _nesting(tree: Tree) -> Any:
    return tree.word[0] if tree.children is None else tuple(map(_nesting, tree.children))


def _unpickle(algebra: FreeAlgebra, terms: list[tuple[Any, int]], denominator: int) -> LieElement:
    def member(nesting: Any) -> Tree:
        if isinstance(nesting, int):
            return algebra.hall_set.generators[nesting]
        (tree,) = algebra.hall_set.bracket(*({member(side): 1} for side in nesting))
        return tree

    return LieElement(algebra, {member(nesting): count for nesting, count in terms}, denominator)
