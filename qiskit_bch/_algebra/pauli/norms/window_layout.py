"""Where to put windows, and how to share terms among them. Any choice gives a true bound."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._numerics.jit import kernel, popcount

_TAPER = 1.5  # Measured best on Ising, Heisenberg and Hubbard lattices; the optimum is flat.
_at = np.uint64  # Unsigned indices skip a wraparound check.


class Window(NamedTuple):
    """Some qubits, the supports that lie within them, and its claim to a share of each."""

    qubits: Indices
    supports: Indices
    claims: Floats


def lay_windows(
    incidence: sparse.csr_array, weights: Floats, width: int, seeds: Indices | None = None
) -> list[Window]:
    """Grow a window around each qubit, then around the heaviest supports that are left out.

    ``incidence`` has a row for each support and a column for each qubit. Given ``seeds``, windows
    start from those qubits alone, and the rows may run several times through the supports that
    ``weights`` has, as translates. Holding any one translate is then enough.
    """
    weights = np.maximum(weights / (weights.max() or 1), 1e-30)  # Or their products underflow.
    count, weights = len(weights), np.tile(weights, incidence.shape[0] // len(weights))
    sizes = np.diff(incidence.indptr)
    # Supports of one size pull alike, or windows would crowd around the strong couplings.
    mean_weights = np.bincount(sizes, weights) / np.maximum(np.bincount(sizes), 1)
    pulls = np.where(sizes <= width, mean_weights[sizes], 0.0)
    by_qubit = incidence.tocsc()
    graph = tuple(
        array.astype(np.int64)
        for array in (incidence.indptr, incidence.indices, by_qubit.indptr, by_qubit.indices)
    )
    windows: dict[bytes, Window] = {}
    held = ((sizes == 0) | (sizes > width))[:count]
    present = np.zeros(len(sizes), np.int64)
    gains = np.zeros(incidence.shape[1])

    def grow(seed: Indices) -> None:
        qubits, supports, bonds = _grow(*graph, pulls, seed, width, present, gains)
        if len(supports) and (key := np.sort(qubits).tobytes()) not in windows:
            # A window whose terms fade towards its edge loses far less there than a sharp one.
            profile = np.abs(np.linalg.eigh(bonds)[1][:, -1]) + 1e-3
            depths = _shallowest(graph[0], graph[1], supports, qubits, profile)
            windows[key] = Window(qubits, supports, depths**_TAPER)
            held[supports % count] = True

    for qubit in np.flatnonzero(np.diff(by_qubit.indptr)) if seeds is None else seeds:
        grow(np.array([qubit]))
    limit = (2 if seeds is None else 4) * len(windows)
    negligible = 1e-3 * weights.mean()
    for support in np.argsort(-weights[:count].astype(np.float32), kind="stable"):
        if len(windows) >= limit or weights[support] < negligible:
            break
        if not held[support]:
            grow(graph[1][graph[0][support] : graph[0][support + 1]])
    return list(windows.values())


@kernel
def _grow(
    starts: Indices,
    members: Indices,
    qubit_starts: Indices,
    supports_of: Indices,
    pulls: Floats,
    seed: Indices,
    width: int,
    present: Indices,
    gains: Floats,
) -> tuple[Indices, Indices, Floats]:
    """Add to ``seed`` the qubits that most nearly complete supports, one at a time.

    Returns the qubits, the supports within them, and the window's part of the normalised adjacency
    matrix. ``present`` and ``gains`` are scratch space, zero before and after. The first has a bit
    for each of a support's qubits that is in the window, and the second what a qubit scores in a
    round.
    """
    qubits = np.empty(width, np.int64)
    touched = np.empty(len(present), np.int64)
    candidates = np.empty(len(gains), np.int64)
    scores = np.zeros(len(gains))
    count = touched_count = candidate_count = 0
    chosen = seed[0]
    while chosen >= 0:
        qubits[count] = chosen
        scores[chosen] = -np.inf
        for support in supports_of[qubit_starts[chosen] : qubit_starts[chosen + 1]]:
            if pulls[support] == 0:
                continue
            before = present[support]
            present[support] |= 1 << count
            if before == 0:
                touched[touched_count] = support
                touched_count += 1
            missing = starts[support + 1] - starts[support] - popcount(np.uint64(before)) - 1
            if missing == 0 or count + 1 == width:
                continue
            rise = pulls[support] / missing**2
            if before:
                rise -= pulls[support] / (missing + 1) ** 2
            for entry in range(starts[support], starts[support + 1]):
                qubit = _at(members[_at(entry)])
                if gains[qubit] == 0:
                    candidates[candidate_count] = qubit
                    candidate_count += 1
                gains[qubit] += rise
        count += 1
        # Scores add up over the rounds, so that the window grows evenly around its seed.
        chosen = -1
        best = 0.0
        for qubit in candidates[: candidate_count if count < width else 0]:
            scores[qubit] += gains[qubit]
            score = scores[qubit]
            if score > best * (1 + 1e-9) or (score > best * (1 - 1e-9) and qubit < chosen):
                chosen = qubit
                best = score
        if count < len(seed):
            chosen = seed[count]
    for qubit in candidates[:candidate_count]:
        gains[qubit] = 0.0

    bonds = np.zeros((count, count))
    degrees = np.zeros(count)
    inside = 0
    for support in touched[:touched_count]:
        size = starts[support + 1] - starts[support]
        rows = places = present[support]
        while rows:
            row = _lowest_bit(rows)
            rows &= rows - 1
            degrees[row] += pulls[support] * size
            columns = places
            while columns:
                bonds[row, _lowest_bit(columns)] += pulls[support]
                columns &= columns - 1
        present[support] = 0
        if popcount(np.uint64(places)) == size:
            touched[inside] = support
            inside += 1
    for i in range(count):
        for j in range(count):
            bonds[i, j] /= np.sqrt(degrees[i] * degrees[j])
    return qubits[:count], touched[:inside].copy(), bonds


@kernel
def _lowest_bit(bits: int) -> int:
    return popcount(np.uint64((bits & -bits) - 1))


@kernel
def _shallowest(
    starts: Indices, members: Indices, supports: Indices, qubits: Indices, profile: Floats
) -> Floats:
    """Return the least value of ``profile`` on each support."""
    depths = np.full(len(supports), np.inf)
    for k in range(len(supports)):
        for qubit in members[starts[supports[k]] : starts[supports[k] + 1]]:
            for place in range(len(qubits)):
                if qubits[place] == qubit:
                    depths[k] = min(depths[k], profile[place])
    return depths
