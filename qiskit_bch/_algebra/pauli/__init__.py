"""Sums of Pauli strings on packed bits, with compiled kernels."""
