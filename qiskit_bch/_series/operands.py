"""From a user's arguments to the elements of one algebra, or to a clear error."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from numbers import Integral
from typing import Any

from qiskit_bch._algebra.free.elements import MAX_DEGREE, FreeAlgebra, LieElement
from qiskit_bch._algebra.protocol import LieAlgebra
from qiskit_bch._algebra.representation import Representation, represent, require_one_kind
from qiskit_bch._arguments import plain_number

MAX_ORDER = 32
# Exact arithmetic takes time and memory that grow with the number of words of the top degree.
MAX_WORDS = 2**20
# The Hermitian part of an operand may be this small a fraction of it, and is then dropped.
SKEW_TOLERANCE = 1e-12


def checked_order(order: object, limit: int) -> int:
    """Return ``order`` as an int from 1 to ``limit``."""
    order = plain_number(order)
    if isinstance(order, bool) or not isinstance(order, Integral):
        raise TypeError(f"order must be an integer, got {order!r}")
    if not 1 <= int(order) <= limit:
        raise ValueError(f"order must be from 1 to {limit}, got {order}")
    return int(order)


def free_algebra_of(operands: Mapping[str, Any]) -> FreeAlgebra | None:
    """Return the operands' common free algebra, or None if they are not free elements."""
    first_name, first = next(iter(operands.items()))
    if not isinstance(first, LieElement):
        return None
    require_one_kind(operands, LieElement)
    for name, operand in operands.items():
        if operand._algebra is not first._algebra:
            raise ValueError(
                f"cannot mix algebras: {first_name} comes from {first._algebra}, "
                f"but {name} from {operand._algebra}"
            )
    return first._algebra


def highest_exact_degree(elements: Sequence[LieElement]) -> int:
    """Return the most factors that an exact bracket of these elements may have."""
    words = [tree.word for tree in {tree for x in elements for tree in x._numerators}]
    letters = len({letter for word in words for letter in word})
    longest = max(map(len, words), default=1)
    # Two bounds on the words in one factor: all there are, or those its brackets expand to.
    growth = min(letters**longest, sum(2 ** (len(word) - 1) for word in words))
    return max(
        (n for n in range(1, MAX_DEGREE // longest + 1) if growth**n <= MAX_WORDS), default=1
    )


def series_operands(
    operands: Mapping[str, Any], order: int
) -> tuple[LieAlgebra[Any], list[Any], int, Callable[[Any], Any]]:
    """Return the operands' algebra, their elements, the order, and the way back to their type."""
    if (algebra := free_algebra_of(operands)) is None:
        order, concrete = checked_order(order, MAX_ORDER), represent(operands)
        return concrete.algebra, concrete.elements, order, concrete.export
    elements = list(operands.values())
    limit = min(highest_exact_degree(elements), MAX_ORDER)
    if isinstance(order, Integral) and limit < min(order, MAX_ORDER):
        raise ValueError(
            f"order must be at most {limit} for these free operands, got {order}: "
            f"exact arithmetic stops at {MAX_WORDS:,} words of one degree"
        )
    return algebra, elements, checked_order(order, limit), lambda x: x


def normalized_skew_operands(
    operands: Mapping[str, Any],
) -> tuple[Representation, list[Any], float]:
    """Check that operators are skew-Hermitian, and return them as a scale times new elements.

    Bounds depend only on brackets, so the elements are traceless. The scale is a power of two,
    and keeps deep brackets of operators in hertz or joules from overflowing or vanishing.
    """
    concrete = represent(operands)
    elements = []
    for name, element in zip(operands, concrete.elements, strict=True):
        skew, hermitian = concrete.parts(element)
        good, bad = concrete.largest_entry(skew), concrete.largest_entry(hermitian)
        if good < SKEW_TOLERANCE * bad:
            raise ValueError(f"{name} must be skew-Hermitian, but is Hermitian: multiply it by -1j")
        if bad > SKEW_TOLERANCE * good:
            raise ValueError(
                f"{name} must be skew-Hermitian, but its Hermitian part has an entry of size "
                f"{bad:.3g}, against {good:.3g} in its skew-Hermitian part"
            )
        elements.append(concrete.traceless(skew))
    exponent = math.frexp(max(map(concrete.largest_entry, elements)))[1]
    scale = Fraction(2) ** max(-1000, min(exponent, 1000))
    algebra = concrete.skew_algebra
    return concrete, [algebra.add(algebra.zero(), x, 1 / scale) for x in elements], float(scale)
