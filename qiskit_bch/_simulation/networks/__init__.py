"""Tensor networks without loops: matrix product states, and trees for sparse lattices."""

from qiskit_bch._simulation.networks.simulator import TensorNetworks

__all__ = ["TensorNetworks"]
