"""A Hamiltonian and a circuit on a chain or a ring, as real maps on Pauli coefficients.

Sites are numbered along the line, and bond b joins the sites b and b + 1. A letter's code is as in
``letter_matrix``, and two letters have the code 4 × left + right.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import rustworkx

from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.small_gates.paulis import LETTER_MATRICES
from qiskit_bch._formulas.formula import Layer
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

_PRODUCTS = (
    np.einsum("aij,pjk,bki->pab", LETTER_MATRICES, LETTER_MATRICES, LETTER_MATRICES) / 2
)  # Of A in P B.
# For each letter P, the maps B → i [P, B] and B → (P B + B P) / 2. Their entries are exact.
BRACKETS, MEANS = -2 * _PRODUCTS.imag, _PRODUCTS.real

_ROTATION_ROUNDING = 64 * UNIT_ROUNDOFF  # Of a gate's matrix, in the Frobenius norm.
_SAME_GATE = 1e-13
_MOST_COMPARED = 16  # Of the earlier gates that are nearly the same.


class Term(NamedTuple):
    """``coeff`` times ``left`` on a site, and ``right`` on the next."""

    site: int
    left: int
    right: int
    coeff: float


@dataclass(eq=False)
class Gate:
    """O → G† O G on a bond. Its ``matrix`` is within ``error`` of that, in the spectral norm."""

    matrix: Floats
    error: float = 0.0


class Line(NamedTuple):
    """The site of each qubit."""

    sites: Sequence[int]
    is_ring: bool

    def __len__(self) -> int:
        return len(self.sites)

    def place(self, site: int) -> int | None:
        """Return a site or a bond by its number from 0, or None if it lies beyond a chain."""
        if self.is_ring:
            return site % len(self)
        return site if 0 <= site < len(self) else None

    def terms(self, x: PauliSum, coeffs: Floats) -> list[Term]:
        """The identity is left out."""
        letters = letter_matrix(x.terms, x.num_qubits)
        starts = letters.indptr.tolist()
        sites = [self.sites[qubit] for qubit in letters.indices.tolist()]
        codes = letters.data.tolist()
        terms = []
        for start, end, coeff in zip(starts, starts[1:], coeffs.tolist(), strict=False):
            if end == start + 1:
                terms.append(Term(sites[start], codes[start], 0, coeff))
            elif end > start:
                left, right = start, start + 1
                if self.place(sites[left] + 1) != sites[right]:
                    left, right = right, left
                terms.append(Term(sites[left], codes[left], codes[right], coeff))
        return terms


def line_of(sums: Sequence[PauliSum]) -> Line | None:
    """Return a chain or a ring on whose sites and bonds all the strings lie, if there is one."""
    count = sums[0].num_qubits
    graph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(count))
    for each in sums:
        weights = each.terms.weights()
        if weights.max(initial=0) > 2:
            return None
        pairs = letter_matrix(each.terms.take(np.flatnonzero(weights == 2)), count).indices
        graph.add_edges_from_no_data([(a, b) for a, b in pairs.reshape(-1, 2).tolist()])
    if max(map(graph.degree, range(count))) > 2:
        return None
    parts = sorted(rustworkx.connected_components(graph), key=min)
    is_ring = graph.num_edges() > count - len(parts)
    if is_ring and len(parts) > 1:
        return None
    order: list[int] = []
    for part in parts:
        end = min(part, key=lambda qubit: (graph.degree(qubit), qubit))
        order += [end, *(qubit for _, qubit in rustworkx.graph_dfs_edges(graph, end))]
    return Line(np.argsort(order).tolist(), is_ring)


class Couplings:
    """The terms of a Hamiltonian, by site. ``table[s, p, q]`` multiplies a ``Term``'s letters."""

    def __init__(self, line: Line, terms: Iterable[Term]) -> None:
        self.line = line
        self.table = np.zeros((len(line), 4, 4))
        for site, left, right, coeff in terms:
            self.table[site, left, right] += coeff

    @property
    def strength(self) -> float:
        """The most that the terms on one site add up to."""
        sizes = np.abs(self.table)
        return float(np.max(sizes.sum(axis=(1, 2)) + np.roll(sizes[:, :, 1:].sum(axis=(1, 2)), 1)))

    def at(self, site: int) -> Floats:
        place = self.line.place(site)
        return np.zeros((4, 4)) if place is None else self.table[place]

    def signature(self, site: int) -> Hashable:
        return None if self.line.place(site) is None else self.at(site).tobytes()


class _Place(NamedTuple):
    bond: int
    layer: int


class Brickwork:
    """A circuit as gates on bonds, each in the earliest layer that it can be in."""

    def __init__(self, line: Line, layers: Iterable[Layer], tau: float) -> None:
        """The circuit is the product of exp(-i c P) over the layers' exponents, in order."""
        self.line = line
        self._by_bond: list[dict[int, Gate]] = [{} for _ in range(len(line))]
        self._latest: dict[int, _Place] = {}  # Of the last gate on each site.
        opening: dict[int, list[Term]] = {}
        for layer in layers:
            for term in line.terms(layer.strings, layer.exponent(tau)):
                if term.right:
                    self._couple(term, opening)
                elif term.site in self._latest:
                    self._turn(term)
                else:
                    opening.setdefault(term.site, []).append(term)
        for site in list(opening):  # No coupling ever meets it.
            if site in opening:
                bond = site if line.place(site + 1) is not None else site - 1
                self._couple(Term(bond, 0, 0, 0.0), opening)
        self._share_equal_gates()
        self._signatures = [tuple(gates.items()) for gates in self._by_bond]

    @property
    def most_layers(self) -> int:
        return max(map(len, self._by_bond))

    def on(self, bond: int) -> dict[int, Gate]:
        """Return a bond's gates by their layers, which rise."""
        place = self.line.place(bond)
        return {} if place is None else self._by_bond[place]

    def signature(self, bond: int) -> Hashable:
        place = self.line.place(bond)
        return None if place is None else self._signatures[place]

    def _couple(self, term: Term, opening: dict[int, list[Term]]) -> None:
        bond = term.site
        sites = bond, (bond + 1) % len(self.line)
        left, right = (self._latest.get(site, _Place(-1, -1)) for site in sites)
        if left != right or left.bond != bond:
            layer = 1 + max(left.layer, right.layer)
            self._by_bond[bond][layer] = Gate(np.eye(16))
            self._latest |= dict.fromkeys(sites, _Place(bond, layer))
            for site in sites:
                for waiting in opening.pop(site, ()):
                    self._turn(waiting)
        self._rotate(bond, self._latest[bond].layer, term.left, term.right, term.coeff)

    def _turn(self, term: Term) -> None:
        """Join a rotation on one site to the latest gate there."""
        bond, layer = self._latest[term.site]
        letters = (term.left, 0) if bond == term.site else (0, term.left)
        self._rotate(bond, layer, *letters, term.coeff)

    def _rotate(self, bond: int, layer: int, left: int, right: int, coeff: float) -> None:
        """A later rotation meets an operator earlier."""
        gate = self._by_bond[bond][layer]
        turn, square = _generator(left, right)
        step = np.eye(16) + math.sin(2 * coeff) * turn + 2 * math.sin(coeff) ** 2 * square
        gate.matrix = gate.matrix @ step
        gate.error += _ROTATION_ROUNDING

    def _share_equal_gates(self) -> None:
        """Gates that differ by rounding become one, so that the sites around them are equal too."""
        known: defaultdict[bytes, list[Gate]] = defaultdict(list)
        for gates in self._by_bond:
            for layer, gate in gates.items():
                alike = known[(gate.matrix.round(8) + 0.0).tobytes()]
                for twin in alike[-_MOST_COMPARED:]:
                    distance = 2 * float(np.linalg.norm(twin.matrix - gate.matrix))
                    if distance <= _SAME_GATE:
                        twin.error = max(twin.error, gate.error + distance)
                        gates[layer] = twin
                        break
                else:
                    alike.append(gate)


@cache
def _generator(left: int, right: int) -> tuple[Floats, Floats]:
    """Return the map O → i [P, O] / 2, and its square."""
    turn = (np.kron(BRACKETS[left], MEANS[right]) + np.kron(MEANS[left], BRACKETS[right])) / 2
    return turn, turn @ turn
