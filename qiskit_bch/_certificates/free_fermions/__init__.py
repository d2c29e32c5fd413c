"""The true error of chains that are free fermions, such as Ising's and XY, at any length."""

from qiskit_bch._certificates.free_fermions.prover import FreeFermionProver
from qiskit_bch._certificates.prover import Prover

PROVERS: tuple[type[Prover], ...] = (FreeFermionProver,)
