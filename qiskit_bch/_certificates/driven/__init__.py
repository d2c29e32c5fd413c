"""Bounds for a Hamiltonian that depends on time, and over a range of times."""

from qiskit_bch._certificates.driven.expansion import DrivenExpansionProver
from qiskit_bch._certificates.prover import Prover

PROVERS: tuple[type[Prover], ...] = (DrivenExpansionProver,)
