"""A route: Clifford moves on a device's edges, and the sites between them where terms can act.

A route is found once, for one pass over the terms. A circuit goes along it and back again, so what
one sweep has moved the next puts back, and no gate is spent on restoring.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from qiskit_bch._algebra.small_gates.cliffords import FERMIONIC_SWAP, SWAP, conjugates
from qiskit_bch._algebra.small_gates.operations import Operation
from qiskit_bch._algebra.small_gates.paulis import LETTERS
from qiskit_bch._formulas.rotations import Label

Move = tuple[str, int, int]


class Site(NamedTuple):
    """Physical ``qubits``, after ``moves`` of the route's moves."""

    moves: int
    qubits: tuple[int, ...]


class Routed(NamedTuple):
    """Operations on edges. Qubit k starts on ``placement[k]``.

    What starts on a key of ``displaced`` ends on its value, and all else ends where it starts.
    """

    operations: list[Operation]
    placement: tuple[int, ...]
    displaced: Mapping[int, int]


@dataclass(frozen=True, eq=False)
class Route:
    """``sites`` are in the order of the route, under the keys that :meth:`key_of` gives."""

    placement: tuple[int, ...]
    moves: tuple[Move, ...]
    sites: Mapping[Any, Site]

    # Whether the moves only permute qubits, so that a circuit need not undo them.
    permutes = False

    @property
    def description(self) -> str:
        raise NotImplementedError

    def serves(self, label: Label) -> bool:
        key = self.key_of(label)
        return key is None or key in self.sites

    @property
    def edges(self) -> list[tuple[int, int]]:
        """The rising pairs that it moves along or acts on, once for each use."""
        pairs = [move[1:] for move in self.moves] + [x.qubits for x in self.sites.values()]
        return [(min(pair), max(pair)) for pair in pairs if len(pair) == 2]

    def moved(self, places: Mapping[int, int]) -> Self:
        """Return the same route on other qubits."""

        def site_of(site: Site) -> Site:
            return Site(site.moves, tuple(places[qubit] for qubit in site.qubits))

        return replace(
            self,
            placement=tuple(places[qubit] for qubit in self.placement),
            moves=tuple((name, places[a], places[b]) for name, a, b in self.moves),
            sites={key: site_of(site) for key, site in self.sites.items()},
        )

    def key_of(self, label: Label) -> object | None:
        """Return the key of a string's site, or None if it can act wherever its qubit is."""
        raise NotImplementedError

    def at_site(self, label: Label) -> tuple[str, int]:
        """Return the letters and sign that a string has on the qubits of its site."""
        raise NotImplementedError


class SwapRoute(Route):
    """For strings on at most two qubits. A site is where the qubits of a pair are neighbours."""

    permutes = True

    @property
    def description(self) -> str:
        count = len(self.moves)
        if not count:
            return "no swaps"
        return "1 swap a sweep" if count == 1 else f"{count} swaps a sweep"

    def key_of(self, label: Label) -> object | None:
        return label[1] if len(label[1]) > 1 else None

    def at_site(self, label: Label) -> tuple[str, int]:
        return label[0], 1


@dataclass(frozen=True, eq=False)
class FermionicRoute(Route):
    """For Jordan–Wigner strings on two modes, which lose their Zs when the modes are neighbours.

    ``crossed`` has the pairs of modes that meet in the opposite order to that of their qubits.
    The first ``opening`` moves come before every site, so a circuit makes and undoes them once.
    """

    crossed: frozenset[tuple[int, int]]
    opening: int

    @property
    def description(self) -> str:
        return f"{len(self.moves) - self.opening} fermionic swaps a sweep"

    def serves(self, label: Label) -> bool:
        return is_on_two_modes(label) and super().serves(label)

    def key_of(self, label: Label) -> object | None:
        qubits = label[1]
        return (qubits[0], qubits[-1]) if len(qubits) > 1 else None

    def at_site(self, label: Label) -> tuple[str, int]:
        letters, qubits = label
        if (qubits[0], qubits[-1]) not in self.crossed:
            return letters[0] + letters[-1], 1
        code = LETTERS.index(letters[0]) + 4 * LETTERS.index(letters[-1])
        code, sign = conjugates(FERMIONIC_SWAP)[code]
        return LETTERS[code // 4] + LETTERS[code % 4], sign


@dataclass(frozen=True, eq=False)
class ParityRoute(Route):
    """For any strings. Entangling moves gather each on one qubit, with the letter of ``images``."""

    images: Mapping[Label, tuple[str, int]]

    @property
    def description(self) -> str:
        return f"a parity network of {len(self.moves)} gates"

    def key_of(self, label: Label) -> object | None:
        return label

    def at_site(self, label: Label) -> tuple[str, int]:
        return self.images[label]


def is_on_two_modes(label: Label) -> bool:
    """Whether a string is a number operator, a product of two, or a hopping or pairing term."""
    letters, qubits = label
    if letters in ("Z", "ZZ"):
        return True
    is_unbroken = qubits[-1] - qubits[0] + 1 == len(qubits) > 1
    return is_unbroken and "Z" not in letters[0] + letters[-1] and not letters[1:-1].strip("Z")


def carries_qubits(move: str) -> bool:
    return move in (SWAP, FERMIONIC_SWAP)
