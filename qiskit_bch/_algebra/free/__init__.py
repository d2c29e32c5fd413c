"""The free Lie algebra over the rationals."""

from qiskit_bch._algebra.free.generators import free_generators

__all__ = ["free_generators"]
