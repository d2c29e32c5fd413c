"""Bounds from computing both sides, with all that the computation loses counted."""

from qiskit_bch._certificates.prover import Prover

PROVERS: tuple[type[Prover], ...] = ()
