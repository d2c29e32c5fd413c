"""Performing any sequence of rotations along a route.

The walk sweeps over the sites, forward and back. At each it does the rotations that no earlier one
still blocks, so only commuting rotations change order. A move is made only when a site needs it.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from qiskit_bch._algebra.small_gates.operations import Operation
from qiskit_bch._formulas.rotations import Label, Rotation
from qiskit_bch._targets.device.conflicts import conflicts_of
from qiskit_bch._targets.device.routing.route import (
    ParityRoute,
    Route,
    Routed,
    Site,
    carries_qubits,
)

# A sequence that goes against the route would visit more sites than this for each rotation. Terms
# on pairs come in few layers, and can afford to; wide strings cannot.
_VISITS_FOR_PAIRS, _VISITS_FOR_STRINGS = 40, 2


def walk(route: Route, rotations: Sequence[Rotation]) -> Routed | None:
    """Return None if the rotations' order fits the route so badly that walking it is hopeless."""
    queues, walker = _Queues(route, rotations), _Walker(route)

    def settle(qubit: int) -> None:
        """Do the rotations that can act anywhere, on one qubit."""
        while (kind := queues.first_ready(queues.roaming[qubit])) is not None:
            for (letter, _), angle in queues.pop(kind):
                walker.operations.append((letter, (walker.places[qubit],), angle))

    keys = [key for key in route.sites if key in queues.sited]
    rate = _VISITS_FOR_STRINGS if isinstance(route, ParityRoute) else _VISITS_FOR_PAIRS
    visits = rate * len(rotations) + 2 * len(keys) + 100
    while keys:
        if (visits := visits - len(keys)) < 0:
            return None
        for key in keys:
            site, kinds = route.sites[key], queues.sited[key]
            while True:
                for qubit in queues.roaming_near[key]:
                    settle(qubit)
                if (kind := queues.first_ready(kinds)) is None:
                    break
                walker.seek(site)
                for label, angle in queues.pop(kind):
                    letters, sign = route.at_site(label)
                    walker.operations.append((letters, site.qubits, angle if sign > 0 else -angle))
        keys = [key for key in reversed(keys) if queues.has_any(queues.sited[key])]
    for qubit in list(queues.roaming):
        settle(qubit)
    if not route.permutes:
        walker.go_back()
    return Routed(walker.operations, route.placement, walker.displaced())


class _Queues:
    """Runs of rotations at one site, queued by their kind: the set of their strings."""

    def __init__(self, route: Route, rotations: Sequence[Rotation]) -> None:
        self.sited: defaultdict[object, list[int]] = defaultdict(list)
        self.roaming: defaultdict[int, list[int]] = defaultdict(list)
        self._runs: list[list[tuple[Label, Any]]] = []
        self._queues: list[list[float]] = []
        kinds: dict[frozenset[Label], int] = {}
        for key, run in _runs_of(route, rotations):
            kind = kinds.setdefault(frozenset(label for label, _ in run), len(kinds))
            if kind == len(self._queues):
                self._queues.append([])
                (self.roaming[run[0][0][1][0]] if key is None else self.sited[key]).append(kind)
            self._queues[kind].append(len(self._runs))
            self._runs.append(run)
        self._queues = [[math.inf, *reversed(queue)] for queue in self._queues]
        self._heads = [queue.pop() for queue in self._queues]
        strings = list(kinds)
        self._conflicts = conflicts_of(strings)
        self.roaming_near = {
            key: sorted(
                {q for k in here for _, qubits in strings[k] for q in qubits} & {*self.roaming}
            )
            for key, here in self.sited.items()
        }

    def has_any(self, kinds: list[int]) -> bool:
        return any(self._heads[kind] < math.inf for kind in kinds)

    def first_ready(self, kinds: list[int]) -> int | None:
        """Return the earliest of some kinds, if nothing that it fails to commute with is due."""
        head = self._heads.__getitem__
        kind = min(kinds, key=head)
        due = min(map(head, self._conflicts[kind]), default=math.inf)
        return kind if head(kind) <= due and head(kind) < math.inf else None

    def pop(self, kind: int) -> list[tuple[Label, Any]]:
        run = self._runs[int(self._heads[kind])]
        self._heads[kind] = self._queues[kind].pop()
        return run


def _runs_of(
    route: Route, rotations: Sequence[Rotation]
) -> Iterator[tuple[object, list[tuple[Label, Any]]]]:
    labelled = (((letters, tuple(qubits)), angle) for letters, qubits, angle in rotations)
    for key, run in groupby(labelled, lambda rotation: route.key_of(rotation[0])):
        if key is None:
            yield from ((None, [rotation]) for rotation in run)
        else:
            yield key, list(run)


class _Walker:
    """Keeps, for each physical qubit, how many of the moves on it are made."""

    def __init__(self, route: Route) -> None:
        self._moves = route.moves
        self._moves_on: defaultdict[int, list[int]] = defaultdict(list)
        for number, (_, *qubits) in enumerate(route.moves):
            for qubit in qubits:
                self._moves_on[qubit].append(number)
        self._made: defaultdict[int, int] = defaultdict(int)
        self._logical = {place: qubit for qubit, place in enumerate(route.placement)}
        self._origins: dict[int, int] = {}
        self.places = list(route.placement)
        self.operations: list[Operation] = []

    def seek(self, site: Site) -> None:
        goals = [(qubit, site.moves) for qubit in site.qubits]
        while goals:
            qubit, position = goals[-1]
            numbers, made = self._moves_on[qubit], self._made[qubit]
            wanted = bisect_left(numbers, position)
            if made == wanted:
                goals.pop()
                continue
            forward = made < wanted
            number = numbers[made if forward else made - 1]
            _, first, second = self._moves[number]
            partner = second if qubit == first else first
            position = number if forward else number + 1
            if self._made[partner] == bisect_left(self._moves_on[partner], position):
                self._move(number, 1 if forward else -1)
            else:
                goals.append((partner, position))

    def go_back(self) -> None:
        self.seek(Site(0, tuple(self._moves_on)))

    def displaced(self) -> dict[int, int]:
        return {origin: place for place, origin in self._origins.items() if origin != place}

    def _move(self, number: int, direction: int) -> None:
        name, first, second = self._moves[number]
        self._made[first] += direction
        self._made[second] += direction
        self.operations.append((name, (first, second), None))
        if carries_qubits(name):
            origins = self._origins
            origins[first], origins[second] = origins.get(second, second), origins.get(first, first)
            for place in first, second:
                if origins[place] in self._logical:
                    self.places[self._logical[origins[place]]] = place
