"""Layer 7: the free, Pauli and matrix Lie algebras, behind one protocol."""
