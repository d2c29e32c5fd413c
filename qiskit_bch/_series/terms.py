"""The public series: BCH, symmetric BCH and Zassenhaus."""

from typing import TypeVar

from qiskit_bch._algebra.representation import named_operands
from qiskit_bch._series.bch import bch_series, symmetric_factors
from qiskit_bch._series.operands import series_operands
from qiskit_bch._series.zassenhaus import zassenhaus_series

Operand = TypeVar("Operand")


def bch_terms(operands: list[Operand] | tuple[Operand, ...], order: int) -> list[Operand]:
    """Return the first terms of the Baker–Campbell–Hausdorff series log(e^A e^B ...) = Σ Φ_n.

    Args:
        operands: A, B, ... from left to right: elements of one free algebra, square NumPy arrays,
            or SparsePauliOps. They need not be skew-Hermitian.
        order: The last degree m, at most 32. With g free generators, g^m may not pass 2²⁰.

    Returns:
        [Φ_1, ..., Φ_m], of the operands' type. Φ_n has degree n in the operands.

    Example:
        >>> from qiskit_bch import free_generators
        >>> bch_terms(free_generators("A", "B"), 3)
        [A + B, -1/2 [B,A], 1/12 [[B,A],A] - 1/12 [[B,A],B]]
    """
    algebra, factors, order, export = series_operands(named_operands(operands), order)
    return [export(term) for term in bch_series(algebra, factors, order)]


def symmetric_bch_terms(A: Operand, B: Operand, order: int) -> list[Operand]:
    """Return the first terms of log(e^(A/2) e^B e^(A/2)) = Σ W_n.

    Args:
        A: The outer operand, of any type that :func:`bch_terms` takes.
        B: The inner operand.
        order: The last degree p, within the limits of :func:`bch_terms`.

    Returns:
        [W_1, ..., W_p], of the operands' type. The even terms are exactly zero.

    Example:
        >>> from qiskit_bch import free_generators
        >>> symmetric_bch_terms(*free_generators("A", "B"), 3)
        [A + B, 0, -1/24 [[B,A],A] - 1/12 [[B,A],B]]
    """
    algebra, (a, b), order, export = series_operands({"A": A, "B": B}, order)
    terms = bch_series(algebra, symmetric_factors(algebra, a, b), order, palindromic=True)
    return [export(term) for term in terms]


def zassenhaus_terms(A: Operand, B: Operand, order: int) -> list[Operand]:
    """Return the first exponents of the Zassenhaus formula e^(A+B) = e^A e^B e^(C_2) e^(C_3) ...

    Args:
        A: The left operand, of any type that :func:`bch_terms` takes.
        B: The right operand.
        order: The last degree q, within the limits of :func:`bch_terms`.

    Returns:
        [C_2, ..., C_q], of the operands' type. The list is empty for q = 1.

    Example:
        >>> from qiskit_bch import free_generators
        >>> zassenhaus_terms(*free_generators("A", "B"), 3)
        [1/2 [B,A], 1/6 [[B,A],A] + 1/3 [[B,A],B]]
    """
    algebra, (a, b), order, export = series_operands({"A": A, "B": B}, order)
    return [export(term) for term in zassenhaus_series(algebra, a, b, order)]
