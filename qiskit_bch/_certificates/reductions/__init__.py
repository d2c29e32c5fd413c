"""Bounds on a formula from the expansion of a simpler one."""

from qiskit_bch._certificates.prover import Prover
from qiskit_bch._certificates.reductions.composition import CompositionProver
from qiskit_bch._certificates.reductions.dropped import DroppedTermsProver

PROVERS: tuple[type[Prover], ...] = (DroppedTermsProver, CompositionProver)
