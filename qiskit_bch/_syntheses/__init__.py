"""Formulas as Qiskit's syntheses: ours for emitting, and any other's for reading."""
