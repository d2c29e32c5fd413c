"""Layer 2: Qiskit gates, syntheses, transpiler plugins and the Aer check."""
