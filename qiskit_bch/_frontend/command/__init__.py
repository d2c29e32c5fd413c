"""The ``qiskit-bch`` command."""
