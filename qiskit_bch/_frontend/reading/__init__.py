"""Read a Hamiltonian from a file in one of the formats that people save them in."""

from qiskit_bch._frontend.reading.reader import hartree_fock_label, read_hamiltonian

__all__ = ["hartree_fock_label", "read_hamiltonian"]
