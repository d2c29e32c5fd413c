"""A molecule as its integrals over real, restricted orbitals, and its Hartree–Fock state."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_LEAST_GAIN = 1e-9  # in hartrees; less than this is rounding


class Entries(NamedTuple):
    """A sparse tensor: ``values[k]`` stands at ``indices[:, k]``."""

    indices: NDArray[np.int64]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Molecule:
    """H = constant + Σ h_pq E_pq + Σ (pq|rs) (E_pq E_rs - δ_qr E_ps) / 2.

    E_pq moves an electron of either spin from orbital q to orbital p. The tensors hold every order
    of their indices. ``symmetries`` names each orbital's representation, if the file does.
    """

    num_orbitals: int
    constant: float
    one_electron: Entries
    two_electron: Entries
    symmetries: tuple[str, ...]

    def hartree_fock_label(self, spin_up: int, spin_down: int) -> str:
        """Return the filled qubits, with qubit 0 rightmost. Orbital p holds 2p (up) and 2p + 1."""
        filled = (np.arange(self.num_orbitals)[:, None] < [spin_up, spin_down]).astype(int)
        if 1 < len(set(self.symmetries)) == len(list(groupby(self.symmetries))):
            self._relax(filled)  # Molpro and Psi4 list the orbitals by symmetry, not by energy.
        return "".join(map(str, filled.ravel()[::-1]))

    def _relax(self, filled: NDArray[np.int64]) -> None:
        """Exchange the electrons of two orbitals for as long as that lowers the energy."""
        size = self.num_orbitals
        core, (coulomb, exchange) = np.zeros(size), np.zeros((2, size, size))
        (p, q), values = self.one_electron
        core[p[p == q]] = values[p == q]
        (p, q, r, s), values = self.two_electron
        for matrix, chosen in (coulomb, (p == q) & (r == s)), (exchange, (p == s) & (q == r)):
            matrix[p[chosen], r[chosen]] = values[chosen]
        while True:
            change = _change_by_exchange(core, coulomb, filled.sum(axis=1))
            for one_spin in filled.T:
                change += _change_by_exchange(np.zeros(size), -exchange, one_spin)
            if not change.min() < -_LEAST_GAIN * max(1, np.abs(change).max()):
                return
            pair = list(np.unravel_index(change.argmin(), change.shape))
            filled[pair] = filled[pair[::-1]]


def _change_by_exchange(linear: np.ndarray, quadratic: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Return, at [p, q], how linear·n + n·quadratic·n / 2 changes if n_p and n_q are swapped."""
    moved, slope, own = n - n[:, None], linear + quadratic @ n, quadratic.diagonal()
    return moved * (slope[:, None] - slope) + moved**2 * ((own[:, None] + own) / 2 - quadratic)


def summed(indices: NDArray[np.int64], values: NDArray[np.float64]) -> Entries:
    """Add up the values that stand at equal indices, and leave out exact zeros."""
    distinct, group = distinct_columns(indices)
    sums = np.bincount(group, values, distinct.shape[1])
    return Entries(distinct[:, sums != 0], sums[sums != 0])


def distinct_columns(indices: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the distinct columns, and which of them each column is. ``np.unique`` is slower."""
    order = np.lexsort(indices)
    is_first = np.diff(indices[:, order], prepend=-2).any(axis=0)
    group = np.empty_like(order)
    group[order] = np.cumsum(is_first) - 1
    return indices[:, order[is_first]], group
