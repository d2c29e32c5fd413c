"""Norms of the factors that hold one letter, from the start of a step and from its end.

They are kept as *rises*: one for each letter of each factor. The rises of a letter, added up over
the first or the last few layers, bound the norm of the sum of the factors there that hold it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.norms.anticommuting import MAX_OPEN_SETS, anticommuting_sets
from qiskit_bch._algebra.pauli.spelling import KINDS, MODES
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms, gather_ranges
from qiskit_bch._certificates.many_terms import limits
from qiskit_bch._certificates.many_terms.spelled import SpelledStep
from qiskit_bch._numerics.jit import kernel
from qiskit_bch._workspace import Workspace

_TRIAL_WORK = 15  # For trying one set, times the square of a string's words.
_LEAST_OPEN_SETS = 2
_LETTER_WORK = 200
_JOBS = 32


class Rises(NamedTuple):
    from_start: Floats
    from_end: Floats


class Stars:
    """Factor k has the letters ``letters[starts[k] : starts[k + 1]]``."""

    def __init__(self, step: SpelledStep, workspace: Workspace) -> None:
        assert step.spelling is not None
        self.spelling, self.factors, self._rows = step.spelling, step.factors, step.rows
        self.starts, places = gather_ranges(step.spelling.starts, step.rows)
        self.letters = step.spelling.letters[places]
        lengths = np.diff(self.starts)
        self._owners = np.repeat(np.arange(len(lengths)), lengths)
        self._sizes = np.abs(self.factors.terms.coeffs)[self._owners]
        flips = np.bincount(self._owners, self.letters % KINDS > 0, len(lengths))
        self._most_majoranas = int((2 * lengths - flips).max())
        # A mode's energy and its Coulomb terms. They commute, and gain from a sector instead.
        self._is_density = ((flips == 0) & (lengths <= 2))[self._owners]
        self._is_density &= self.spelling.alphabet is MODES
        self.spectral = self._rises(self._sets(workspace))
        workspace.charge(_LETTER_WORK * len(self.letters))

    def frobenius(self) -> Rises:
        """Distinct strings are orthogonal. A string that recurs starts another sum."""
        visits = _visits(self._rows)
        return self._rises(visits[self._owners] * KINDS * self.spelling.sites + self.letters)

    def with_electrons(self, electrons: int) -> Rises | None:
        """Return rises for the states that a double commutator passes through, from a sector.

        A layer's diagonal terms on mode p are Z_p (c + Σ c_q Z_q). With a limited number of the
        Z_q equal to -1, the extremes are found by sorting.
        """
        if self.spelling.alphabet is not MODES or not self.spelling.sites_are_qubits:
            return None
        reach = max(2 * self._most_majoranas - 3, 0)
        places = np.flatnonzero(self._is_density)
        keys = self.factors.layer_numbers[self._owners[places]] * KINDS * self.spelling.sites
        keys += self.letters[places]
        order = np.argsort(keys, kind="stable")
        shares, lengths = np.ones(len(self.letters)), np.diff(self.starts)
        for group in np.split(places[order], np.flatnonzero(np.diff(keys[order])) + 1):
            coeffs = self.factors.terms.coeffs[self._owners[group]]
            couplings = np.sort(coeffs[lengths[self._owners[group]] == 2])
            fewest = max(electrons - reach - (self.spelling.sites - len(couplings)), 0)
            counts = slice(fewest, electrons + reach + 1)
            ways = couplings, couplings[::-1]
            flipped = [np.cumsum(np.append(0, each))[counts] for each in ways]
            if total := np.abs(coeffs).sum():
                largest = np.abs(coeffs.sum() - 2 * np.concatenate(flipped)).max()
                shares[group] = largest / total + len(group) * 2.0**-50
        return Rises(*(shares * rises for rises in self.spectral))

    def _sets(self, workspace: Workspace) -> Indices:
        """Number sets of mutually anticommuting factors that hold one letter."""
        sets = np.arange(len(self.letters))
        places = np.flatnonzero(~self._is_density)
        work = min(limits.PACKING_SHARE * workspace.effort.work, workspace.left)
        terms = self.factors.terms
        per_set = _TRIAL_WORK * (len(terms.words) / terms.size) ** 2 * max(len(places), 1)
        open_sets = min(int(work / per_set), MAX_OPEN_SETS)
        if open_sets < _LEAST_OPEN_SETS or not len(places):
            return sets
        workspace.charge(open_sets * per_set)
        # A set gains most from terms of like size. One key sorts by letter, and then by size.
        bits = self._sizes[places].astype(np.float32).view(np.int32)
        places = places[np.argsort((self.letters[places] << 32) - bits, kind="stable")]
        ends = np.flatnonzero(np.diff(self.letters[places], append=-1)) + 1
        cuts = np.unique([0, *ends[:: -1 - len(ends) // _JOBS]])
        parts = [places[first:end] for first, end in pairwise(cuts)]
        jobs = [(terms.take(self._owners[part]), self.letters[part], open_sets) for part in parts]
        found = workspace.spread(_packed_sets, jobs, "Bounding norms")
        for part, founders in zip(parts, found, strict=True):
            sets[part] = part[founders]
        return sets

    def _rises(self, sets: Indices) -> Rises:
        """The norm of each set is the 2-norm of its coefficients."""
        squares = self._sizes**2
        from_end = _rises(sets[::-1].copy(), squares[::-1].copy())
        return Rises(_rises(sets, squares), from_end[::-1].copy())


def _packed_sets(terms: Terms, letters: Indices, open_sets: int) -> Indices:
    """Return the first member of each term's set. The terms come sorted by their letter."""
    founders = []
    for rows in np.split(np.arange(terms.size), np.flatnonzero(np.diff(letters)) + 1):
        founders.append(rows[anticommuting_sets(terms.take(rows), open_sets)])
    return np.concatenate(founders)


def _visits(strings: Indices) -> Indices:
    """Count how often each string has come before."""
    order = np.argsort(strings, kind="stable")
    visits = np.empty(len(strings), np.int64)
    visits[order] = np.arange(len(strings)) - np.searchsorted(strings[order], strings[order])
    return visits


@kernel
def _rises(sets: Indices, squares: Floats) -> Floats:
    """Return how much each member adds to the 2-norm of its set."""
    totals, rises = np.zeros(sets.max() + 1), np.zeros(len(sets))
    for k in range(len(sets)):
        if squares[k]:
            old = totals[sets[k]]
            totals[sets[k]] += squares[k]
            rises[k] = squares[k] / (np.sqrt(old) + np.sqrt(totals[sets[k]]))
    return rises
