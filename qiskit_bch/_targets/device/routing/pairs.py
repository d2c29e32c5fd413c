"""Routes for terms on pairs of qubits or of fermionic modes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.small_gates.cliffords import FERMIONIC_SWAP, SWAP
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.layout import embedding, line_of
from qiskit_bch._targets.device.links import Pair
from qiskit_bch._targets.device.routing.route import FermionicRoute, Move, Route, Site, SwapRoute
from qiskit_bch._targets.device.routing.swaps import (
    Swaps,
    greedy_swaps,
    greedy_swaps_from,
    network_swaps,
)

_SHORTLIST = 12  # Of the routes found, those with the fewest gates are scheduled in full.


class _Sweep(NamedTuple):
    """Steps in order: a pair of qubits that meets on an edge, or None and an edge to swap.

    Its ``gates`` and ``depth`` count two for a term, and three for a swap with or without one.
    """

    placement: tuple[int, ...]
    steps: list[tuple[Pair | None, Pair]]
    gates: int
    depth: int


def swap_routes(device: Device, width: int, pairs: Sequence[Pair]) -> list[Route]:
    """Return the route with the fewest gates and, if it is another, that of the least depth."""
    if (places := embedding(device, width, frozenset(pairs))) is not None:
        return [route_in_place(places, pairs)]
    line = line_of(device, width)
    found: Iterable[Swaps] = greedy_swaps(width, pairs, device.neighbours, device.distances, line)
    if line is not None:
        found = chain(network_swaps(width, pairs, line), found)
    sweeps = _best_sweeps(found, pairs, device.neighbours)
    return [SwapRoute(sweep.placement, *_moves_and_sites(sweep, SWAP, [])) for sweep in sweeps]


def route_in_place(places: tuple[int, ...], pairs: Sequence[Pair]) -> Route:
    """Return the route with no swaps. The pairs must lie on edges."""
    sites = {pair: Site(0, (places[pair[0]], places[pair[1]])) for pair in pairs}
    return SwapRoute(places, (), sites)


def swap_routes_from(
    device: Device, placement: tuple[int, ...], pairs: Sequence[Pair]
) -> list[Route]:
    """Return the route with the fewest gates from a given placement, if any is found."""
    found = greedy_swaps_from(placement, pairs, device.neighbours, device.distances)
    shortlist = sorted(found, key=lambda swaps: len(swaps.edges))[:_SHORTLIST]
    sweeps = [_scheduled(swaps, pairs, device.neighbours) for swaps in shortlist]
    if not sweeps:
        return []
    best = min(sweeps, key=lambda sweep: (sweep.gates, sweep.depth))
    return [SwapRoute(placement, *_moves_and_sites(best, SWAP, []))]


def fermionic_routes(device: Device, width: int, pairs: Sequence[Pair]) -> list[Route]:
    """Return routes along a line that starts in the Jordan–Wigner order.

    The swaps from that order to a sweep's own are made once, at the two ends of the circuit.
    """
    if (line := line_of(device, width)) is None:
        return []
    rank = {place: k for k, place in enumerate(line)}
    neighbours = {
        place: [*line[max(k - 1, 0) : k], *line[k + 1 : k + 2]] for place, k in rank.items()
    }
    distances = np.zeros((device.num_qubits,) * 2)
    distances[np.ix_(line, line)] = np.abs(np.subtract.outer(range(width), range(width)))
    found = list(
        chain(
            network_swaps(width, pairs, line),
            greedy_swaps(width, pairs, neighbours, distances, line),
        )
    )
    in_order = [swaps for swaps in found if tuple(swaps.placement) == line]
    routes: list[Route] = []
    for sweep in _best_sweeps(found, pairs, neighbours) + _best_sweeps(in_order, pairs, neighbours):
        goal = [rank[place] for place in sweep.placement]
        opening = [(line[k], line[k + 1]) for k in _sorting_swaps(goal)]
        moves, sites = _moves_and_sites(sweep, FERMIONIC_SWAP, opening)
        crossed = (pair for pair, edge in sweep.steps if pair and rank[edge[0]] > rank[edge[1]])
        routes.append(FermionicRoute(line, moves, sites, frozenset(crossed), len(opening)))
    return routes


def _sorting_swaps(values: list[int]) -> list[int]:
    """Return the left places of the swaps of an odd-even sort."""
    swaps = []
    for turn in range(len(values)):
        for k in range(turn % 2, len(values) - 1, 2):
            if values[k] > values[k + 1]:
                values[k], values[k + 1] = values[k + 1], values[k]
                swaps.append(k)
    return swaps


def _moves_and_sites(
    sweep: _Sweep, name: str, opening: list[Pair]
) -> tuple[tuple[Move, ...], dict[object, Site]]:
    moves, sites = [(name, *edge) for edge in opening], dict[object, Site]()
    for pair, edge in sweep.steps:
        if pair is None:
            moves.append((name, *edge))
        else:
            sites[pair] = Site(len(moves), edge)
    return tuple(moves), sites


def _best_sweeps(
    found: Iterable[Swaps], pairs: Sequence[Pair], neighbours: Mapping[int, Sequence[int]]
) -> list[_Sweep]:
    trimmed = [_trimmed(swaps, pairs, neighbours) for swaps in found]
    if not trimmed:
        return []
    shortlist = sorted(trimmed, key=lambda each: each[1])[:_SHORTLIST]
    shortlist += sorted(trimmed, key=lambda each: len(_rounds(each[0], pairs, neighbours)))[
        :_SHORTLIST
    ]
    sweeps = [_scheduled(swaps, pairs, neighbours) for swaps, _ in shortlist]
    fewest = min(sweeps, key=lambda sweep: (sweep.gates, sweep.depth))
    shallowest = min(sweeps, key=lambda sweep: (sweep.depth, sweep.gates))
    return [fewest] if shallowest.depth == fewest.depth else [fewest, shallowest]


def _trimmed(
    swaps: Swaps, pairs: Sequence[Pair], neighbours: Mapping[int, Sequence[int]]
) -> tuple[Swaps, int]:
    """Drop the swaps at either end that no pair needs. Return them with the gates that they add."""
    for _ in range(2):  # The second pass runs backward.
        needed, kept = set[int](), []
        for edge, met in reversed(_first_meetings(swaps, pairs, neighbours)):
            needed.update(*met)
            if edge and not needed.isdisjoint(edge):
                needed.update(edge)
                kept.append(edge)
        holders = {place: qubit for qubit, place in enumerate(swaps.placement)}
        merged = set()
        for edge in reversed(kept):
            merged.add(_pair_on(holders, edge))
            _exchange(holders, edge)
        swaps = Swaps(sorted(holders, key=holders.__getitem__), kept)
    return swaps, 3 * len(swaps.edges) - 2 * len(merged & set(pairs))


def _first_meetings(
    swaps: Swaps, pairs: Sequence[Pair], neighbours: Mapping[int, Sequence[int]]
) -> list[tuple[Pair | None, list[Pair]]]:
    """Return the start, as None, and each swap, with the edges on which pairs then first meet."""
    holders = {place: qubit for qubit, place in enumerate(swaps.placement)}
    waiting, result = set(pairs), []
    for edge in [None, *swaps.edges]:
        if edge is not None:
            _exchange(holders, edge)
        near = {_pair_on(holders, (a, b)): (a, b) for a in edge or holders for b in neighbours[a]}
        result.append((edge, [place for pair, place in near.items() if pair in waiting]))
        waiting.difference_update(near)
    return result


def _exchange(holders: dict[int, int], edge: Pair) -> None:
    moved = {end: holders.pop(start) for start, end in (edge, edge[::-1]) if start in holders}
    holders.update(moved)


def _pair_on(holders: Mapping[int, int], edge: Pair) -> Pair:
    a, b = holders.get(edge[0], -1), holders.get(edge[1], -1)
    return (a, b) if a < b else (b, a)


def _rounds(
    swaps: Swaps, pairs: Sequence[Pair], neighbours: Mapping[int, Sequence[int]]
) -> list[list[Pair]]:
    """Sort swaps into rounds on disjoint qubits, each as early as lets all pairs still meet."""
    rounds: list[list[Pair]] = []
    free: defaultdict[int, int] = defaultdict(int)
    for edge, met in _first_meetings(swaps, pairs, neighbours):
        if edge is not None:
            turn = max(free[edge[0]], free[edge[1]])
            if turn == len(rounds):
                rounds.append([])
            rounds[turn].append(edge)
            free[edge[0]] = free[edge[1]] = turn + 1
        for a, b in met:
            free[a] = free[b] = max(free[a], free[b])
    return rounds


def _scheduled(
    swaps: Swaps, pairs: Sequence[Pair], neighbours: Mapping[int, Sequence[int]]
) -> _Sweep:
    """Let each pair meet in its own swap, or beside other swaps, or else in an added round."""
    rounds = [*_rounds(swaps, pairs, neighbours), []]
    waiting, holders = set(pairs), {place: qubit for qubit, place in enumerate(swaps.placement)}
    adjacent: list[dict[Pair, Pair]] = []  # Before each round: pairs, with their edges in order.
    meetings: list[list[tuple[Pair, Pair]]] = []
    for edges in rounds:
        adjacent.append(
            {
                pair: (a, b)
                for a, qubit in holders.items()
                for b in neighbours[a]
                if (pair := (qubit, holders.get(b, -1))) in waiting
            }
        )
        merged = [pair for edge in edges if (pair := _pair_on(holders, edge)) in waiting]
        meetings.append([(pair, adjacent[-1][pair]) for pair in merged])
        waiting.difference_update(merged)
        for edge in edges:
            _exchange(holders, edge)
    gates = 3 * len(swaps.edges) + 2 * len(waiting)

    chances: defaultdict[Pair, int] = defaultdict(int)
    for pair in chain.from_iterable(adjacent):
        chances[pair] += 1

    def matching(turn: int, busy: set[int]) -> list[tuple[Pair, Pair]]:
        chosen = []
        for pair in sorted(
            adjacent[turn].keys() & waiting, key=lambda p: (chances[p], adjacent[turn][p])
        ):
            if busy.isdisjoint(edge := adjacent[turn][pair]):
                busy.update(edge)
                chosen.append((pair, edge))
        return chosen

    for turn, edges in enumerate(rounds[:-1]):
        meetings[turn] += matching(turn, set(chain.from_iterable(edges)))
        waiting.difference_update(pair for pair, _ in meetings[turn])
    while waiting:
        rarest = min(waiting, key=lambda pair: (chances[pair], pair))
        options = {t: matching(t, set()) for t in range(len(rounds)) if rarest in adjacent[t]}
        turn = max(options, key=lambda t: len(options[t]))
        meetings[turn][:0] = options[turn]
        waiting.difference_update(pair for pair, _ in options[turn])

    steps: list[tuple[Pair | None, Pair]] = []
    for met, edges in zip(meetings, rounds, strict=True):
        steps += [*met, *((None, edge) for edge in edges)]
    return _Sweep(tuple(swaps.placement), steps, gates, _depth(steps))


def _depth(steps: list[tuple[Pair | None, Pair]]) -> int:
    depths: defaultdict[int, int] = defaultdict(int)
    latest: dict[int, Pair | None] = {}
    for pair, (a, b) in steps:
        shares_gates = latest.get(a) is not None and latest.get(a) == latest.get(b)
        depths[a] = depths[b] = max(depths[a], depths[b]) + (
            2 if pair else 1 if shares_gates else 3
        )
        latest[a] = latest[b] = pair
    return max(depths.values())
