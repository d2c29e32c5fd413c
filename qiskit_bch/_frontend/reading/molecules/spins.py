"""How Molpro and Qiskit Nature tell the spins of unrestricted orbitals apart in an FCIDUMP.

Indices and modes have a column for each row of the file, and count from 1, with 0 for none.
Orbital p has mode 2p - 1 for spin up, and 2p for spin down.
"""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]

BLOCKS = "(↑↑|↑↑), (↓↓|↓↓), (↑↑|↓↓), h↑ and h↓, each ended by '0.0 0 0 0 0'"
# For each of Molpro's blocks, and for the constant after them: its rank, and which indices are up.
BLOCK_RANKS = np.array([4, 4, 4, 2, 2, 0])
_IS_UP = np.array([[1, 1, 1, 1], [0, 0, 0, 0], [1, 1, 0, 0], [1, 1, 0, 0], [0] * 4, [0] * 4])


def modes_of_blocks(indices: Indices, blocks: Indices) -> Indices:
    """Molpro lists the ``BLOCKS`` in turn."""
    return np.where(indices > 0, 2 * indices - _IS_UP[blocks].T, 0)


def modes_of_halves(indices: Indices, num_orbitals: int) -> Indices:
    """Qiskit Nature counts all orbitals with spin up, and then all with spin down."""
    modes = np.where(indices > num_orbitals, 2 * (indices - num_orbitals), 2 * indices - 1)
    return np.where(indices > 0, modes, 0)


def flips_spin(modes: Indices) -> NDArray[np.bool_]:
    """Tell which rows move an electron from one spin to the other."""
    sources, ends = modes[::2], modes[1::2]
    return np.asarray(((ends > 0) & (sources % 2 != ends % 2)).any(axis=0))
