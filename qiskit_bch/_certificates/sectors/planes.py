"""Runs as plane rotations, applied to the states of one block."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._algebra.pauli.jit import kernel
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._algebra.pauli.work import OverBudget
from qiskit_bch._certificates.sectors.blocks import MAX_PAIRS, Blocks, Coupling, Places
from qiskit_bch._certificates.sectors.runs import Run

Matrix = NDArray[np.complex128]

_CACHED_ENTRIES = 1 << 15  # Columns are rotated a few at a time, to stay in the cache.
# Units of work: for a run on one block, for a pair of states, and for each of its columns.
_RUN_COST = 50
_PAIR_COST = 6
_COLUMN_COST = 0.8


class PlaneRotations:
    """The product of some runs, without their entries that leave a block."""

    class Leaks(Exception):
        """A run has an entry that leaves a block, and is too large to leave out."""

    def __init__(self, blocks: Blocks, runs: Sequence[Run], weak: float = math.inf) -> None:
        self._starts = blocks.starts
        offsets: dict[int, int] = {}
        distinct: list[Coupling] = []
        rows, angles, degrees = [], [np.zeros(0)], [np.zeros(0, np.int8)]
        pairs = tabled = 0
        self._losses: dict[int, float] = {}
        self._pair_counts = np.zeros(len(blocks.sizes))
        for run in runs:
            coupling, weight, loss = blocks.coupling(run)
            if abs(weight) * coupling.leak > weak:
                raise self.Leaks
            if id(coupling) not in offsets:
                offsets[id(coupling)] = pairs
                distinct.append(coupling)
                pairs += len(coupling.first)
            start = offsets[id(coupling)]
            rows.append((start, start + len(coupling.first), tabled, run.imaginary))
            angles.append(weight * coupling.values)
            degrees.append(np.full(len(coupling.values), run.degree, np.int8))
            tabled += len(coupling.values)
            if pairs + 2 * tabled > MAX_PAIRS:
                raise OverBudget(f"a step rotates more than {MAX_PAIRS:,} pairs of states")
            self._pair_counts += np.diff(np.searchsorted(coupling.first, blocks.starts))
            angle_error = (2 * run.degree + 4) * UNIT_ROUNDOFF * np.abs(run.coeffs).sum()
            self._losses[run.degree] = self._losses.get(run.degree, 0) + loss + float(angle_error)
        self._runs = np.array(rows, np.int64).reshape(-1, 4)
        self._angles, self._degrees = np.concatenate(angles), np.concatenate(degrees)
        self._pairs = [
            np.concatenate([np.zeros(0, np.int32), *(coupling[k] for coupling in distinct)])
            for k in range(3)
        ]
        self._turns: tuple[float, Floats, Floats] | None = None

    def work(self, columns: Indices | int) -> float:
        """Return the work of applying this to so many columns in each block."""
        pairs = np.sum(self._pair_counts * (_PAIR_COST + _COLUMN_COST * columns))
        return float(pairs + _RUN_COST * len(self._runs) * len(self._pair_counts))

    def error(self, tau: float, columns: int) -> float:
        """Bound the norm of what is left out and rounded, on orthonormal columns.

        By Duhamel's formula, a part B left out of a run costs at most |τ|^d ‖BP‖. Each rotation
        rounds each column by a few units.
        """
        lost = sum(loss * abs(tau) ** degree for degree, loss in self._losses.items())
        return lost + 8 * UNIT_ROUNDOFF * len(self._runs) * columns**0.5

    def applied(self, tau: float, block: int, columns: Matrix, times: int = 1) -> Matrix:
        if not len(self._runs):
            return columns
        turns = self._turns
        if turns is None or turns[0] != tau:
            angles = self._angles * tau ** self._degrees.astype(float)
            turns = self._turns = tau, np.cos(angles), np.sin(angles)
        size, count = columns.shape
        low, result = int(self._starts[block]), np.empty((size, count), complex)
        width = max(32, _CACHED_ENTRIES // size // 8 * 8)
        for first in range(0, count, width):
            part = columns[:, first : first + width]
            planes = np.stack([part.real, part.imag], axis=1).reshape(2 * size, -1).copy()
            for _ in range(times):
                _rotate(self._runs, *self._pairs, *turns[1:], low, planes)
            result[:, first : first + width] = planes[::2] + 1j * planes[1::2]
        return result


@kernel
def _rotate(
    runs: Indices,
    first: Places,
    second: Places,
    which: Places,
    cosines: Floats,
    sines: Floats,
    low: int,
    planes: Floats,
) -> None:
    """Rows 2k and 2k + 1 of ``planes`` hold the real and imaginary parts for state ``low`` + k."""
    for run in range(len(runs)):
        pair, end, table, imaginary = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        above = end
        while pair < above:
            middle = (pair + above) // 2
            pair, above = (middle + 1, above) if first[middle] < low else (pair, middle)
        while pair < end and 2 * (first[pair] - low) < len(planes):
            a, b = 2 * (first[pair] - low), 2 * (second[pair] - low)
            cos, sin = cosines[table + which[pair]], sines[table + which[pair]]
            for half in range(1 if a == b else 2):
                # exp(-iθY) mixes like parts of the two states, and exp(-iθX) unlike parts.
                p, q = (b + half, a + half) if imaginary else (b, a + 1) if half else (a, b + 1)
                ones, others = planes[np.uint64(p)], planes[np.uint64(q)]
                for k in range(len(ones)):
                    one, other = ones[k], others[k]
                    ones[k], others[k] = cos * one + sin * other, cos * other - sin * one
            pair += 1
