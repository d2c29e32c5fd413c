"""Tensor networks without loops: matrix product states, and trees for sparse lattices."""
