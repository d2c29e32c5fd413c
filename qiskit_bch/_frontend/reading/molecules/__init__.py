"""Molecules: from the integrals in an FCIDUMP file to qubits."""
