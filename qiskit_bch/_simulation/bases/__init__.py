"""Bases on which columns of amplitudes are held: a register of qubits, or conserved blocks."""
