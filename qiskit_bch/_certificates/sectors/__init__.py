"""Bounds within the sectors that H conserves, and on energies."""

from qiskit_bch._certificates.prover import Prover
from qiskit_bch._certificates.sectors.charges import conservation_notes, conserves
from qiskit_bch._certificates.sectors.exact import EXACT_PROVERS
from qiskit_bch._certificates.sectors.expanded import EnergyExpansion, SectorExpansion

__all__ = ["PROVERS", "conservation_notes", "conserves"]

PROVERS: tuple[type[Prover], ...] = (*EXACT_PROVERS, EnergyExpansion, SectorExpansion)
