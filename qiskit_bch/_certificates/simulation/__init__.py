"""Bounds from computing both sides, with all that the computation loses counted."""

from qiskit_bch._certificates.prover import Prover
from qiskit_bch._certificates.simulation.matrices import MatrixProver
from qiskit_bch._certificates.simulation.networks.prover import NetworkProver
from qiskit_bch._certificates.simulation.propagation import PropagationProver
from qiskit_bch._certificates.simulation.vectors import VectorProver

PROVERS: tuple[type[Prover], ...] = (VectorProver, MatrixProver, NetworkProver, PropagationProver)
