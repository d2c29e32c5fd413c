"""Measuring a circuit on Aer, against a reference that shares no code with the certificates."""
