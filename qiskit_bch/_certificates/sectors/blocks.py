"""The blocks of basis states that a Hamiltonian connects, and its matrix on them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import BLOCK, Floats, Indices, block_count
from qiskit_bch._algebra.pauli.work import Budget, OverBudget
from qiskit_bch._certificates.sectors.runs import Bits, Run

Places = NDArray[np.int32]

MAX_PAIRS = 25_000_000  # Of states, over all distinct runs: 12 bytes each, held twice.
_MAX_STATE_WORDS = 20_000_000
# Runs that are proportional to this many bits share their entries. The difference is counted.
_SHAPE_BITS = 46
_DUST = 2.0**-44
# Units of work.
_CALL_COST = 40_000
_ENTRY_COST = 3
_LOOKUP_COST = 40


class Coupling(NamedTuple):
    """The entries ⟨second|A|first⟩ = ``values[which]`` of a run, for first ≤ second.

    They stay within blocks. On the blocks, they differ from A by at most ``loss`` in norm, of
    which ``leak`` is the largest entry that leaves a block.
    """

    first: Places
    second: Places
    which: Places
    values: Floats
    imaginary: bool
    loss: float
    leak: float


class Blocks:
    """Basis states, where block k is ``states[starts[k]:starts[k + 1]]``."""

    def __init__(self, hamiltonian: Sequence[Run], states: Bits, labels: Indices) -> None:
        order = np.argsort(labels, kind="stable")
        self._hamiltonian, self.states, self._labels = hamiltonian, states[order], labels[order]
        self.sizes = np.bincount(labels)
        self.starts = np.concatenate(([0], np.cumsum(self.sizes)))
        self.cubes = float(np.sum(self.sizes**3.0))
        self._index = _Index(self.states)
        self._couplings: dict[bytes, Coupling] = {}
        self._spectra: dict[int, tuple[Floats, NDArray[np.inexact]]] = {}
        self.matrix = self._matrix()

    @classmethod
    def of_all_states(
        cls, hamiltonian: Sequence[Run], links: Sequence[Run], weak: float, budget: Budget
    ) -> "Blocks":
        """Split all states, of up to 32 qubits, by the entries of ``links`` that pass ``weak``."""
        used = 0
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
        return cls(hamiltonian, states[:, None], labels)

    @classmethod
    def of_sector(
        cls,
        hamiltonian: Sequence[Run],
        links: Sequence[Run],
        weak: float,
        budget: Budget,
        start: Bits,
        max_states: int,
    ) -> "Blocks":
        """Return the one block that ``links`` reach from ``start``, which is its first state."""
        links = [run for run in links if not run.is_diagonal and np.abs(run.coeffs).sum() > weak]
        states = newest = start[None]
        while len(newest):
            reached, waiting = [states], 0
            for run in links:
                budget.spend(_entry_work(run, len(newest)))
                reached.append(newest[np.abs(run.entries(newest)) > weak] ^ run.flips)
                waiting += len(reached[-1])
                if waiting > max_states or run is links[-1]:
                    budget.spend(_LOOKUP_COST * (waiting + len(reached[0])))
                    reached, waiting = [_distinct(np.concatenate(reached))], 0
                    if len(reached[0]) > max_states or reached[0].size > _MAX_STATE_WORDS:
                        raise OverBudget(f"the sector has more than {max_states:,} states")
            states, newest = reached[0], reached[0][len(states) :]
        return cls(hamiltonian, states, np.zeros(len(states), np.int64))

    def places(self, states: Bits) -> Indices:
        """Return where each state is, or -1."""
        return self._index.places(states)

    def coupling(self, run: Run) -> tuple[Coupling, float, float]:
        """Return entries C, a weight w, and a bound on ‖(A - wC)P‖ for the projector P on all."""
        weight = float(run.coeffs[np.argmax(np.abs(run.coeffs))]) or 1.0
        fractions, exponents = np.frexp(run.coeffs / weight)
        shape = np.ldexp(np.round(np.ldexp(fractions, _SHAPE_BITS)), exponents - _SHAPE_BITS)
        key = b"".join([run.flips.tobytes(), run.phases.tobytes(), shape.tobytes()])
        if key not in self._couplings:
            if sum(len(each.first) for each in self._couplings.values()) > MAX_PAIRS:
                self._couplings.clear()
            self._couplings[key] = self._couple(run._replace(coeffs=shape))
        coupling = self._couplings[key]
        loss = coupling.loss + 2.0 ** (1 - _SHAPE_BITS) * np.abs(shape).sum()
        return coupling, weight, float(abs(weight) * loss)

    def _matrix(self) -> tuple[sparse.csr_array, float]:
        """Return H without the entries that leave a block, and a bound on what it lacks there."""
        rows, columns, values = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)], [np.zeros(0)]
        loss, pairs = 0.0, 0
        for run in self._hamiltonian:
            coupling, weight, lost = self.coupling(run)
            if (pairs := pairs + len(coupling.first)) > MAX_PAIRS:
                raise OverBudget(f"the sector's matrix has more than {MAX_PAIRS:,} entries")
            share = (0.5 if run.is_diagonal else 1) * (1j if run.imaginary else 1)
            rows.append(coupling.second)
            columns.append(coupling.first)
            values.append(share * weight * coupling.values[coupling.which])
            loss += lost
        places = np.concatenate(rows), np.concatenate(columns)
        lower = sparse.csr_array((np.concatenate(values), places), (len(self.states),) * 2)
        return sparse.csr_array(lower + lower.conj().T), loss

    @cached_property
    def radius(self) -> float:
        """An upper bound on ‖H‖."""
        return float(sum(np.abs(run.coeffs).sum() for run in self._hamiltonian))

    def spectrum(self, block: int) -> tuple[Floats, NDArray[np.inexact]]:
        if block not in self._spectra:
            rows = slice(*self.starts[block : block + 2])
            self._spectra[block] = np.linalg.eigh(self.matrix[0][rows, rows].toarray())
        return self._spectra[block]

    def _couple(self, run: Run) -> Coupling:
        entries, size = run.entries(self.states), float(np.abs(run.coeffs).sum())
        first = second = np.flatnonzero(np.abs(entries) > _DUST * size)
        # A run has one entry in each column, so the norm of what is left out is its largest entry.
        noise, leak = (_DUST + 2 * len(run.coeffs) * UNIT_ROUNDOFF) * size, 0.0
        if not run.is_diagonal:
            second = self.places(self.states[first] ^ run.flips)
            leaves = (second < 0) | (self._labels[second] != self._labels[first])
            leak = float(np.abs(entries[first[leaves]]).max(initial=0))
            kept = ~leaves & (first < second)
            first, second = first[kept], second[kept]
        values, which = np.unique(entries[first], return_inverse=True)
        first32, second32, which32 = (each.astype(np.int32) for each in (first, second, which))
        return Coupling(first32, second32, which32, values, run.imaginary, noise + leak, leak)


def packed_state(bits: Sequence[int]) -> Bits:
    padded = np.zeros(BLOCK * block_count(len(bits)), np.uint8)
    padded[: len(bits)] = bits
    return np.packbits(padded, bitorder="little").view("<u4").astype(np.uint32)


class _Index:
    """Finds states among sorted keys."""

    def __init__(self, states: Bits) -> None:
        keys = _keys(states)
        self._order = np.argsort(keys)
        self._keys = keys[self._order]

    def places(self, states: Bits) -> Indices:
        keys = _keys(states)
        found = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[found] == keys, self._order[found], -1)


def _keys(states: Bits) -> NDArray[np.generic]:
    """View each state as one value that can be sorted."""
    kind = {1: "u4", 2: "u8"}.get(states.shape[1], f"S{4 * states.shape[1]}")
    return np.ascontiguousarray(states).view(kind).ravel()


def _distinct(states: Bits) -> Bits:
    """Keep the first copy of each state, in order."""
    return states[np.sort(np.unique(_keys(states), return_index=True)[1])]


def _entry_work(run: Run, states: int) -> float:
    return _CALL_COST + _ENTRY_COST * states * (len(run.coeffs) + 2) * len(run.flips)
