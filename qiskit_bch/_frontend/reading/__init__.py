"""Read a Hamiltonian from a file in one of the formats that people save them in.

``reader`` gets the text, and ``formats`` recognises it. One of the ``layouts`` then finds each
term's parts, and ``terms`` reads and collects them. Integrals go to ``molecules`` instead.
"""

from qiskit_bch._frontend.reading.reader import (
    hartree_fock_label,
    read_hamiltonian,
    read_observable,
)

__all__ = ["hartree_fock_label", "read_hamiltonian", "read_observable"]
