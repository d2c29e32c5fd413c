"""Finding the step that a list of rotations repeats.

A sequence is the factors exp(-i c_k P_k) in order, held as the terms c_k P_k. The distances here
are sums of differences of the c_k, which bound the spectral distance of two products.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.grouping import earliest_layers
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms, concatenate
from qiskit_bch._formulas.sequences import sequence_distance
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up

_CANCELLED = 1e-9  # Of the angles that were added up.
_NOISE = 1e-6
_MERGING_ROUNDS = 8
# As shares of all the angles: steps that are taken for equal, and for alike at all.
_EQUAL, _ALIKE = 1e-8, 0.03
_MIRRORED = 1e-3
_SWEEPS_OF_ORDER_4 = 11


class Repetition(NamedTuple):
    """A sequence is within ``distance`` of ``step``, taken so many ``times``."""

    step: Terms
    times: int
    distance: float

    def after(self, earlier: "Repetition") -> "Repetition":
        """Relate this, which was found for the step of ``earlier``, to the sequence of that."""
        distance = earlier.distance + earlier.times * self.distance
        return Repetition(self.step, self.times * earlier.times, round_up(distance, 2))


def mass_of(sequence: Terms) -> float:
    return round_up(np.abs(sequence.coeffs).sum(), sequence.size)


def occurrences(num_qubits: int, sequence: Terms) -> Indices:
    """Return how often each distinct string occurs."""
    return np.bincount(PauliSum(num_qubits).add_terms(sequence, 0.0))


def without_noise(sequence: Terms, wanted: PauliSum) -> Repetition:
    """Leave out the rotations that are tiny beside the others about their string.

    For a string that ``wanted`` lacks, that is beside all the others. Compilers leave such dust.
    """
    ids = PauliSum.of(wanted.num_qubits, wanted.terms).add_terms(sequence, 0.0)
    sizes = np.abs(sequence.coeffs)
    largest = np.zeros(ids.max(initial=0) + 1)
    np.maximum.at(largest, ids, sizes)
    largest[wanted.size :] = sizes.max(initial=0)
    is_noise = sizes <= _NOISE * largest[ids]
    distance = round_up(sizes[is_noise].sum(), sequence.size)
    return Repetition(sequence.take(np.flatnonzero(~is_noise)), 1, distance)


def compacted(num_qubits: int, sequence: Terms) -> Repetition:
    """Join the rotations about one string that only commuting ones lie between."""
    distance = 0.0
    for _ in range(_MERGING_ROUNDS if sequence.size else 0):
        strings = PauliSum(num_qubits)
        ids = strings.add_terms(sequence, 0.0)
        keys = earliest_layers(strings, ids) * strings.size + ids
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        totals, masses = (np.bincount(places, c) for c in (sequence.coeffs, abs(sequence.coeffs)))
        is_cancelled = np.abs(totals) <= _CANCELLED * masses
        distance += 2 * UNIT_ROUNDOFF * float(masses @ (np.bincount(places) - 1))
        distance += float(np.abs(totals[is_cancelled]).sum())
        kept = np.flatnonzero(~is_cancelled)
        kept = kept[np.argsort(firsts[kept])]
        sequence = sequence.take(firsts[kept]).with_coeffs(totals[kept].astype(float))
        if not (is_cancelled.any() and sequence.size):  # A gap may bring others together.
            break
    return Repetition(sequence, 1, round_up(distance, len(sequence.coeffs) + 64))


def repetition_of(num_qubits: int, sequence: Terms) -> Repetition | None:
    """Return the shortest step of which a sequence is about two or more copies, if there is one.

    A string that occurs k times in a step occurs k r times in r steps. If its last rotation in a
    step has been joined to its first in the next, it occurs (k - 1) r + 1 times. That gives a few
    guesses, and each is compared with the whole sequence.
    """
    ids = PauliSum(num_qubits).add_terms(sequence, 0.0)
    counts, mass, found = np.bincount(ids), mass_of(sequence), []
    for count in _step_counts(counts):
        step = _step_of(sequence, ids, count)
        copies = step.take(np.tile(np.arange(step.size), count))
        distance = round_up(sequence_distance(num_qubits, copies, sequence), 2 * sequence.size)
        rounding = 2 * UNIT_ROUNDOFF * (int(counts.max()) + count) * (mass + mass_of(copies))
        # Any long circuit is nearly two copies of its half, so a long step must fit well.
        sweeps = -(-int(counts.max()) // count)
        is_short = sweeps <= max(2, min(count, _SWEEPS_OF_ORDER_4))
        if distance <= (_ALIKE if is_short else _NOISE) * mass:
            found.append(Repetition(step, count, distance + rounding))
        if distance <= _EQUAL * mass:
            break
    least = min((each.distance for each in found), default=0.0)
    return next((each for each in found if each.distance <= 2 * least), None)


def idealised(step: Terms, target: PauliSum) -> Repetition:
    """Return a step nearby whose angles add up to ``target``, and are symmetric if nearly so.

    The expansion sees a formula's order only if its lower terms vanish to the last bits.
    """
    strings = PauliSum.of(target.num_qubits, target.terms)
    ids = strings.add_terms(step, 0.0)
    wanted = strings.coeffs
    lacking = np.setdiff1d(np.flatnonzero(wanted), ids)
    empty = strings.terms.take(lacking).with_coeffs(np.zeros(len(lacking)))
    step = concatenate([empty, step, empty.take(np.arange(len(lacking))[::-1])])
    ids = np.concatenate([lacking, ids, lacking[::-1]])
    coeffs = step.coeffs.copy()
    for places in _places_by_count(ids):
        coeffs[places] = (coeffs[places] + coeffs[places[:, ::-1]]) / 2
    if np.abs(coeffs - step.coeffs).sum() > _MIRRORED * mass_of(step):
        coeffs = step.coeffs.copy()
    for places in _places_by_count(ids):
        coeffs[places] = _adding_up_to(wanted[ids[places[:, 0]]], coeffs[places])
    distance = round_up(np.abs(coeffs - step.coeffs).sum(), step.size)
    return Repetition(step.with_coeffs(coeffs).nonzero(), 1, distance)


def _adding_up_to(totals: Floats, rows: Floats) -> Floats:
    """Share out what each row lacks by the sizes of its entries. A total of 0 empties the row."""
    sizes = np.where(rows.any(axis=1, keepdims=True), np.abs(rows), 1.0)
    shares = sizes / sizes.sum(axis=1, keepdims=True)
    rows = rows + shares * (totals - rows.sum(axis=1))[:, None]
    return np.where(totals[:, None] != 0, rows, 0.0)


def _step_counts(counts: Indices) -> list[int]:
    repeated = np.unique(counts[counts > 1])
    if not len(repeated):
        return []
    divisors = {
        divisor
        for number in (int(repeated[0]), int(repeated[0]) - 1)
        for low in range(1, math.isqrt(number) + 1)
        if number % low == 0
        for divisor in (low, number // low)
    }
    return sorted((r for r in divisors if r > 1 and (repeated % r <= 1).all()), reverse=True)


def _step_of(sequence: Terms, ids: Indices, count: int) -> Terms:
    """Take the order from the first step, and each angle as the median over all steps."""
    coeffs = np.zeros(sequence.size)
    for places in _places_by_count(ids):
        angles = sequence.coeffs[places]
        length, is_joined = divmod(places.shape[1], count)
        if not length:  # It commutes with all the others.
            coeffs[places] = angles / count
            continue
        by_step = angles[:, : length * count].reshape(len(places), count, length)
        coeffs[places[:, :length]] = np.median(by_step, axis=1)
        if is_joined:
            joined = np.median(by_step[:, 1:, 0], axis=1)
            coeffs[places[:, 0]], coeffs[places[:, length]] = angles[:, 0], joined - angles[:, 0]
    return sequence.with_coeffs(coeffs).nonzero()


def _places_by_count(ids: Indices) -> Iterator[Indices]:
    """Yield tables with a row for each string: the places at which it occurs, rising."""
    counts, order = np.bincount(ids), np.argsort(ids, kind="stable")
    starts = np.cumsum(counts) - counts
    for count in np.unique(counts[counts > 0]):
        yield order[starts[counts == count, None] + np.arange(count)]
