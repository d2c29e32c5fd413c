"""Pauli sums on a lattice, where strings that differ by a translation share their work."""
