"""Bounds within the sectors that H conserves, and on energies."""

from qiskit_bch._certificates.prover import Prover
from qiskit_bch._formulas.formula import Formula

PROVERS: tuple[type[Prover], ...] = ()


def conservation_notes(formula: Formula) -> tuple[str, ...]:
    """Say whether the circuit conserves what H conserves."""
    return ()
