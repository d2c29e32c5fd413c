"""Sufficient conditions for the infinite series to converge."""

import math
from typing import Any

import numpy as np

from qiskit_bch._algebra.representation import represent

_ZASSENHAUS_RADIUS = 1.054
_STEPS = 2**19


def bch_converges(A: Any, B: Any) -> bool:
    """Return whether the norms of A and B prove that the BCH series of e^A e^B converges.

    With g(x) = 2 + (x/2)(1 - cot(x/2)) and the spectral norm, the test is

        2‖A‖ ≤ ∫ dx / g(x) from 2‖B‖ to 2π,

    or the same with A and B exchanged: the domain D_1 ∪ D_2 quoted by Arnal, Casas and
    Ruiz-Benito. False does not prove divergence. The truncation bounds hold either way.

    Args:
        A: A square NumPy array or a SparsePauliOp, with any time factor included.
        B: Another of the same kind and size.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> A, B = SparsePauliOp("Z", -1j), SparsePauliOp("X", -1j)
        >>> bch_converges(0.6 * A, 0.6 * B), bch_converges(A, B)
        (True, False)
    """
    a, b = _norms(A, B)
    return _in_first_domain(a, b) or _in_first_domain(b, a)


def zassenhaus_converges(A: Any, B: Any) -> bool:
    """Return whether the norms of A and B prove that the Zassenhaus product converges to e^(A+B).

    The test is ‖A‖ + ‖B‖ < 1.054 in the spectral norm, or that one operand is zero, as quoted by
    Arnal, Casas and Ruiz-Benito. False does not prove divergence. The truncation bounds hold
    either way.

    Args:
        A: The left operand, as in :func:`bch_converges`.
        B: The right operand.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> A, B = SparsePauliOp("Z", -1j), SparsePauliOp("X", -1j)
        >>> zassenhaus_converges(0.5 * A, 0.5 * B), zassenhaus_converges(0.6 * A, 0.6 * B)
        (True, False)
    """
    a, b = _norms(A, B)
    return a + b < _ZASSENHAUS_RADIUS or a == 0 or b == 0


def _norms(a: Any, b: Any) -> list[float]:
    concrete = represent({"A": a, "B": b})
    return [concrete.norm(x) for x in concrete.elements]


def _in_first_domain(a: float, b: float) -> bool:
    if b >= math.pi:
        return False
    # 1/g falls from 1 to 0, so the right-endpoint sum is below the integral, by under 2e-5.
    x, step = np.linspace(2 * b, 2 * math.pi, _STEPS + 1, retstep=True)
    half = x[1:-1] / 2
    return bool(2 * a <= step * np.sum(1 / (2 + half * (1 - 1 / np.tan(half)))))
