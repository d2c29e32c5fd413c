"""A molecule as its integrals over real spin orbitals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Relative to the largest integral: how far two statements of one integral may differ.
ROUNDING_LEVEL = 1e-8


class MoleculeError(ValueError):
    """Integrals that give no operator, wherever they came from."""


class Entries(NamedTuple):
    """A sparse tensor: ``values[k]`` stands at ``indices[:, k]``."""

    indices: NDArray[np.int64]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Molecule:
    """H = constant + Σ h_PQ E_PQ + Σ (PQ|RS) (E_PQ E_RS - δ_QR E_PS) / 2.

    E_PQ moves an electron from mode Q to mode P. Until they are reordered, orbital p has the
    modes 2p (spin up) and 2p + 1. The tensors hold every order of their indices.
    """

    num_modes: int
    constant: float
    one_electron: Entries
    two_electron: Entries


def for_both_spins(entries: Entries) -> Entries:
    """Turn integrals over restricted orbitals into those over their modes."""
    # Equal spins come first, so that both spins add up their terms in one order, to the same bits.
    pairs = [[0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 1, 1], [1, 1, 0, 0]]
    spins = np.array(pairs if len(entries.indices) == 4 else [[0, 0], [1, 1]])
    indices = np.hstack([2 * entries.indices + each[:, None] for each in spins])
    return Entries(indices, np.tile(entries.values, len(spins)))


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
