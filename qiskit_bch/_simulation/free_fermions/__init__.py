"""Chains that are free fermions, such as Ising's and XY, at any length."""

from qiskit_bch._simulation.free_fermions.simulator import FreeFermions

__all__ = ["FreeFermions"]
