"""A norm bound from exact spectra on overlapping windows of qubits."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.lattice.translations import Translations
from qiskit_bch._algebra.pauli.norms.dense import BlockForm, eigensolver_cost
from qiskit_bch._algebra.pauli.norms.window_layout import Window, lay_windows
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import BLOCK, Floats, Indices, Terms, Words, gather_ranges
from qiskit_bch._numerics.jit import kernel
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up
from qiskit_bch._numerics.threads import in_parallel
from qiskit_bch._progress import progress

COST_PER_TERM = 1_000
_WIDTHS = range(12, 3, -1)
_WINDOWS_AT_ONCE = 64
_SAMPLE = 10  # Windows, taken an odd number apart so as to meet both sublattices.
# A window borrows another's spectrum if their difference is this small beside their 2-norm.
_ALIKE = 1e-9


class Windowed(NamedTuple):
    """``value`` bounds the norm of all but the terms ``outside``, which no window holds."""

    value: float
    width: int
    outside: PauliSum


class WindowSpectra(NamedTuple):
    """Each window's share of each term, and an interval that holds the spectrum of its part.

    A term's shares add up to 1 within rounding, or it has none.
    """

    shares: sparse.csr_array
    lowest: Floats
    highest: Floats


class _Part(NamedTuple):
    """A window's share of the terms, on qubits 0, 1, ..."""

    words: Words
    coeffs: Floats


def window_bound(
    x: PauliSum, work: float, translations: Translations | None = None, sampled: bool = False
) -> Windowed | None:
    """Use the widest windows that ``work`` pays for. Return None if they would hold little.

    Given ``translations``, the bound is per translation, on the sum of all the translates of x.
    If ``sampled``, only a few windows are solved, and the value is an estimate and no bound.
    """
    if x.size * COST_PER_TERM > work:
        return None
    by_weight = np.bincount(x.terms.weights(), np.abs(x.coeffs))
    cover = None
    seeds = x.num_qubits if translations is None else len(translations.home_qubits())
    for width in _WIDTHS:
        if by_weight[: width + 1].sum() < by_weight.sum() / 2:
            return None
        if seeds * 2 * eigensolver_cost(width - 1) <= work or width == _WIDTHS[-1]:
            cover = cover or _Cover(x, translations)
            if (result := cover.bound(width, 1.5 * work, sampled)) is not None:
                return result
    return None


def bound_with_width(
    x: PauliSum, width: int, translations: Translations | None = None
) -> Windowed | None:
    return _Cover(x, translations).bound(width, np.inf)


def window_spectra(x: PauliSum, width: int, work: float = np.inf) -> WindowSpectra | None:
    """Return None if no window holds a term, or if the windows take more than ``work``."""
    return _Cover(x, None).spectra(width, work)


class _Cover:
    """Shares each term among the windows that hold it, and adds up the windows' spectra.

    If x = Σ_w x_w, every eigenvalue of x lies between Σ_w λ_min(x_w) and Σ_w λ_max(x_w). With
    translations, a window may hold any translate of a term. The translates of Σ_w x_w then still
    add up to those of x, and a translate of x_w has its spectrum.
    """

    def __init__(self, x: PauliSum, translations: Translations | None) -> None:
        self._x, self._translations = x, translations
        supports = PauliSum(x.num_qubits)
        self._support_of = supports.add_terms(x.terms.supports().with_coeffs(np.abs(x.coeffs)))
        self._by_support = np.argsort(self._support_of, kind="stable")
        self._starts = np.concatenate(([0], np.cumsum(np.bincount(self._support_of))))
        self._weights, placed, self._seeds = supports.coeffs, supports.terms, None
        if translations is not None:
            self._shifts = translations.shifts(_WIDTHS[0])
            placed = translations.copies(placed, self._shifts)
            self._seeds = translations.home_qubits()
        starts, qubits, _ = letters_of(placed)
        self._incidence = sparse.csr_array(
            (np.ones(len(qubits)), qubits, starts), shape=(placed.size, x.num_qubits)
        )

    def bound(self, width: int, work: float, sampled: bool = False) -> Windowed | None:
        if (layout := self._layout(width, work)) is None:
            return None
        windows, claimed = layout
        solved = _sample(windows) if sampled else windows
        lowest, highest = self._ends(solved, claimed).sum(axis=0) * (len(windows) / len(solved))
        # The shares of a term add up to 1 only within rounding, as do the windows' eigenvalues.
        held = np.concatenate([window.supports for window in windows]) % len(claimed)
        operations = np.bincount(held).max() + 2 * len(windows) + 4
        slack = operations * UNIT_ROUNDOFF * self._x.one_norm()
        outside = self._x.take(np.flatnonzero(claimed[self._support_of] == 0))
        return Windowed(float(max(-lowest, highest) + slack), width, outside)

    def spectra(self, width: int, work: float) -> WindowSpectra | None:
        if (layout := self._layout(width, work)) is None:
            return None
        windows, claimed = layout
        rows, shares, _ = zip(*(self._shares(window, claimed) for window in windows), strict=True)
        entries = np.concatenate(shares), np.concatenate(rows), np.cumsum([0, *map(len, rows)])
        matrix = sparse.csr_array(entries, shape=(len(windows), self._x.size))
        return WindowSpectra(matrix, *self._ends(windows, claimed).T)

    def _layout(self, width: int, work: float) -> tuple[list[Window], Floats] | None:
        """Return the windows and each support's total claims, unless they cost too much."""
        count = len(self._weights)
        if not (
            count and (windows := lay_windows(self._incidence, self._weights, width, self._seeds))
        ):
            return None
        held = np.concatenate([window.supports for window in windows]) % count
        claims = np.concatenate([window.claims for window in windows])
        claimed = np.bincount(held, claims, count).astype(float)
        costs = [BlockForm(*self._part(window, claimed)).cost for window in _sample(windows)]
        return (windows, claimed) if np.mean(costs) * len(windows) <= work else None

    def _ends(self, windows: list[Window], claimed: Floats) -> Floats:
        """Return a row for each window, with bounds on its least and greatest eigenvalue."""
        parts, places, gaps = _distinct(self._part(window, claimed) for window in windows)
        ends = []
        for first in progress(range(0, len(parts), _WINDOWS_AT_ONCE), "Bounding a norm"):
            batch = parts[first : first + _WINDOWS_AT_ONCE]
            ends += in_parallel(lambda part: BlockForm(*part).spectrum_bounds(), batch)
        return np.array(ends)[places] + np.outer(gaps, [-1, 1])

    def _shares(self, window: Window, claimed: Floats) -> tuple[Indices, Floats, Indices]:
        """Return the terms that a window holds, its share of each, and which translate it is."""
        shifts, supports = np.divmod(window.supports, len(self._weights))
        own_starts, positions = gather_ranges(self._starts, supports)
        shares, counts = window.claims / claimed[supports], np.diff(own_starts)
        return self._by_support[positions], shares.repeat(counts), shifts.repeat(counts)

    def _part(self, window: Window, claimed: Floats) -> _Part:
        rows, shares, shifts = self._shares(window, claimed)
        terms, coeffs = self._x.terms, shares * self._x.coeffs[rows]
        if self._translations is not None:
            terms = self._translations.moved(terms, rows, self._shifts[shifts])
            rows = np.arange(terms.size)
        return _Part(_restrict(terms, rows, window.qubits), coeffs)


def _sample(windows: list[Window]) -> list[Window]:
    return windows[:: len(windows) // _SAMPLE | 1]


def _distinct(parts: Iterable[_Part]) -> tuple[list[_Part], list[int], list[float]]:
    """Let one part stand in for those like it, as in the bulk of a uniform lattice.

    Returns the parts kept; then for each part given, its place and the 1-norm between them.
    """
    kept: list[_Part] = []
    places, gaps, latest = [], [], dict[tuple[int, int, str], int]()
    for part in parts:
        size = float(np.sqrt(np.square(part.coeffs).sum()))
        key = len(part.words), int(part.words.sum()), f"{size:.2e}"
        gap = _gap(kept[latest[key]], part) if key in latest else np.inf
        if gap > _ALIKE * size:
            latest[key], gap = len(kept), 0.0
            kept.append(part)
        places.append(latest[key])
        gaps.append(round_up(gap, len(part.words)))
    return kept, places, gaps


def _gap(a: _Part, b: _Part) -> float:
    i, j = np.argsort(a.words, kind="stable"), np.argsort(b.words, kind="stable")
    same = np.array_equal(a.words[i], b.words[j])
    return float(np.abs(a.coeffs[i] - b.coeffs[j]).sum()) if same else np.inf


@kernel
def _restrict(terms: Terms, rows: Indices, qubits: Indices) -> Words:
    """Renumber strings that act only on ``qubits`` to act on qubits 0, 1, ..."""
    starts, blocks, words, _ = terms
    local = np.zeros(len(rows), np.uint64)
    for k in range(len(rows)):
        for word in range(starts[rows[k]], starts[rows[k] + 1]):
            for place in range(len(qubits)):
                if qubits[place] // BLOCK == blocks[word]:
                    letter = words[word] >> np.uint64(qubits[place] % BLOCK)
                    local[k] |= (letter & np.uint64(1 | 1 << BLOCK)) << np.uint64(place)
    return local
