"""Which qubits are near each other, as the Hamiltonian sees it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from qiskit_bch._algebra.pauli.letters import letter_matrix, with_entries
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices

_WEAK_HOP = 0.01  # Of a qubit's strongest link.
_DAMPING = 0.7
_HOPS = 130


class Geometry:
    """A graph of sites. A site is one qubit, or the two spins of a fermion.

    If the problem ``is_fermionic``, a Jordan–Wigner string links only the modes at its ends.
    """

    def __init__(self, generator: PauliSum, is_fermionic: bool) -> None:
        self.is_fermionic = is_fermionic
        letters = letter_matrix(generator.terms, generator.num_qubits)
        sizes = np.abs(generator.coeffs)
        ends = self.ends(letters)
        self.strengths: Floats = sizes @ ends
        self.links = _links(ends, sizes)
        hops = _links(with_entries(letters, (letters.data >> 1).astype(float)), sizes)
        hops, across = _hops_and_other_links(hops, self.links)
        self.site_of = _sites(hops, across)
        self.sizes = np.bincount(self.site_of)
        qubits = np.arange(len(self.site_of))
        members = sparse.csr_array((np.ones(len(qubits)), (qubits, self.site_of)))
        graph = _off_diagonal(members.T @ (hops + across) @ members)
        self._graph = graph * (_DAMPING / (graph.sum(axis=1).max() or 1.0))

    def ends(self, letters: sparse.csr_array) -> sparse.csr_array:
        """Return 1 for each letter that is not merely part of a Jordan–Wigner string."""
        return with_entries(letters, np.where(self.in_string(letters), 0.0, 1.0))

    def in_string(self, letters: sparse.csr_array) -> NDArray[np.bool_]:
        """Say for each letter whether it is one of an unbroken row of Z between two flips."""
        if not self.is_fermionic:
            return np.zeros(letters.nnz, bool)
        # Every string has an even number of flips, so one running count serves for all.
        is_between = (letters.data == 1) & (np.cumsum(letters.data >> 1) % 2 == 1)
        gaps = np.diff(letters.indices, prepend=-1, append=-1)
        return is_between & (gaps[:-1] == 1) & (gaps[1:] == 1)

    def qubits_of(self, sites: Indices) -> Indices:
        """Return the sites' qubits, in the sites' order."""
        return np.concatenate([self._members[site] for site in sites])

    def nearest(self, seeds: Indices, qubits: float = np.inf) -> Indices:
        """Return the seeds, and then the sites that they feel most, until there are enough."""
        with np.errstate(divide="ignore"):
            # Rounding lets sites that are alike keep their order, wherever the seeds lie.
            distances = -np.log(self._spread(np.isin(self._all, seeds))).round(2)
        distances[seeds] = -np.inf
        order = np.argsort(distances, kind="stable")[: np.count_nonzero(distances < np.inf)]
        count = 1 + np.searchsorted(np.cumsum(self.sizes[order]), qubits)
        return order[: max(count, len(seeds))]

    def exposure(self, patch: Indices) -> Floats:
        """Return, for each site, the share of what it feels that lies outside a patch."""
        return self._spread(~np.isin(self._all, patch)) / self._totals

    def joined(self, sites: Sequence[int]) -> Indices:
        """Return some sites with those on the shortest ways from the first to the others."""
        found = set(sites)
        if len(found) > 1:
            before = dijkstra(self._lengths, indices=sites[0], return_predecessors=True)[1]
            for site in sites[1:]:
                while (site := before[site]) >= 0:
                    found.add(site)
        return np.array(sorted(found), np.int64)

    def _spread(self, sources: NDArray[np.bool_]) -> Floats:
        """Sum the damped walks from some sites. Many short ways count for more than one."""
        total = sources.astype(float)
        for _ in range(_HOPS):
            total = sources + self._graph @ total
        return total

    @property
    def _all(self) -> Indices:
        return np.arange(len(self.sizes))

    @cached_property
    def _totals(self) -> Floats:
        return self._spread(np.ones(len(self.sizes), bool))

    @cached_property
    def _lengths(self) -> sparse.csr_matrix:
        return sparse.csr_matrix(with_entries(self._graph, -np.log(self._graph.data)))

    @cached_property
    def _members(self) -> list[Indices]:
        return np.split(np.argsort(self.site_of, kind="stable"), np.cumsum(self.sizes)[:-1])


def has_even_flips(x: PauliSum) -> bool:
    letters = letter_matrix(x.terms, x.num_qubits)
    return not (with_entries(letters, letters.data >> 1).sum(axis=1) % 2).any()


def _links(touches: sparse.csr_array, sizes: Floats) -> sparse.csr_array:
    """Add up, for each pair of qubits, the sizes of the terms that touch both."""
    return _off_diagonal(touches.T @ sparse.diags_array(sizes) @ touches)


def _off_diagonal(matrix: sparse.sparray) -> sparse.csr_array:
    matrix = sparse.csr_array(matrix)
    return with_entries(matrix, np.where(_rows(matrix) == matrix.indices, 0.0, matrix.data))


def _rows(matrix: sparse.csr_array) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _row_maxima(matrix: sparse.csr_array) -> Floats:
    return matrix.max(axis=1).toarray().ravel()


def _hops_and_other_links(
    hops: sparse.csr_array, links: sparse.csr_array
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return the links along which something hops, and those between sets that no hop joins.

    Within such a set the hops alone say what is near. A gauge field couples distant charges
    strongly, and yet they matter only once something has moved there.
    """
    is_strong = hops.data >= _WEAK_HOP * _row_maxima(links)[_rows(hops)]
    hops = with_entries(hops, np.where(is_strong, hops.data, 0.0))
    hops = hops.maximum(hops.T)
    sets = connected_components(sparse.csr_matrix(hops), directed=False)[1]
    is_across = sets[_rows(links)] != sets[links.indices]
    return hops, with_entries(links, np.where(is_across, links.data, 0.0))


def _sites(hops: sparse.csr_array, across: sparse.csr_array) -> Indices:
    """Pair two qubits that both hop, if each is the other's one strongest link besides."""
    rows, can_hop = _rows(across), np.diff(hops.indptr) > 0
    is_strongest = across.data >= 0.99 * _row_maxima(across)[rows]
    is_alone = np.bincount(rows[is_strongest], minlength=len(can_hop)) == 1
    is_chosen = is_strongest & (is_alone & can_hop)[rows]
    chosen = with_entries(across, is_chosen.astype(float))
    pairs = sparse.csr_matrix(chosen.multiply(chosen.T))
    return connected_components(pairs, directed=False)[1].astype(np.int64)
