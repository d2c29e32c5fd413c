"""Gates on one or two qubits, as matrices. On a pair, the first qubit is the left factor."""
