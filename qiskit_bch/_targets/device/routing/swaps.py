"""Searching for swaps that bring every pair of interacting qubits together once, in any order."""

import random
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._targets.device.links import Pair
from qiskit_bch._targets.device.routing.annealing import annealed

# Work is counted in looks at a pair, of which a few million take a second.
_GREEDY_WORK = 2_500_000
_MOST_PLACEMENTS = 24
_ROUND_TRIPS = 6
_ANNEALING_MOVES = 30_000, 1_500_000


class Swaps(NamedTuple):
    """Where each qubit starts, and the edges to swap in turn."""

    placement: Sequence[int]
    edges: list[Pair]


def network_swaps(width: int, pairs: Sequence[Pair], line: Sequence[int]) -> Iterator[Swaps]:
    """Yield odd-even swap networks on a line, placed so that all pairs meet in few rounds.

    See Kivlichan et al., arXiv:1711.04789. All pairs of n qubits meet within n - 2 rounds.
    """
    is_complete = len(pairs) == width * (width - 1) // 2
    for parity in 0, 1:
        rounds = [range((parity + turn) % 2, width - 1, 2) for turn in range(width)]
        meetings = np.full((width, width), float(width))
        order = np.arange(width)
        for turn, lefts in enumerate(rounds):
            for a, b in (order[:-1], order[1:]), (order[1:], order[:-1]):
                meetings[a, b] = np.minimum(meetings[a, b], turn)
            left = np.array(lefts, np.int64)
            order[left], order[left + 1] = order[left + 1], order[left]
        starts = [list(range(width)), _snaking(width, pairs)]
        for seed in range(0 if is_complete else _attempts(width) // 2):
            costs = meetings ** (1.5 + seed % 2)
            starts.append(annealed(width, pairs, costs, _moves(width, pairs), seed))
        for start in starts:
            needed = int(max(meetings[start[a], start[b]] for a, b in pairs))
            edges = [(line[k], line[k + 1]) for lefts in rounds[:needed] for k in lefts]
            yield Swaps([line[place] for place in start], edges)


def greedy_swaps(
    width: int,
    pairs: Sequence[Pair],
    neighbours: Mapping[int, Sequence[int]],
    distances: Floats,
    line: Sequence[int] | None,
) -> Iterator[Swaps]:
    """Yield greedy routes from several placements. Each starts again from where the last ended."""

    def placements() -> Iterator[list[int]]:
        if line is not None:  # Annealing does not find the order of a long, thin graph.
            yield list(line)
            yield from [[line[place] for place in _snaking(width, pairs)]] * 3
        places = list(neighbours)
        costs = distances[np.ix_(places, places)]
        for seed in range(_attempts(width)):
            power, moves = (0.7, 1.0, 1.5)[seed % 3], _moves(width, pairs)
            yield [places[row] for row in annealed(width, pairs, costs**power, moves, seed)]

    search = _Greedy(pairs, neighbours, distances)
    for number, placement in enumerate(placements()):
        for _ in range(_ROUND_TRIPS if number or line is None else 1):
            moved = list(placement)
            if (edges := search.swaps_from(moved)) is None:
                return
            yield Swaps(placement, edges)
            placement = moved


def greedy_swaps_from(
    placement: Sequence[int],
    pairs: Sequence[Pair],
    neighbours: Mapping[int, Sequence[int]],
    distances: Floats,
) -> Iterator[Swaps]:
    """Yield greedy routes from one placement. They differ by chance."""
    search = _Greedy(pairs, neighbours, distances)
    for _ in range(_ROUND_TRIPS * _attempts(len(placement))):
        if (edges := search.swaps_from(list(placement))) is None:
            return
        yield Swaps(placement, edges)


def _snaking(width: int, pairs: Sequence[Pair]) -> list[int]:
    """Return places on a line that keep all pairs close, and many of them next to each other.

    Follow Cuthill and McKee's order, but step to a neighbour of the last qubit where one is free.
    """
    ends = np.transpose([*pairs, *((b, a) for a, b in pairs)])
    graph = sparse.csr_matrix((np.ones(2 * len(pairs)), ends), (width, width))
    ranks = {int(qubit): rank for rank, qubit in enumerate(reverse_cuthill_mckee(graph, True))}
    order: list[int] = []
    while ranks:
        near = [int(qubit) for qubit in graph[order[-1]].indices if qubit in ranks] if order else []
        order.append(min(near or ranks, key=ranks.__getitem__))
        del ranks[order[-1]]
    return [int(place) for place in np.argsort(order)]


def _attempts(width: int) -> int:
    return max(2, min(_MOST_PLACEMENTS, 600 // width))


def _moves(width: int, pairs: Sequence[Pair]) -> int:
    least, most = _ANNEALING_MOVES
    return max(least, min(300 * width**2, most * 2 * width // max(len(pairs), 2 * width)))


class _Greedy:
    def __init__(
        self, pairs: Sequence[Pair], neighbours: Mapping[int, Sequence[int]], distances: Floats
    ) -> None:
        self._pairs, self._neighbours = pairs, neighbours
        # Concave, so that bringing a near pair together gains more than nudging a far one.
        self._remoteness = (np.maximum(distances - 1, 0) ** 0.75).tolist()
        self._random, self._work = random.Random(0), 0

    def swaps_from(self, places: list[int]) -> list[Pair] | None:
        """Route from ``places``, which is updated. Return None once the work is used up."""
        remoteness, holders = self._remoteness, {place: q for q, place in enumerate(places)}
        waiting: dict[int | None, list[int]] = {}
        for a, b in self._pairs:
            if remoteness[places[a]][places[b]]:
                waiting.setdefault(a, []).append(b)
                waiting.setdefault(b, []).append(a)
        unmerged = set(self._pairs)  # A swap shares its gates with a term on the same pair.
        busy_until = dict.fromkeys(self._neighbours, 0)
        haste, edges = self._random.choice((0.03, 0.1, 0.3)), []

        def gain(start: int, end: int) -> float:
            partners = waiting.get(holders.get(start), ())
            self._work += 2 + len(partners)
            here, there = remoteness[start], remoteness[end]
            return sum(here[places[q]] - there[places[q]] for q in partners)

        def ends_of(edge: Pair) -> Pair:
            a, b = holders.get(edge[0], -1), holders.get(edge[1], -1)
            return (a, b) if a < b else (b, a)

        def swap(edge: Pair) -> None:
            edges.append(edge)
            unmerged.discard(ends_of(edge))
            busy_until[edge[0]] = busy_until[edge[1]] = 1 + max(map(busy_until.__getitem__, edge))
            moved = [(holders.pop(start, None), end) for start, end in (edge, edge[::-1])]
            for qubit, end in moved:
                if qubit is not None:
                    holders[end], places[qubit] = qubit, end
            for qubit, end in moved:
                for met in [q for q in waiting.get(qubit, ()) if not remoteness[end][places[q]]]:
                    waiting[qubit].remove(met)
                    waiting[met].remove(holders[end])

        while starts := [places[q] for q, rest in waiting.items() if rest and q is not None]:
            if self._work > _GREEDY_WORK:
                return None
            scores = {}
            for edge in {(min(a, b), max(a, b)) for a in starts for b in self._neighbours[a]}:
                if (total := gain(*edge) + gain(*edge[::-1])) > 1e-9:
                    worth = total * (1.7 if ends_of(edge) in unmerged else 1)
                    lateness = haste * max(map(busy_until.__getitem__, edge))
                    scores[edge] = worth * (1 + 0.3 * self._random.random()) - lateness
            if scores:
                swap(max(scores, key=scores.__getitem__))
                continue
            # No swap helps on balance, so bring one pair together whatever it costs the others.
            qubit = holders[self._random.choice(starts)]
            partner = waiting[qubit][0]
            while partner in waiting[qubit]:
                nearness = remoteness[places[partner]].__getitem__
                swap((places[qubit], min(self._neighbours[places[qubit]], key=nearness)))
        return edges
