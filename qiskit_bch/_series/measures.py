"""The ways to turn a theorem's weighted brackets into a coefficient of its bound."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from qiskit_bch._algebra.free.elements import FreeAlgebra, LieElement, free_algebra
from qiskit_bch._algebra.free.hall_sets import Tree
from qiskit_bch._algebra.free.substitution import Substitution
from qiskit_bch._algebra.protocol import LieAlgebra
from qiskit_bch._algebra.representation import Representation
from qiskit_bch._series.operands import (
    free_algebra_of,
    highest_exact_degree,
    normalized_skew_operands,
)
from qiskit_bch._series.quadrature import WeightedNorms


class Measure(Protocol):
    """The elements to run a theorem on, and the norm to take of what it yields."""

    algebra: LieAlgebra[Any]
    elements: Sequence[Any]
    scale: float | None  # The operands are this multiple of the elements. None if symbolic.
    max_degree: float
    pieces: int  # For the σ-integral.

    def total(self, norms: WeightedNorms[Any]) -> Any:
        """Return an upper bound on Σ w ‖x‖."""


def measure_for(operands: Mapping[str, Any], split: object) -> Measure:
    """Check the operands of a bound, and return the measure that suits them."""
    if not isinstance(split, bool):
        raise TypeError(f"split must be True or False, got {split!r}")
    if (algebra := free_algebra_of(operands)) is not None:
        return SymbolicMeasure(algebra, list(operands.values()), split)
    return (SplitMeasure if split else NumericMeasure)(*normalized_skew_operands(operands))


class SymbolicMeasure:
    """Norms of free elements, left unevaluated in SymPy."""

    def __init__(self, algebra: FreeAlgebra, elements: list[LieElement], split: bool) -> None:
        self.algebra: LieAlgebra[Any] = algebra
        self.elements: Sequence[Any] = elements
        self.scale: float | None = None
        self.max_degree: float = highest_exact_degree(elements)
        self.pieces = 1  # More would lengthen every formula.
        self._split = split

    def total(self, norms: WeightedNorms[LieElement]) -> Any:
        from sympy import Add, Rational

        from qiskit_bch._algebra.free.symbolic import Norm

        summands = []
        for weight, x in norms:
            operator = x.to_sympy()
            parts = Add.make_args(operator) if self._split else [operator]
            summands += [Rational(weight) * Norm(part) for part in parts]
        return Add(*summands)


class NumericMeasure:
    """Spectral norms of matrices or Pauli sums, on which the theorem runs directly."""

    def __init__(self, concrete: Representation, elements: list[Any], scale: float) -> None:
        self.algebra = concrete.skew_algebra
        self.elements: Sequence[Any] = elements
        self.scale: float | None = scale
        self.max_degree = math.inf
        self.pieces = 4
        self._norm = concrete.skew_norm

    def total(self, norms: WeightedNorms[Any]) -> float:
        return sum((w * self._norm(x) for w, x in norms if not self.algebra.is_zero(x)), 0.0)


class SplitMeasure:
    """The spectral norm of each Hall bracket on its own.

    Only the free algebra knows which brackets a sum consists of, so the theorem runs there.
    """

    def __init__(self, concrete: Representation, elements: list[Any], scale: float) -> None:
        self._free = free_algebra(tuple(f"X{k}" for k in range(len(elements))), "hall")
        self.algebra: LieAlgebra[Any] = self._free
        self.elements: Sequence[Any] = self._free.generators()
        self.scale: float | None = scale
        self.max_degree: float = highest_exact_degree(self.elements)
        self.pieces = 1  # As in the symbolic bound, whose value this is.
        self._substitution = Substitution(concrete.skew_algebra, elements)
        self._norm = concrete.skew_norm

    def total(self, norms: WeightedNorms[LieElement]) -> float:
        weights: dict[Tree, float] = {}
        for weight, x in norms:
            for tree, coefficient in self._free.coordinates(x).items():
                weights[tree] = weights.get(tree, 0.0) + weight * abs(coefficient)
        image = self._substitution.of_tree
        return sum((weight * self._norm(image(tree)) for tree, weight in weights.items()), 0.0)
