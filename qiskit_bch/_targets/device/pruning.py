"""Leaving rotations out of a circuit, at a proved price.

Go through the circuit from its end, with O the observable as evolved back through the rotations
that were kept, and c_P ≥ ‖[P, O]‖ in the spectral norm. For R = exp(-i θ P / 2),

    ‖R†OR - O‖ ≤ |sin(θ/2)| c_P.

That is the price of leaving R out. If R is kept, twice that is added to c_Q for each Q that
anticommutes with P, and the other c_Q stay. With no observable the price is ‖R - 1‖ ≤ |θ|/2.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from itertools import compress
from operator import xor
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.rotations import Label, Rotation
from qiskit_bch._numerics.jit import kernel
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._targets.device.angles import TimedAngle
from qiskit_bch._targets.device.conflicts import conflicts_of, is_tractable

# With no observable, only what Qiskit's optimisation level 2 would delete is for sale.
_SMALL_ANGLE = 1.3e-4
_BISECTIONS = 14


class Pruned(NamedTuple):
    """The rotations that are kept. The claim's quantity grows by at most ``price``."""

    rotations: list[Rotation]
    price: float


class Pruner:
    def __init__(self, rotations: Sequence[Rotation], claim: Claim) -> None:
        self._claim, self._fixed_price, self.size = claim, 0.0, len(rotations)
        if claim.observables and claim.state is not None and claim.state.bits is not None:
            rotations = _without_opening_phases(rotations)
            self._fixed_price += claim.implied_by(2 * claim.state.error)
        self._rotations = rotations
        numbers: dict[Label, int] = {}
        ids = [numbers.setdefault((p, tuple(q)), len(numbers)) for p, q, _ in rotations]
        self._ids, strings = np.array(ids, np.int64), list(numbers)
        self._cuts = _unit_cuts(strings, self._ids)
        self._is_wide = np.array([len(qubits) > 1 for _, qubits in strings], bool)[self._ids]
        self._sines = np.array([abs(angle) / 2 for _, _, angle in rotations], float)
        observed = [label for each in claim.observables for label in labels_of(each.terms.terms)]
        self._is_observed = claim.has_pauli_observables and is_tractable([*strings, *observed])
        conflicts: list[list[int]] = [[] for _ in strings]
        self._reach, self._most = np.ones(len(strings)), 1.0
        if self._is_observed:
            is_timed = any(isinstance(angle, TimedAngle) for _, _, angle in rotations)
            self._sines = np.minimum(self._sines, 1) if is_timed else np.abs(np.sin(self._sines))
            conflicts = self._observe(strings, observed)
        else:
            self._sines[self._sines > _SMALL_ANGLE / 2] = math.inf
        self._starts = np.cumsum([0, *map(len, conflicts)])
        self._conflicts = np.array([other for each in conflicts for other in each], np.int64)

    def at(self, threshold: float) -> Pruned:
        """Leave out each unit of rotations on several qubits whose price is at most this."""
        kept, price = self._pass(threshold)
        return Pruned(list(compress(self._rotations, kept.tolist())), price)

    def within(self, allowance: float) -> Pruned:
        """Leave out about as much as ``allowance`` pays for, and at least what is free."""
        low, high, best = math.log(1e-9), 0.0, 0.0
        scale = allowance if self._is_observed else self._claim.allowance(max(allowance, 0))
        for _ in range(_BISECTIONS if 0 < scale < math.inf else 0):
            middle = (low + high) / 2
            if self._pass(threshold := scale * math.exp(middle))[1] <= allowance:
                low, best = middle, threshold
            else:
                high = middle
        return self.at(best)

    def _observe(self, strings: list[Label], observed: list[Label]) -> list[list[int]]:
        """Start each c_P at its largest over the observables. Return the strings' conflicts."""
        size, observables = len(strings), self._claim.observables
        conflicts = conflicts_of([[label] for label in [*strings, *observed]])
        rows = iter(conflicts[size:])
        self._reach = np.zeros(size)
        for observable in observables:
            reach = np.zeros(size + len(observed))
            for coeff in observable.terms.coeffs:
                reach[next(rows)] += 2 * observable.scale * abs(coeff)
            self._reach = np.maximum(self._reach, reach[:size])
        lost = max(observable.error for observable in observables)
        self._most = 2 * (max(observable.norm for observable in observables) + lost)
        self._reach = np.minimum(self._reach, self._most)
        self._fixed_price += 2 * lost
        return [[other for other in each if other < size] for each in conflicts[:size]]

    def _pass(self, threshold: float) -> tuple[Indices, float]:
        kept = np.ones(len(self._ids), np.int64)
        arrays = self._cuts, self._ids, self._is_wide, self._sines, self._starts, self._conflicts
        price = _prune(*arrays, self._reach.copy(), self._most, threshold, kept)
        terms = sum(observable.terms.size for observable in self._claim.observables)
        price *= 1 + 16 * UNIT_ROUNDOFF * (len(kept) + terms + 4)
        if not self._is_observed:
            price = self._claim.implied_by(price)
        return kept, price + self._fixed_price


def _without_opening_phases(rotations: Sequence[Rotation]) -> list[Rotation]:
    """From a basis state, a rotation about Zs that commutes with all before it is a global phase.

    It commutes with a string if it meets an even number of the qubits that the string flips.
    """
    kept = []
    bit_of: dict[tuple[int, ...], int] = {}  # For each set of qubits that was flipped.
    flipped_in: defaultdict[int, int] = defaultdict(int)  # The bits of a qubit's sets.
    for rotation in rotations:
        letters, qubits, _ = rotation
        flips = tuple(q for p, q in zip(letters, qubits, strict=True) if p != "Z")
        if flips and flips not in bit_of:
            bit_of[flips] = 1 << len(bit_of)
            for qubit in flips:
                flipped_in[qubit] |= bit_of[flips]
        oddly_met = reduce(xor, [flipped_in[qubit] for qubit in qubits], 0)
        if flips or oddly_met:
            kept.append(rotation)
    return kept


def _unit_cuts(strings: list[Label], ids: Indices) -> Indices:
    """Cut into runs on one pair, or of wide strings that flip the same qubits, which go together.

    Part of such a run saves few gates, and may break a symmetry.
    """
    numbers: dict[tuple[int, ...], int] = {}
    keys = []
    for letters, qubits in strings:
        flips = tuple(q for p, q in zip(letters, qubits, strict=True) if p != "Z")
        keys.append(numbers.setdefault(flips if len(flips) > 1 else qubits, len(numbers)))
    changes = np.flatnonzero(np.diff(np.array(keys, np.int64)[ids])) + 1
    return np.array([0, *changes, len(ids)][: 2 * len(ids) + 1], np.int64)


@kernel
def _prune(
    cuts: Indices,
    ids: Indices,
    is_wide: Indices,
    sines: Floats,
    starts: Indices,
    conflicts: Indices,
    reach: Floats,
    most: float,
    threshold: float,
    kept: Indices,
) -> float:
    total = 0.0
    for unit in range(len(cuts) - 2, -1, -1):
        price = 0.0
        for k in range(cuts[unit], cuts[unit + 1]):
            price += sines[k] * reach[ids[k]]
        is_dropped = price <= (threshold if is_wide[cuts[unit]] else 0.0)
        total += price if is_dropped else 0.0
        for k in range(cuts[unit + 1] - 1, cuts[unit] - 1, -1):
            if is_dropped or not reach[ids[k]]:  # Part of a unit goes only if it is free.
                kept[k] = 0
                continue
            spread = 2 * sines[k] * reach[ids[k]]
            for other in conflicts[starts[ids[k]] : starts[ids[k] + 1]]:
                reach[other] = min(most, reach[other] + spread)
    return total
