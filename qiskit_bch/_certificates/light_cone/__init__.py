"""Bounds on an observable, from how far the error of each step can reach it."""

from qiskit_bch._certificates.light_cone.prover import LightConeProver
from qiskit_bch._certificates.prover import Prover

PROVERS: tuple[type[Prover], ...] = (LightConeProver,)
