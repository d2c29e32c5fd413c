"""The blocks of basis states that a Hamiltonian connects, and its matrix on them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._algebra.pauli.work import OverBudget
from qiskit_bch._certificates.sectors.reach import StateIndex
from qiskit_bch._certificates.sectors.runs import Bits, Run

Places = NDArray[np.int32]

MAX_PAIRS = 25_000_000  # Of states, over all distinct runs: 12 bytes each, held twice.
# Runs that are proportional to this many bits share their entries. The difference is counted.
_SHAPE_BITS = 46
_DUST = 2.0**-44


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
        self._index = StateIndex(self.states)
        self._couplings: dict[bytes, Coupling] = {}
        self._spectra: dict[int, tuple[Floats, NDArray[np.inexact]]] = {}
        self.matrix = self._matrix()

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
        rows, columns = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
        values: list[NDArray[np.inexact]] = [np.zeros(0)]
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
