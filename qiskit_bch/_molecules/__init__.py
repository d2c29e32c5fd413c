"""A molecule as its integrals, with its determinants and its map to qubits."""
