"""Formulas for a large diagonal part and a small rest."""

from qiskit_bch._planning.families.molecular.proposing import has_settled, propose

__all__ = ["has_settled", "propose"]
