"""A route for wide strings: entangling gates on a tree, which gather one string after another.

No gate is undone on the way. Each is chosen to shrink the nearest string that is due, and among
those that do, to shrink the strings to come.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._algebra.small_gates.cliffords import ENTANGLERS, conjugates
from qiskit_bch._algebra.small_gates.paulis import LETTERS
from qiskit_bch._formulas.rotations import Label
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.layout import line_of
from qiskit_bch._targets.device.routing.route import Move, ParityRoute, Site

_NAMES = list(ENTANGLERS)
_LOOKAHEAD = 200  # Strings.
# Strings times qubits, summed over the attempts at a route. About 40,000 take a second.
MOST_LETTERS, _LETTERS_TO_TRY = 200_000, 60_000


class Tree(NamedTuple):
    """Node k is the physical qubit ``places[k]``. Each but the first has an earlier parent."""

    places: tuple[int, ...]
    parents: tuple[int, ...]


class Style(NamedTuple):
    """The first group to come counts by ``weight``, and each next by ``decay`` times that."""

    weight: float
    decay: float


_STYLES = [
    Style(*each)
    for each in [
        (0.3, 0.95),
        (0.8, 0.95),
        (0.1, 0.95),
        (0.3, 0.8),
        (0.2, 0.98),
        (0.5, 0.9),
        (0.1, 0.8),
        (0.5, 0.98),
    ]
]


def best_parity_route(
    device: Device, width: int, groups: Sequence[Sequence[Label]], in_order: bool, by_depth: bool
) -> ParityRoute:
    """Route groups of commuting strings, as given, or else the first and then the nearest."""
    attempts = _LETTERS_TO_TRY // (width * sum(map(len, groups))) // (4 if in_order else 1)
    trees = _trees_of(device, width)
    choices = [(tree, style) for style in _STYLES for tree in trees][: max(attempts, 1)]
    found = [_parity_route(tree, groups, style, in_order) for tree, style in choices]
    return min(found, key=lambda each: each[1] if by_depth else len(each[0].moves))[0]


def _trees_of(device: Device, width: int) -> list[Tree]:
    """Return a line if there is one, and a tree around the device's centre if that differs."""
    trees = []
    if line := line_of(device, width):
        trees.append(Tree(line, tuple(range(-1, width - 1))))
    places = list(device.bases)
    spread = np.sort(device.distances[np.ix_(places, places)], axis=1)[:, :width].sum(axis=1)
    centre = places[int(spread.argmin())]
    region = set(sorted(places, key=lambda place: device.distances[centre, place])[:width])
    links: dict[int, list[int]] = {centre: []}
    for place in sorted(region - {centre}, key=lambda p: (device.distances[centre, p], p)):
        nearer = (other for other in device.neighbours[place] if other in links)
        parent = min(nearer, key=lambda other: (device.distances[centre, other], len(links[other])))
        links[parent].append(place)
        links[place] = [parent]
    order, parents, stack = list[int](), [], [(list(links)[-1], -1)]
    while stack:  # Depth first from a leaf, so that qubits with close numbers are close.
        place, parent = stack.pop()
        stack += [(other, len(order)) for other in links[place] if other not in order]
        order.append(place)
        parents.append(parent)
    if not trees or max(map(len, links.values())) > 2:
        trees.append(Tree(tuple(order), tuple(parents)))
    return trees


def _parity_route(
    tree: Tree, groups: Sequence[Sequence[Label]], style: Style, in_order: bool
) -> tuple[ParityRoute, float]:
    """Return a route and its depth."""
    strings = _Strings(tree, [label for group in groups for label in group])
    cuts = np.cumsum([0, *map(len, groups)])
    left = list(range(len(groups)))
    while left:
        if not in_order and strings.sites:
            costs = strings.costs(slice(None))
            nearest, sums = np.minimum.reduceat(costs, cuts[:-1]), np.add.reduceat(costs, cuts[:-1])
            distance = (nearest + sums / np.diff(cuts)).tolist()
            left.sort(key=lambda group: (distance[group], group))
        rows, weights = list[int](), list[float]()
        for place, group in enumerate(left):
            if len(rows) > _LOOKAHEAD + len(groups[left[0]]):
                break
            rows += range(cuts[group], cuts[group + 1])
            weights += [style.weight * style.decay ** (place - 1) if place else 1] * len(
                groups[group]
            )
        strings.gather(np.array(rows), np.array(weights, float), len(groups[left.pop(0)]))
    route = ParityRoute(tree.places, tuple(strings.moves), strings.sites, strings.images)
    return route, strings.depths.max()


def _tables() -> tuple[Indices, Indices, Floats]:
    """For each entangler and string on an edge: its image, its sign, and the change in its cost.

    A string costs a gate for each qubit that it acts on, and two for each between those. So the
    change also depends on whether it acts beyond either end: 16 and 32 are added to its code.
    """
    images, signs = np.array([conjugates(name) for name in _NAMES]).transpose(2, 0, 1)
    states = np.arange(64)

    def cost(codes: Indices) -> Indices:
        first = np.where(codes % 4, 1, 2 * (states // 16 % 2))
        return first + np.where(codes // 4, 1, 2 * (states // 32))

    return images, signs, (cost(images[:, states % 16]) - cost(states % 16)).T.astype(float)


_IMAGES, _SIGNS, _CHANGES = _tables()


class _Strings:
    """The strings as the moves so far have turned them."""

    def __init__(self, tree: Tree, labels: list[Label]) -> None:
        self._tree, self._labels, width = tree, labels, len(tree.places)
        self._letters, self._signs = (
            np.zeros((len(labels), width), np.int64),
            np.ones(len(labels), np.int64),
        )
        for row, (letters, qubits) in enumerate(labels):
            self._letters[row, list(qubits)] = [LETTERS.index(letter) for letter in letters]
        self._parents = np.array(tree.parents[1:], np.int64)
        self._is_below = np.eye(width)
        for node in range(1, width):
            self._is_below[node] += self._is_below[tree.parents[node]]
        self.depths = np.zeros(width)
        self.moves: list[Move] = []
        self.sites: dict[object, Site] = {}
        self.images: dict[Label, tuple[str, int]] = {}

    def costs(self, rows: slice | Indices) -> Floats:
        """Return the gates that it takes to gather each string alone."""
        below = (self._letters[rows] > 0) @ self._is_below
        spanned = ((below > 0) & (below < below[:, :1])).sum(axis=1)
        return 2 * spanned + 1 - below[:, 0]

    def gather(self, rows: Indices, weights: Floats, due: int) -> None:
        """Give sites to the first ``due`` of ``rows``."""
        while True:
            costs = self.costs(rows[:due])
            if (done := np.flatnonzero(costs == 0)).size:
                for row in rows[done]:
                    self._record(row)
                if not (due := due - len(done)):
                    return
                rows, weights = np.delete(rows, done), np.delete(weights, done)
                costs = np.delete(costs, done)
            focus = int(costs.argmin())
            urgency = weights.copy()
            urgency[:due] *= 2 / (1 + costs - costs[focus]) ** 0.5
            self._apply(*self._best_move(rows, urgency, focus))

    def _best_move(self, rows: Indices, weights: Floats, focus: int) -> tuple[int, int]:
        letters, parents = self._letters[rows], self._parents
        acts = letters > 0
        below = acts @ self._is_below
        states = letters[:, 1:] + 4 * letters[:, parents] + 16 * (below[:, 1:] > acts[:, 1:])
        states += 32 * (below[:, :1] - below[:, 1:] > acts[:, parents])
        cells = (states + 64 * np.arange(len(parents))).ravel()
        totals = np.bincount(cells, np.repeat(weights, len(parents)), 64 * len(parents))
        scores = np.round(totals.reshape(-1, 64) @ _CHANGES, 9)
        scores += 1e-3 * np.maximum(self.depths[1:], self.depths[parents])[:, None]
        edge, move = divmod(int(np.where(_CHANGES[states[focus]] < 0, scores, np.inf).argmin()), 9)
        return move, edge + 1

    def _apply(self, move: int, node: int) -> None:
        places, parent = self._tree.places, self._tree.parents[node]
        codes = self._letters[:, node] + 4 * self._letters[:, parent]
        self._signs *= _SIGNS[move, codes]
        self._letters[:, parent], self._letters[:, node] = np.divmod(_IMAGES[move, codes], 4)
        self.depths[[node, parent]] = 1 + max(self.depths[node], self.depths[parent])
        self.moves.append((_NAMES[move], places[node], places[parent]))

    def _record(self, row: int) -> None:
        label, node = self._labels[row], int(self._letters[row].argmax())
        self.sites[label] = Site(len(self.moves), (self._tree.places[node],))
        self.images[label] = LETTERS[self._letters[row, node]], int(self._signs[row])
