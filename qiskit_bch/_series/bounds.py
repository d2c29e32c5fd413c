"""The public truncation bounds."""

from typing import Any

from qiskit_bch._algebra.representation import named_operands
from qiskit_bch._series.bch import BchTheorem, bch_degrees, symmetric_factors
from qiskit_bch._series.measures import measure_for
from qiskit_bch._series.operands import checked_order
from qiskit_bch._series.polynomial import TruncationBound
from qiskit_bch._series.zassenhaus import ZassenhausTheorem, zassenhaus_degrees

MAX_ORDER = 16


def bch_bound(
    operands: list[Any] | tuple[Any, ...], order: int, *, split: bool = False
) -> TruncationBound:
    """Bound the error of the BCH series cut after m = ``order`` terms.

    For skew-Hermitian A, B, ... and every real t, in the spectral norm,

        ‖e^(tA) e^(tB) ... - exp(t Φ_1 + ... + t^m Φ_m)‖ ≤ bound(t),

    with Φ_n from :func:`bch_terms`. Order 1 is the Lie–Trotter bound. The theorem is from Arnal,
    Casas and Ruiz-Benito, "Error bounds for the truncated Baker–Campbell–Hausdorff and Zassenhaus
    formulas in unitary problems".

    Args:
        operands: A, B, ... from left to right: elements of one free algebra, skew-Hermitian NumPy
            arrays, or skew-Hermitian SparsePauliOps. A Hamiltonian H enters as ``-1j * H``.
        order: From 1 to 16.
        split: Whether to give each basis bracket a norm of its own (the paper's B_2) rather than
            keep sums under one norm (B_1). The result is still a bound, and never a smaller one
            where norms are exact.

    Returns:
        A polynomial in |t|, from degree m + 1 to at most max(2, m² - 1).

    Example:
        >>> from qiskit_bch import free_generators
        >>> print(bch_bound(free_generators("A", "B"), 2, split=True))
        (‖[A,[A,B]]‖/4 + ‖[B,[A,B]]‖/12) |t|^3
    """
    order = checked_order(order, MAX_ORDER)
    measure = measure_for(named_operands(operands), split)
    return TruncationBound(
        bch_degrees(order),
        measure,
        lambda: BchTheorem(measure.algebra, measure.elements, order, measure.pieces),
    )


def symmetric_bch_bound(A: Any, B: Any, order: int, *, split: bool = False) -> TruncationBound:
    """Bound the error of the symmetric BCH series cut after the odd degree p = ``order``.

    For skew-Hermitian A and B and every real t, in the spectral norm,

        ‖e^(tA/2) e^(tB) e^(tA/2) - exp(t W_1 + t³ W_3 + ... + t^p W_p)‖ ≤ bound(t),

    with W_n from :func:`symmetric_bch_terms`. Order 1 bounds Strang splitting.

    Args:
        A: The outer operand, as in :func:`bch_bound`. A Hamiltonian H enters as ``-1j * H``.
        B: The inner operand.
        order: Odd, from 1 to 15.
        split: As in :func:`bch_bound`.

    Returns:
        A polynomial in |t|, from degree p + 2 to at most max(3, p² + p - 2).

    Example:
        >>> from qiskit_bch import free_generators
        >>> print(symmetric_bch_bound(*free_generators("A", "B"), 1))
        (‖[A,[A,B]]‖/24 + ‖[B,[A,B]]‖/12) |t|^3
    """
    order = checked_order(order, MAX_ORDER)
    if order % 2 == 0:
        raise ValueError(f"order must be odd, got {order}: order={order - 1} is the same series")
    measure = measure_for({"A": A, "B": B}, split)
    factors = symmetric_factors(measure.algebra, *measure.elements)
    return TruncationBound(
        bch_degrees(order, palindromic=True),
        measure,
        lambda: BchTheorem(measure.algebra, factors, order, measure.pieces, palindromic=True),
    )


def zassenhaus_bound(A: Any, B: Any, order: int, *, split: bool = False) -> TruncationBound:
    """Bound the error of the Zassenhaus product cut after C_q, q = ``order``.

    For skew-Hermitian A and B and every real t, in the spectral norm,

        ‖e^(t(A+B)) - e^(tA) e^(tB) exp(t² C_2) ... exp(t^q C_q)‖ ≤ bound(t),

    with C_n from :func:`zassenhaus_terms`. Up to q = 3 this is the bound of Arnal, Casas and
    Ruiz-Benito. From q = 4 on theirs can fall below the error, and this adds the terms it omits.

    Args:
        A: The left operand, as in :func:`bch_bound`. A Hamiltonian H enters as ``-1j * H``.
        B: The right operand.
        order: From 1 (Lie–Trotter) to 16.
        split: As in :func:`bch_bound`.

    Returns:
        A polynomial in |t|, from degree q + 1 up.

    Example:
        >>> from qiskit_bch import free_generators
        >>> print(zassenhaus_bound(*free_generators("A", "B"), 2))
        (‖[A,[A,B]]‖/6 + ‖[B,[A,B]]‖/3) |t|^3
    """
    order = checked_order(order, MAX_ORDER)
    measure = measure_for({"A": A, "B": B}, split)
    a, b = measure.elements
    return TruncationBound(
        zassenhaus_degrees(order), measure, lambda: ZassenhausTheorem(measure.algebra, a, b, order)
    )
