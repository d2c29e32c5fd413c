"""Layer 6: the series and their truncation bounds, on any of the algebras."""

from qiskit_bch._series.bounds import bch_bound, symmetric_bch_bound, zassenhaus_bound
from qiskit_bch._series.convergence import bch_converges, zassenhaus_converges
from qiskit_bch._series.terms import bch_terms, symmetric_bch_terms, zassenhaus_terms

__all__ = [
    "bch_bound",
    "bch_converges",
    "bch_terms",
    "symmetric_bch_bound",
    "symmetric_bch_terms",
    "zassenhaus_bound",
    "zassenhaus_converges",
    "zassenhaus_terms",
]
