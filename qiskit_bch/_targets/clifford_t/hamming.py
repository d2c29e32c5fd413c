"""Commuting rotations by one angle, as a few rotations on their Hamming weight.

The idea is Gidney's (arXiv:1709.06648). Here a bit is a signed Pauli string, so the strings need
not be diagonal, nor independent. For three that commute, with M the majority of their values ±1,

    P + Q + R = PQR + 2 M.

An adder is exp(iπ X M / 4), for the X of an ancilla in |0⟩. It leaves the ancilla with Y = M, and
by the same identity it is four rotations by ±π/4. So three rotations by θ become one about PQR, and
one by 2θ about Y. The adders are undone afterwards.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from qiskit_bch._targets.clifford_t.turns import IDENTITY, String, Turn

_USUAL_ROTATION = 60  # T gates, at a precision of 1e-6.


class Bit(NamedTuple):
    string: String
    sign: int

    def times(self, other: "Bit") -> "Bit":
        string, sign = self.string.times(other.string)
        return Bit(string, sign * self.sign * other.sign)


def shared(turns: list[Turn], ancillas: range) -> list[Turn]:
    """Return turns that act like these if the ancillas are in |0⟩, and leave them so.

    The strings must commute, and the angles differ in sign alone.
    """
    turns = sorted(turns, key=lambda turn: turn.string.support)  # Neighbours' products are short.
    size = len(ancillas) + 2  # So many bits never run out of ancillas.
    whole = _Weight(turns, ancillas).turns()
    if len(turns) <= size:
        return whole
    batches = (turns[first : first + size] for first in range(0, len(turns), size))
    in_batches = [turn for batch in batches for turn in _Weight(batch, ancillas).turns()]
    return min(whole, in_batches, key=likely_t_gates)


def likely_t_gates(turns: list[Turn]) -> int:
    """Weigh rotations against adders, to choose between two lists of turns."""
    return sum(1 if x.in_adder else _USUAL_ROTATION for x in turns if x.string != IDENTITY)


class _Weight:
    """The sum of some signed strings, kept as a constant and bits that are each worth 2^place."""

    def __init__(self, turns: list[Turn], ancillas: range) -> None:
        self._angle, self._free = abs(turns[0].angle), ancillas
        self._constant = 0
        self._signs: defaultdict[int, dict[String, int]] = defaultdict(dict)  # By place.
        self._adders: list[Turn] = []
        for turn in turns:
            self._put(Bit(turn.string, 1 if turn.angle > 0 else -1), 0)
        for place in range(len(turns).bit_length()):
            self._reduce(place)

    def turns(self) -> list[Turn]:
        rotations = [
            Turn(string, sign * 2**place * self._angle)
            for place, signs in self._signs.items()
            for string, sign in signs.items()
        ]
        phase = Turn(IDENTITY, self._constant * self._angle)
        undoing = [turn._replace(angle=-turn.angle) for turn in reversed(self._adders)]
        return [*self._adders, *rotations, phase, *undoing]

    def _reduce(self, place: int) -> None:
        """Add up the bits of one place, for as long as there are ancillas."""
        while self._free and len(self._signs[place]) >= 3:
            self._add([self._take(place) for _ in range(3)], place)
        # Adding the last two bits saves a rotation, unless their carry takes a new place.
        carries = len(self._signs[place + 1])
        if self._free and len(self._signs[place]) == 2 and (carries + 1).bit_count() > 1:
            self._put(Bit(IDENTITY, -1), place)
            self._add([self._take(place), self._take(place), Bit(IDENTITY, 1)], place)

    def _add(self, bits: list[Bit], place: int) -> None:
        ancilla, self._free = 1 << self._free[0], self._free[1:]
        product = bits[0].times(bits[1]).times(bits[2])
        for (x, z), sign in (*bits, Bit(product.string, -product.sign)):
            self._adders.append(Turn(String(x | ancilla, z), -sign * math.pi / 4, in_adder=True))
        self._put(product, place)
        self._put(Bit(String(ancilla, ancilla), 1), place + 1)

    def _take(self, place: int) -> Bit:
        """Take the oldest bit, which keeps the products short."""
        string = next(iter(self._signs[place]))
        return Bit(string, self._signs[place].pop(string))

    def _put(self, bit: Bit, place: int) -> None:
        """Two bits on one string cancel, or make one in the next place."""
        if bit.string == IDENTITY:
            self._constant += bit.sign * 2**place
        elif bit.string not in self._signs[place]:
            self._signs[place][bit.string] = bit.sign
        elif self._signs[place].pop(bit.string) == bit.sign:
            self._put(bit, place + 1)
