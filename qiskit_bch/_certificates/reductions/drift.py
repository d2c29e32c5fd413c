"""How far the product Q of an expansion is from the identity."""

from collections import Counter
from collections.abc import Callable

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.expansion.recurrence import Expansion
from qiskit_bch._certificates.rounding import Polynomial


def drift_of(expansion: Expansion, norm_of: Callable[[PauliSum], float]) -> Polynomial:
    """Bound ‖(Q(s) - 1)P‖ ≤ ∫₀^|s| ‖M P‖, where ``norm_of`` bounds ‖x P‖ for a projector P.

    It holds since (Q⁻¹)' = -Q⁻¹M, and ‖(Q - 1)P‖ = ‖(1 - Q⁻¹)P‖.
    """
    sizes = Counter(expansion.tails)
    sizes.update({j: norm_of(term) + term.rounding for j, term in enumerate(expansion.terms)})
    return {degree + 1: size / (degree + 1) for degree, size in sizes.items()}
