"""How far an evolved Pauli string O(s) can be from commuting with other strings.

The *angle* of a string P is the φ in [0, π/2] with ‖[P, O]‖ = 2 sin φ, in the spectral norm. It is
half the geodesic distance from O to POP among unitaries, so the angle of a product is at most the
sum of its factors' angles. Every bound here is for both signs of time.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import (
    anticommuting,
    letter_matrix,
    overlapping,
    supports,
    terms_of,
)
from qiskit_bch._algebra.pauli.norms.dense import BlockForm
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, gather_ranges
from qiskit_bch._certificates.light_cone import limits
from qiskit_bch._numerics.jit import kernel
from qiskit_bch._numerics.work import Budget

RIGHT_ANGLE = math.pi / 2 * (1 + 2.0**-52)
UPWARD = 1 + 1e-9  # Covers the rounding of all the sums of nonnegative numbers behind an angle.
_SPREAD_QUBITS = 4
_MANY_ANGLES = 1 << 19  # Fewer are not worth compiling a kernel for.


def sine(angles: Floats) -> Floats:
    """Bound the sine of each angle from above, but for rounding. It stays 1 past a right angle."""
    if angles.size < _MANY_ANGLES:
        return np.sin(np.minimum(angles, RIGHT_ANGLE))
    return _sine_series(angles.ravel()).reshape(angles.shape)


@kernel
def _sine_series(angles: Floats) -> Floats:
    """The series alternates and ends on a positive term. Unlike the library's, it vectorises."""
    sines = np.empty_like(angles)
    for k in range(len(angles)):
        angle = RIGHT_ANGLE if angles[k] > RIGHT_ANGLE else angles[k]
        total = 1.0
        for power in range(20, 0, -2):
            total = 1 - total * (angle * angle) * (1 / (power * (power + 1)))
        sines[k] = total * angle
    return sines


class _Span(NamedTuple):
    """A time that is cut into bins, and what following the angles through it may spend."""

    time: float
    bins: int
    budget: Budget


class Probes:
    """The strings whose angles are tabulated: the terms of H, then each qubit's three letters.

    A table has a row for each probe, and a column for each operator O.
    """

    def __init__(self, generator: PauliSum) -> None:
        self.generator, width = generator, generator.num_qubits
        self._terms = letter_matrix(generator.terms, width)
        rows = np.arange(3 * width + 1)
        singles = sparse.csr_array((rows[:-1] % 3 + 1, rows[:-1] // 3, rows), (3 * width, width))
        self.letters = sparse.vstack([self._terms, singles], format="csr")

    def factors(self, letters: sparse.csr_array) -> sparse.csr_array:
        """Write each string as a product of probes: itself if it is one, or else its letters."""
        size, count = self.generator.size, letters.shape[0]
        known = PauliSum.of(self.generator.num_qubits, self.generator.terms)
        weights = np.diff(letters.indptr)
        short = np.flatnonzero(weights <= np.diff(self._terms.indptr).max(initial=0))
        places = np.full(count, size)
        places[short] = known.add_terms(terms_of(letters[short], np.zeros(len(short))), 0.0)
        is_probe, owners = places < size, np.repeat(np.arange(count), weights)
        spelt = ~is_probe[owners]
        rows = np.concatenate([np.flatnonzero(is_probe), owners[spelt]])
        columns = np.concatenate(
            [places[is_probe], (size + 3 * letters.indices + letters.data - 1)[spelt]]
        )
        shape = count, self.letters.shape[0]
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

    def at_start(self, sources: sparse.csr_array) -> Floats:
        return RIGHT_ANGLE * anticommuting(self.letters, sources).toarray()

    def by_qubit(self, table: Floats) -> Floats:
        """Return the largest angle of each qubit's letters."""
        return table[self.generator.size :].reshape(self.generator.num_qubits, -1).max(axis=1)

    def arrivals(
        self, sources: sparse.csr_array, time: float, bins: int, budget: Budget | None = None
    ) -> Floats:
        """Bound the angles up to the times k ``time`` / ``bins``, by probe, k and source."""
        budget = budget or Budget()
        budget.spend(limits.SINE_WORK * self.letters.shape[0] * bins * sources.shape[0])
        table = np.full((self.letters.shape[0], bins + 1, sources.shape[0]), RIGHT_ANGLE)
        table[:, 0] = self.at_start(sources)
        for bound in (self._along_supports, self._along_terms):
            if (found := bound(sources, _Span(time, bins, budget))) is not None:
                np.minimum(table, found, out=table)
        return np.maximum.accumulate(table, axis=1)

    def _along_terms(self, sources: sparse.csr_array, span: _Span) -> Floats | None:
        """The nodes are the terms of H, and neighbours anticommute."""
        if (pairs := _pair_count(self.letters, self._terms)) > limits.GRAPH_ENTRIES:
            return None
        span.budget.spend(limits.FACTOR_WORK + limits.PAIR_WORK * pairs)
        neighbours = anticommuting(self.letters, self._terms)
        start, strengths = self.at_start(sources), np.abs(self.generator.coeffs)
        paths = _along_paths(neighbours, strengths, start, span)
        if paths is not None:
            return paths
        # Too many paths to tell apart: let them turn back.
        rates = sparse.csr_array(neighbours * 2 * strengths)
        rates.resize(len(start), len(start))
        return _trajectory(rates, start, span)

    def _along_supports(self, sources: sparse.csr_array, span: _Span) -> Floats | None:
        """A node is all the terms on one set of qubits, and neighbours overlap.

        Its angle is the largest for any unitary there, and its strength is half its spectrum's
        width. Fields then have no effect.
        """
        width = self.generator.num_qubits
        regions = PauliSum(width)
        region_of = regions.add_terms(self.generator.terms.supports(), 0.0)
        nodes = letter_matrix(regions.terms, width)
        senders = sparse.vstack([nodes, sparse.eye_array(width, dtype=np.int64)], format="csr")
        if (pairs := _pair_count(senders, nodes)) > limits.GRAPH_ENTRIES:
            return None
        span.budget.spend(limits.FACTOR_WORK + limits.PAIR_WORK * pairs)
        strengths = _half_widths(self._terms, self.generator.coeffs, region_of, regions.size)
        start = RIGHT_ANGLE * overlapping(senders, sources).toarray()
        paths = _along_paths(overlapping(senders, nodes), strengths, start, span)
        rows = np.concatenate([region_of, regions.size + np.arange(3 * width) // 3])
        return None if paths is None else paths[rows]


class Factor:
    """The effect on angles of conjugating O by exp(-i Σ θ_a P_a), for given strings P_a.

    O moves at the speed ‖[Σ θ_a P_a, O]‖, and only the P_a that anticommute with P matter:

        φ_P' ≤ 2 Σ {|θ_a| sin φ_a : P_a anticommutes with P}.
    """

    def __init__(
        self, probes: Probes, letters: sparse.csr_array, budget: Budget | None = None
    ) -> None:
        work = limits.PAIR_WORK * (_pair_count(probes.letters, letters) + probes.letters.nnz)
        (budget or Budget()).spend(limits.FACTOR_WORK + work)
        self._neighbours = anticommuting(probes.letters, letters)
        self._factors = probes.factors(letters)

    def after_commuting(self, table: Floats, sizes: Floats) -> Floats:
        """For |θ_a| ≤ ``sizes`` and strings that commute, and so keep their own angles."""
        moved = self._neighbours @ (2 * sizes[:, None] * sine(self._factors @ table))
        return np.minimum(table + moved, RIGHT_ANGLE)

    def work(self, table: Floats) -> float:
        """Return that of :meth:`after_commuting`."""
        entries = self._neighbours.nnz + self._factors.nnz + 4 * len(table)
        column = limits.ENTRY_WORK * entries + limits.SINE_WORK * self._factors.shape[0]
        return 3 * limits.CALL_WORK + column * table.shape[1]

    def after_any(
        self, table: Floats, sizes: Floats, negligible: float = 1e-6, budget: Budget | None = None
    ) -> Floats:
        budget = budget or Budget()
        budget.spend(10 * (limits.CALL_WORK + self._neighbours.nnz))
        rates = sparse.csr_array(self._neighbours * 2 * sizes)
        speed = float((rates @ self._factors.sum(axis=1)).max(initial=0))
        if not speed <= limits.FACTOR_STEPS:
            return np.full_like(table, RIGHT_ANGLE)
        steps = math.ceil(speed * UPWARD)
        for _ in range(steps):
            table = _advance(rates / steps, table, negligible, budget, self._factors)
        return table


def _along_paths(
    neighbours: sparse.csr_array, strengths: Floats, start: Floats, span: _Span
) -> Floats | None:
    """Bound the senders' angles by paths that never turn back, after Chen and Lucas.

    ``neighbours`` has a row for each sender, the nodes first, and a column for each node. Without
    p's neighbours N(p) in H, its angle would be constant. Put them back by Duhamel's formula, and
    let m(p, a) bound a's angle under any part of H that lacks N(p):

        φ_p' ≤ 2 Σ {h_a sin m(p, a) : a in N(p)},
        m(p, a)' ≤ 2 Σ {h_b sin m(a, b) : b in N(a), not in N(p)},

    where m(a, b) is just p's first angle if b is p.
    """
    count, nodes = neighbours.shape
    starts, targets = neighbours.indptr.astype(np.int64), neighbours.indices.astype(np.int64)
    degrees, edges = np.diff(starts), len(targets)
    if (paths := degrees[targets].sum()) > limits.GRAPH_ENTRIES:
        return None
    span.budget.spend(2 * limits.PAIR_WORK * paths)
    senders = np.repeat(np.arange(count), degrees)
    onward_starts, onward = gather_ranges(starts, targets)
    edge_of = np.repeat(np.arange(edges), np.diff(onward_starts))
    kept = ~np.isin(senders[edge_of] * nodes + targets[onward], senders * nodes + targets)
    edge_of, onward = edge_of[kept], onward[kept]
    # The unknowns: every sender's φ, every edge's m, and the nodes' first angles.
    turns_back = targets[onward] == senders[edge_of]
    rows = np.concatenate([senders, count + edge_of])
    columns = count + np.concatenate(
        [np.arange(edges), np.where(turns_back, edges + targets[onward], onward)]
    )
    values = 2 * strengths[np.concatenate([targets, targets[onward]])]
    rates = sparse.csr_array((values, (rows, columns)), (count + edges + nodes,) * 2)
    return _trajectory(rates, np.vstack([start, start[targets], start[:nodes]]), span, count)


def _trajectory(
    rates: sparse.csr_array, angles: Floats, span: _Span, rows: int | None = None
) -> Floats | None:
    """Bound the first ``rows`` of the solution of φ' = ``rates`` sin φ, or decline if slow."""
    time, bins, budget = span
    growth = float(rates.sum(axis=1).max(initial=0)) * time * UPWARD
    work = (growth + bins) * limits.USUAL_SERIES_TERMS
    work *= limits.CALL_WORK + (rates.nnz + len(angles)) * angles.shape[1]
    if not work <= limits.CONE_WORK:
        return None
    substeps = math.ceil(growth / bins)
    step = rates * (time / bins / max(substeps, 1))
    # What is added for the end of a series can grow like exp(growth).
    negligible, tables = 1e-15 * math.exp(-min(growth, 100)), [angles[:rows]]
    for _ in range(bins):
        for _ in range(substeps):
            angles = _advance(step, angles, negligible, budget)
        tables.append(angles[:rows])
    return np.stack(tables, axis=1)


def _advance(
    rates: sparse.csr_array,
    angles: Floats,
    negligible: float,
    budget: Budget,
    factors: sparse.csr_array | None = None,
) -> Floats:
    """Bound φ(1) from above if φ' ≤ A sin(B φ), where no row of AB adds up to more than 1.

    The sine is concave, so it lies below its tangent. That leaves a linear equation with
    nonnegative coefficients, whose series past a term T adds at most AB max(T).
    """
    entries = rates.nnz + 4 * len(angles) + (0 if factors is None else factors.nnz)
    term_work = limits.CALL_WORK + limits.ENTRY_WORK * entries * angles.shape[1]
    budget.spend(3 * term_work + 2 * limits.SINE_WORK * angles.size)
    inner = np.minimum(angles if factors is None else factors @ angles, RIGHT_ANGLE)
    slopes, term = np.abs(np.cos(inner)), rates @ np.sin(inner)
    slopes[inner == RIGHT_ANGLE] = 0
    total, degree = angles + term, 1
    while (largest := term.max(initial=0)) > negligible:
        budget.spend(term_work)
        degree += 1
        term = rates @ (slopes * (term if factors is None else factors @ term)) / degree
        total += term
    row_sums = rates.sum(axis=1) if factors is None else rates @ factors.sum(axis=1)
    return np.minimum(total + largest * row_sums[:, None], RIGHT_ANGLE)


def _pair_count(a: sparse.csr_array, b: sparse.csr_array) -> float:
    return float(supports(a).sum(axis=0) @ supports(b).sum(axis=0))


def _half_widths(
    letters: sparse.csr_array, coeffs: Floats, region_of: Indices, regions: int
) -> Floats:
    """Bound half the width of the spectrum of each region's terms."""
    widths = np.bincount(region_of, np.abs(coeffs), regions).astype(float)
    weights, counts = np.diff(letters.indptr), np.bincount(region_of, minlength=regions)
    owners = np.repeat(np.arange(len(coeffs)), weights)
    places = np.minimum(np.arange(letters.nnz) - letters.indptr[owners], _SPREAD_QUBITS)
    words = np.zeros(len(coeffs), np.int64)
    np.bitwise_or.at(words, owners, (letters.data >> 1 | (letters.data & 1) << 32) << places)
    order, ends = np.argsort(region_of, kind="stable"), np.cumsum(counts)
    known: dict[bytes, float] = {}
    for region in np.flatnonzero(counts > 1):
        rows = order[ends[region] - counts[region] : ends[region]]
        if weights[rows[0]] <= _SPREAD_QUBITS:
            if (key := words[rows].tobytes() + coeffs[rows].tobytes()) not in known:
                blocks = BlockForm(words[rows].astype("u8"), coeffs[rows])
                lowest, highest = blocks.spectrum_bounds()
                known[key] = (highest - lowest) / 2
            widths[region] = min(widths[region], known[key])
    return widths
