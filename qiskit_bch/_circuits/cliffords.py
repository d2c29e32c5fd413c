"""Clifford gates on one or two wires, and the product C of all those of a circuit so far."""

import cmath
import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.small_gates.paulis import LETTERS, PAIR_PAULIS, Matrix
from qiskit_bch._formulas.rotations import set_bits

_X, _Z = 0, 1
_POWERS_OF_I = (1, 1j, -1, -1j)
_GENERATOR_CODES = {(0, _X): 1, (0, _Z): 3, (1, _X): 4, (1, _Z): 12}
_PARTS = {"I": (), "X": (_X,), "Y": (_X, _Z), "Z": (_Z,)}

# i^power X^x Z^z on all wires, as (power, bits). The bits are x, and above them z.
String = tuple[int, int]


class Word(NamedTuple):
    """i^``power`` times a product of ``factors``, each a gate's qubit and X or Z."""

    power: int
    factors: tuple[tuple[int, int], ...]


class Clifford(NamedTuple):
    """A gate K, as a 4 x 4 ``matrix``. ``images`` has K†PK for each X or Z that it changes."""

    matrix: Matrix
    images: tuple[tuple[int, int, Word], ...]


def signed(string: String, width: int) -> tuple[int, int, bool]:
    """Return a Hermitian string's x and z, and whether it is minus the product of its letters."""
    power, bits = string
    x, z = bits & (1 << width) - 1, bits >> width
    return x, z, (power - (x & z).bit_count()) & 3 != 0


@cache
def word_of(letters: str, qubits: tuple[int, ...]) -> Word:
    pairs = zip(letters, qubits, strict=True)
    factors = tuple((qubit, part) for letter, qubit in pairs for part in _PARTS[letter])
    return Word(letters.count("Y"), factors)


def clifford_near(matrix: Matrix, tolerance: float) -> Clifford | None:
    """Return the Clifford gate that a 4 x 4 matrix is a multiple of, if there is one.

    The entries of such a gate, over any one of them, are 0, ±1 and ±i.
    """
    ratios = matrix / matrix.flat[np.argmax(np.abs(matrix))]
    units = np.round(ratios)
    if np.abs(ratios - units).max() > tolerance:
        return None
    return _from_units(tuple(units.ravel().tolist()))


@cache
def _from_units(units: tuple[complex, ...]) -> Clifford | None:
    matrix = np.reshape(units, (4, 4))
    count = np.count_nonzero(matrix[:, 0])
    images = []
    for (qubit, part), code in _GENERATOR_CODES.items():
        image = matrix.conj().T @ PAIR_PAULIS[code] @ matrix  # Whole numbers, so it is exact.
        weights = np.einsum("kij,ji->k", PAIR_PAULIS, image).real / (4 * count)
        found = int(np.argmax(np.abs(weights)))
        if abs(weights[found]) != 1:
            return None
        word = word_of(LETTERS[found % 4] + LETTERS[found // 4], (0, 1))
        if weights[found] < 0:
            word = word._replace(power=word.power + 2)
        if (found, weights[found]) != (code, 1):
            images.append((qubit, part, word))
    return Clifford(matrix / math.sqrt(count), tuple(images))


class Tableau:
    """Holds C†PC for X and Z on each wire, which gives C up to its phase."""

    def __init__(self, width: int, destinations: Sequence[int] = ()) -> None:
        """C starts as the permutation that takes the first wires to ``destinations``."""
        self._width = width
        others = sorted(set(range(width)) - set(destinations))
        sources = np.argsort([*destinations, *others]).tolist()
        self._images = [[(0, 1 << source), (0, 1 << width + source)] for source in sources]

    @property
    def phase(self) -> float:
        """The phase of ⟨0|C|0⟩ where C keeps |0⟩, if that is followed at all."""
        return 0.0

    def image(self, word: Word, wires: tuple[int, ...]) -> String:
        power, bits = word.power, 0
        for qubit, part in word.factors:
            more, others = self._images[wires[qubit]][part]
            power += more + 2 * (bits >> self._width & others).bit_count()
            bits ^= others
        return power & 3, bits

    def append(self, gate: Clifford, wires: tuple[int, ...]) -> None:
        images = [self.image(word, wires) for _, _, word in gate.images]
        for (qubit, part, _), image in zip(gate.images, images, strict=True):
            self._images[wires[qubit]][part] = image

    def destinations(self, count: int) -> list[int] | None:
        """Return the wire that C takes each of the first wires to, if that is all it does.

        It must leave the others in |0⟩ if they start so. On such states a Z on one of those is 1.
        """
        width = self._width
        seen = (1 << width + count) - 1
        images = [tuple((power, bits & seen) for power, bits in pair) for pair in self._images]
        wire_with = {image: wire for wire, image in enumerate(images)}
        wanted = [((0, 1 << qubit), (0, 1 << width + qubit)) for qubit in range(count)]
        if not all(each in wire_with for each in wanted):
            return None
        wires = [wire_with[each] for each in wanted]
        others = set(range(width)) - set(wires)
        return wires if all(images[wire][_Z] == (0, 0) for wire in others) else None


class PhasedTableau(Tableau):
    """Also follows one basis state whose amplitude in C|0⟩ is not zero, and that one's phase."""

    def __init__(self, width: int) -> None:
        super().__init__(width)
        self._state, self._eighths = 0, 0

    @property
    def phase(self) -> float:
        return self._eighths * math.pi / 4

    def append(self, gate: Clifford, wires: tuple[int, ...]) -> None:
        masks = [0, 0, 1 << wires[0], 1 << wires[0]]  # The wires that are 1, for each row.
        if len(wires) == 2:
            masks = [0, 1 << wires[1], masks[2], masks[2] | 1 << wires[1]]
        here = masks.index(self._state & masks[3])
        amplitudes = gate.matrix[:, here]
        if np.count_nonzero(amplitudes) > 1:
            ratios = np.zeros(4, complex)
            for row in range(0, 4, 1 if len(wires) == 2 else 2):
                ratios[row] = self._ratio(masks[row] ^ masks[here])
            amplitudes = gate.matrix @ ratios
        row = int(np.argmax(np.abs(amplitudes)))
        self._state ^= masks[here] ^ masks[row]
        self._eighths = (self._eighths + round(cmath.phase(amplitudes[row]) * 4 / math.pi)) % 8
        super().append(gate, wires)

    def _ratio(self, flips: int) -> complex:
        """Return the amplitude of the followed state with some wires flipped, over its own.

        It is 0 unless some S = X^flips Z^z has C†SC diagonal. Then C|0⟩ is an eigenvector of S.
        """
        if not flips:
            return 1
        all_wires = (1 << self._width) - 1
        pivots: dict[int, tuple[int, int]] = {}

        def reduced(x: int, z: int) -> tuple[int, int]:
            while x and (pivot := pivots.get(x.bit_length())):
                x, z = x ^ pivot[0], z ^ pivot[1]
            return x, z

        wanted = 0
        for wire, (of_x, of_z) in enumerate(self._images):
            if flips >> wire & 1:
                wanted ^= of_x[1] & all_wires
            if of_z[1] & all_wires:
                x, z = reduced(of_z[1] & all_wires, 1 << wire)
                pivots[x.bit_length()] = x, z
        left, signs = reduced(wanted, 0)
        if left:
            return 0
        factors = [(wire, _X) for wire in set_bits(flips)]
        factors += [(wire, _Z) for wire in set_bits(signs)]
        power, _ = self.image(Word(0, tuple(factors)), tuple(range(self._width)))
        return _POWERS_OF_I[(power + 2 * (signs & (self._state ^ flips)).bit_count()) & 3]
