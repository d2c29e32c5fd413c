"""Runs as plane rotations, applied to the states of one block."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._formulas.rounding import evaluate
from qiskit_bch._numerics.jit import kernel
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._simulation.bases.blocks import MAX_PAIRS, Blocks, Coupling, Places
from qiskit_bch._simulation.bases.runs import Run
from qiskit_bch._simulation.dense import Matrix
from qiskit_bch._simulation.states import Amplitudes

_CACHED_ENTRIES = 1 << 15  # Columns are rotated a few at a time, to stay in the cache.
# Units of work: for a run on one block, for a pair of states, and for each of its columns.
_RUN_COST = 50
_PAIR_COST = 6
_COLUMN_COST = 0.8
_VECTOR_PAIR_COST = 3.5


class Leaks(Exception):
    """A run has an entry that leaves a block, and is too large to leave out."""


class PlaneRotations:
    """The product of some runs, without their entries that leave a block, for any step size."""

    def __init__(self, blocks: Blocks, runs: Sequence[Run], weak: float = math.inf) -> None:
        """Raises Leaks if such an entry is above ``weak``."""
        self.starts = blocks.starts
        self.losses: dict[int, float] = defaultdict(float)  # By the power of the step size.
        self.pair_counts = np.zeros(len(blocks.sizes))
        offsets: dict[int, int] = {}
        distinct: list[Coupling] = []
        rows, angles, degrees = [], [np.zeros(0)], [np.zeros(0, np.int8)]
        pairs = tabled = 0
        for run in runs:
            coupling, weight = blocks.coupling(run)
            if abs(weight) * coupling.leak > weak:
                raise Leaks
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
            self.pair_counts += np.diff(np.searchsorted(coupling.first, blocks.starts))
            self.losses[run.degree] += abs(weight) * (coupling.noise + coupling.leak)
            self.losses[run.degree] += (2 * run.degree + 4) * UNIT_ROUNDOFF * abs(run.coeffs).sum()
        self.runs = np.array(rows, np.int64).reshape(-1, 4)
        self.angles, self.degrees = np.concatenate(angles), np.concatenate(degrees)
        self.pairs = [
            np.concatenate([np.zeros(0, np.int32), *(getattr(each, name) for each in distinct)])
            for name in ("first", "second", "which")
        ]


class PlaneProduct:
    """Plane rotations at the step size ``tau``. They stand for a product ``deviation`` |τ| away."""

    def __init__(self, rotations: PlaneRotations, tau: float, deviation: float = 0.0) -> None:
        self._rotations, self._tau, self._deviation = rotations, tau, deviation

    def work(self, columns: Indices) -> Floats:
        rotations = self._rotations
        per_pair: Floats | float = _PAIR_COST + _COLUMN_COST * columns
        if self._is_vector(columns[0]):
            per_pair = _VECTOR_PAIR_COST
        return rotations.pair_counts * per_pair + _RUN_COST * len(rotations.runs)

    def error(self, columns: int) -> float:
        """By Duhamel's formula, a part B left out of a run costs at most |τ|^d ‖BP‖.

        Each rotation rounds each column by a few units.
        """
        rotations, length = self._rotations, abs(self._tau)
        lost = evaluate(rotations.losses, length) + self._deviation * length
        return lost + 8 * UNIT_ROUNDOFF * len(rotations.runs) * columns**0.5

    def applied(self, block: int, columns: Matrix, times: int) -> Matrix:
        rotations, (size, count) = self._rotations, columns.shape
        if self._is_vector(count):
            vector = columns[:, 0].astype(complex)
            for _ in range(times):
                _rotate_vector(rotations.runs, *rotations.pairs, *self._cosines_and_sines, vector)
            return vector[:, None]
        low, result = int(rotations.starts[block]), np.empty((size, count), complex)
        width = max(32, _CACHED_ENTRIES // size // 8 * 8)
        for first in range(0, count, width):
            part = columns[:, first : first + width]
            planes = np.stack([part.real, part.imag], axis=1).reshape(2 * size, -1).copy()
            for _ in range(times):
                _rotate(rotations.runs, *rotations.pairs, *self._cosines_and_sines, low, planes)
            result[:, first : first + width] = planes[::2] + 1j * planes[1::2]
        return result

    def _is_vector(self, columns: int) -> bool:
        return columns == 1 and len(self._rotations.pair_counts) == 1

    @cached_property
    def _cosines_and_sines(self) -> tuple[Floats, Floats]:
        angles = self._rotations.angles * self._tau ** self._rotations.degrees.astype(float)
        return np.cos(angles), np.sin(angles)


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
                if imaginary:
                    p, q = b + half, a + half
                elif half:
                    p, q = b, a + 1
                else:
                    p, q = a, b + 1
                ones, others = planes[np.uint64(p)], planes[np.uint64(q)]
                for k in range(len(ones)):
                    one, other = ones[k], others[k]
                    ones[k], others[k] = cos * one + sin * other, cos * other - sin * one
            pair += 1


@kernel
def _rotate_vector(
    runs: Indices,
    first: Places,
    second: Places,
    which: Places,
    cosines: Floats,
    sines: Floats,
    vector: Amplitudes,
) -> None:
    """The case of one column in one block. A diagonal run's two writes are the same."""
    for run in range(len(runs)):
        table, imaginary = runs[run, 2], runs[run, 3]
        for pair in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            i, j, k = (
                np.uint64(first[pair]),
                np.uint64(second[pair]),
                np.uint64(table + which[pair]),
            )
            a, b, cos, sin = vector[i], vector[j], cosines[k], sines[k]
            if imaginary:
                vector[i] = complex(cos * a.real - sin * b.real, cos * a.imag - sin * b.imag)
                vector[j] = complex(cos * b.real + sin * a.real, cos * b.imag + sin * a.imag)
            else:
                vector[i] = complex(cos * a.real + sin * b.imag, cos * a.imag - sin * b.real)
                vector[j] = complex(cos * b.real + sin * a.imag, cos * b.imag - sin * a.real)
