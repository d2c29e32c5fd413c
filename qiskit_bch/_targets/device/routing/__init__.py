"""Bringing the qubits of each rotation together, on the edges of a device."""
