"""The blocks of basis states that a Hamiltonian connects, and the matrices of runs on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._simulation.bases.reach import StateIndex
from qiskit_bch._simulation.bases.runs import Bits, Run

Places = NDArray[np.int32]

MAX_PAIRS = 25_000_000  # Of states, over all distinct runs: 12 bytes each, held twice.
# Runs that are proportional to this many bits share their entries. The difference is counted.
_SHAPE_BITS = 46
_DUST = 2.0**-44


class Coupling(NamedTuple):
    """The entries ⟨second|A|first⟩ = ``values[which]`` of a run, for first ≤ second.

    They are those that stay within blocks, to within ``noise`` in norm. ``leak`` is the largest
    entry that leaves a block.
    """

    first: Places
    second: Places
    which: Places
    values: Floats
    imaginary: bool
    noise: float
    leak: float


class Restricted(NamedTuple):
    """The entries of a sum that stay within blocks, to within ``noise`` in norm.

    Those that leave a block have a norm of at most ``leak``.
    """

    matrix: sparse.csr_array
    noise: float
    leak: float


class Blocks:
    """Basis states, where block k is ``states[starts[k]:starts[k + 1]]``."""

    def __init__(self, states: Bits, labels: Indices) -> None:
        order = np.argsort(labels, kind="stable")
        self.states, self._labels = states[order], labels[order]
        self.sizes = np.bincount(labels)
        self.starts = np.concatenate(([0], np.cumsum(self.sizes)))
        self._index = StateIndex(self.states)
        self._couplings: dict[bytes, Coupling] = {}

    def places(self, states: Bits) -> Indices:
        """Return where each state is, or -1."""
        return self._index.places(states)

    def coupling(self, run: Run) -> tuple[Coupling, float]:
        """Return some entries, and the weight that they have in the run."""
        weight = float(run.coeffs[np.argmax(np.abs(run.coeffs))]) or 1.0
        fractions, exponents = np.frexp(run.coeffs / weight)
        shape = np.ldexp(np.round(np.ldexp(fractions, _SHAPE_BITS)), exponents - _SHAPE_BITS)
        key = b"".join([run.flips.tobytes(), run.phases.tobytes(), shape.tobytes()])
        if key not in self._couplings:
            if sum(len(each.first) for each in self._couplings.values()) > MAX_PAIRS:
                self._couplings.clear()
            self._couplings[key] = self._couple(run._replace(coeffs=shape))
        return self._couplings[key], weight

    def restricted(self, runs: Sequence[Run]) -> Restricted:
        """Return the matrix of the sum of some runs."""
        rows, columns = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
        values: list[NDArray[np.inexact]] = [np.zeros(0)]
        noise = leak = 0.0
        pairs = 0
        for run in runs:
            coupling, weight = self.coupling(run)
            if (pairs := pairs + len(coupling.first)) > MAX_PAIRS:
                raise OverBudget(f"the sector's matrix has more than {MAX_PAIRS:,} entries")
            share = (0.5 if run.is_diagonal else 1) * (1j if run.imaginary else 1)
            rows.append(coupling.second)
            columns.append(coupling.first)
            values.append(share * weight * coupling.values[coupling.which])
            noise += abs(weight) * coupling.noise
            leak += abs(weight) * coupling.leak
        places = np.concatenate(rows), np.concatenate(columns)
        lower = sparse.csr_array((np.concatenate(values), places), (len(self.states),) * 2)
        return Restricted(sparse.csr_array(lower + lower.conj().T), noise, leak)

    def _couple(self, run: Run) -> Coupling:
        entries, size = run.entries(self.states), float(np.abs(run.coeffs).sum())
        first = second = np.flatnonzero(np.abs(entries) > _DUST * size)
        # A run has one entry in each column, so the norm of what is left out is its largest entry.
        noise = (_DUST + 2.0 ** (1 - _SHAPE_BITS) + 2 * len(run.coeffs) * UNIT_ROUNDOFF) * size
        leak = 0.0
        if not run.is_diagonal:
            second = self.places(self.states[first] ^ run.flips)
            leaves = (second < 0) | (self._labels[second] != self._labels[first])
            leak = float(np.abs(entries[first[leaves]]).max(initial=0))
            kept = ~leaves & (first < second)
            first, second = first[kept], second[kept]
        values, which = np.unique(entries[first], return_inverse=True)
        first32, second32, which32 = (each.astype(np.int32) for each in (first, second, which))
        return Coupling(first32, second32, which32, values, run.imaginary, noise, leak)
