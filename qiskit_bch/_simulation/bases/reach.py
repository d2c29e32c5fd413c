"""Finding sectors: the sets of basis states that a Hamiltonian's entries connect.

This finds whatever diagonal quantity is conserved, in any encoding: the electron number, the spin
projection, and the Pauli symmetries made of Z.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import BLOCK, LOW_HALF, Indices, block_count
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import SECOND, Budget, OverBudget
from qiskit_bch._simulation.bases.runs import Bits, Run

SEARCH_WORK = 4 * SECOND
# Entries this far below the largest connect nothing, at a counted price. Where the energies of a
# sector are wanted, only rounding may be left out.
_WEAK, _ROUNDED = 1e-7, 1e-10
_MAX_STATE_WORDS = 20_000_000
# Units of work.
_CALL_COST = 40_000
_ENTRY_COST = 2
_LOOKUP_COST = 15


class Sector(NamedTuple):
    """For the projector P on ``states``, the runs' sum A has ‖(1 - P) A P‖ ≤ ``leak``."""

    states: Bits
    leak: float


def weak_entry(x: PauliSum, names_a_sector: bool) -> float:
    """Return the size that an entry must pass to connect two states: 0 if x is diagonal."""
    flips = x.terms.sum_per_term((x.terms.words & LOW_HALF) != 0) > 0
    largest = float(np.abs(x.coeffs[flips]).max(initial=0))
    return largest * (_ROUNDED if names_a_sector else _WEAK)


def all_sectors(
    qubits: Sequence[int], links: Sequence[Run], weak: float, budget: Budget
) -> tuple[Bits, Indices]:
    """Return the states of ``qubits`` and the links' qubits, of up to 32, and their sectors."""
    used = sum(1 << qubit for qubit in qubits)
    for run in links:
        used |= int(run.flips[0] | np.bitwise_or.reduce(run.phases[:, 0]))
    budget.spend(sum(_entry_work(run, 1 << used.bit_count()) for run in links))
    states = np.zeros(1, np.uint32)
    for bit in (1 << qubit for qubit in range(BLOCK) if used >> qubit & 1):
        states = np.concatenate([states, states | bit])
    labels = np.arange(len(states))
    for run in (run for run in links if not run.is_diagonal):
        linked = np.flatnonzero(np.abs(run.entries(states[:, None])) > weak)
        ends = labels[linked], labels[np.searchsorted(states, states[linked] ^ run.flips[0])]
        if (ends[0] != ends[1]).any():
            graph = sparse.coo_array((np.ones(len(linked)), ends), (labels.max() + 1,) * 2)
            labels = connected_components(graph, directed=False)[1][labels]
    return states[:, None], labels


def sector_of(
    bits: Sequence[int], links: Sequence[Run], weak: float, budget: Budget, max_states: int
) -> Sector:
    """Return what ``links`` reach from a basis state, which comes first."""
    links = [run for run in links if not run.is_diagonal]
    leaks = np.zeros(len(links))
    states = newest = _packed(bits)[None]
    while len(newest):
        reached, waiting = [states], 0
        for place, run in enumerate(links):
            budget.spend(_entry_work(run, len(newest)))
            sizes = np.abs(run.entries(newest))
            leaks[place] = sizes.max(where=sizes <= weak, initial=leaks[place])
            reached.append(newest[sizes > weak] ^ run.flips)
            waiting += len(reached[-1])
            if waiting > max_states or place == len(links) - 1:
                budget.spend(_LOOKUP_COST * (waiting + len(reached[0])) * states.shape[1])
                reached, waiting = [_distinct(np.concatenate(reached))], 0
                if len(reached[0]) > max_states or reached[0].size > _MAX_STATE_WORDS:
                    raise OverBudget(f"the sector has more than {max_states:,} states")
        states, newest = reached[0], reached[0][len(states) :]
    # A run has one entry in each column, so its norm is its largest entry.
    rounding = sum(len(run.coeffs) * UNIT_ROUNDOFF * np.abs(run.coeffs).sum() for run in links)
    return Sector(states, float(leaks.sum() + rounding))


class StateIndex:
    """Finds states among sorted keys."""

    def __init__(self, states: Bits) -> None:
        keys = _keys(states)
        self._order = np.argsort(keys)
        self._keys = keys[self._order]

    def places(self, states: Bits) -> Indices:
        keys = _keys(states)
        found = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[found] == keys, self._order[found], -1)


def _packed(bits: Sequence[int]) -> Bits:
    padded = np.zeros(BLOCK * block_count(len(bits)), np.uint8)
    padded[: len(bits)] = bits
    return np.packbits(padded, bitorder="little").view("<u4").astype(np.uint32)


def _keys(states: Bits) -> NDArray[np.generic]:
    """View each state as one value that can be sorted."""
    kind = {1: "u4", 2: "u8"}.get(states.shape[1], f"S{4 * states.shape[1]}")
    return np.ascontiguousarray(states).view(kind).ravel()


def _distinct(states: Bits) -> Bits:
    """Keep the first copy of each state, in order."""
    if states.shape[1] > 1:
        return states[np.sort(np.unique(_keys(states), return_index=True)[1])]
    # Sorting each state with its place beside it is much quicker than a stable sort.
    tagged = np.sort(states[:, 0].astype(np.uint64) << 32 | np.arange(len(states), dtype=np.uint64))
    is_first = np.concatenate(([True], np.diff(tagged >> 32) != 0))
    return states[np.sort(tagged[is_first] & LOW_HALF)]


def _entry_work(run: Run, states: int) -> float:
    return _CALL_COST + _ENTRY_COST * states * (len(run.coeffs) + 2) * len(run.flips)
