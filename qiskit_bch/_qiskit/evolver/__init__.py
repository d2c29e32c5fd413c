"""A certified evolver for qiskit-algorithms."""
