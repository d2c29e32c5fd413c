"""Laying qubits on a tree, so that strings lie on short paths. Any tree gives a true bound."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import rustworkx
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix, line_order, supports
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Indices


class Tree:
    """A tree with a node for each qubit."""

    def __init__(self, size: int, edges: Iterable[tuple[int, int]]) -> None:
        self.neighbours: list[list[int]] = [[] for _ in range(size)]
        for a, b in edges:
            self.neighbours[a].append(b)
            self.neighbours[b].append(a)
        self._parent, self._depth, self._below = [-1] * size, [0] * size, [0] * size
        inward = self.inward(0)
        for node, parent in inward[-2::-1]:
            self._parent[node], self._depth[node] = parent, self._depth[parent] + 1
        for node, _ in inward:
            children = (each for each in self.neighbours[node] if each != self._parent[node])
            self._below[node] = sum((self._below[child] for child in children), 1 << node)

    @classmethod
    def line(cls, order: Indices) -> "Tree":
        return cls(len(order), pairwise(order.tolist()))

    @classmethod
    def around(cls, letters: sparse.csr_array, seeds: Indices) -> "Tree":
        """Span the strings' graph, breaking each loop as far from ``seeds`` as can be."""
        size, touches = letters.shape[1], supports(letters)
        pairs = sparse.triu(touches.T @ touches, 1, format="coo")
        graph = rustworkx.PyGraph()
        graph.add_nodes_from(range(size))
        graph.add_edges_from_no_data(list(zip(pairs.row.tolist(), pairs.col.tolist(), strict=True)))
        distance = np.full(size, size)
        for hops, layer in enumerate(rustworkx.bfs_layers(graph, seeds.tolist())):
            distance[layer] = hops
        for a, b in graph.edge_list():
            graph.update_edge(a, b, distance[a] + distance[b])
        between_islands = [(node - 1, node, 3 * size) for node in range(1, size)]
        graph.add_edges_from(between_islands)
        return cls(size, ((a, b) for a, b, _ in rustworkx.minimum_spanning_edges(graph, float)))

    @property
    def is_line(self) -> bool:
        return max(map(len, self.neighbours)) <= 2

    def inward(self, root: int) -> list[tuple[int, int]]:
        """Return each node with its parent, a whole branch at a time, ending with the root's -1."""
        outward, stack = [], [(root, -1)]
        while stack:
            node, parent = stack.pop()
            outward.append((node, parent))
            stack += [(child, node) for child in self.neighbours[node] if child != parent]
        return outward[::-1]

    @cached_property
    def sweeps(self) -> tuple[list[int], list[int]]:
        """The nodes in order towards either end of the longest path."""
        one = int(np.argmax(self._depth))
        other = max(range(len(self._depth)), key=lambda node: self._distance(one, node))
        return [node for node, _ in self.inward(one)], [node for node, _ in self.inward(other)]

    def path(self, start: int, end: int) -> list[int]:
        up, down = [start], [end]
        while up[-1] != down[-1]:
            deeper = up if self._depth[up[-1]] >= self._depth[down[-1]] else down
            deeper.append(self._parent[deeper[-1]])
        return up + down[-2::-1]

    def path_through(self, nodes: Sequence[int]) -> tuple[int, ...] | None:
        """Return the shortest path that holds all the nodes, if any does."""
        start = max(nodes, key=lambda node: self._distance(nodes[0], node))
        path = max((self.path(start, node) for node in nodes), key=len)
        if not set(nodes) <= set(path):
            return None
        return tuple(path if path[0] < path[-1] else path[::-1])

    def behind(self, node: int, ahead: int) -> int:
        """Return, as bits, the nodes on ``node``'s side of its edge to ``ahead``."""
        if self._parent[node] == ahead:
            return self._below[node]
        return self._below[0] ^ self._below[ahead]

    def spans(self, letters: sparse.csr_array) -> np.ndarray:
        """Return the number of nodes on each string's path, which is infinite if it has none."""
        rows = (letters.indices[a:b].tolist() for a, b in pairwise(letters.indptr))
        paths = (self.path_through(row) if row else () for row in rows)
        return np.array([np.inf if path is None else len(path) for path in paths])

    def _distance(self, a: int, b: int) -> int:
        return len(self.path(a, b))


def best_line(x: PauliSum) -> tuple[Indices, int]:
    """Return an order of the qubits, and the most of them that a string then spans."""
    letters = letter_matrix(x.terms, x.num_qubits)
    starts = letters.indptr[:-1][np.diff(letters.indptr) > 0]

    def span(order: Indices) -> int:
        if not len(starts):
            return 1
        sites = np.argsort(order)[letters.indices]
        lengths = np.maximum.reduceat(sites, starts) - np.minimum.reduceat(sites, starts)
        return 1 + int(lengths.max())

    best = min(np.arange(x.num_qubits), line_order(x), key=span)
    return best, span(best)
