"""How one qubit's own gates make up RZ, √X and X."""

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

from qiskit_bch._algebra.small_gates.cliffords import (
    CLIFFORDS,
    IDENTITY,
    SQRT_X,
    clifford_of,
    inverse,
    pulled_back,
    times,
)
from qiskit_bch._algebra.small_gates.paulis import PAULIS
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._targets.device.offers import STANDARD_GATES, Offer

_QUARTER = math.pi / 2
_CLIFFORD_ANGLES = [turns * _QUARTER for turns in (1, 0, -1, 2, -2, 3)]
# The gates that can be Clifford gates, in order of preference.
KINDS = (
    "sx",
    "x",
    "rz",
    "p",
    "u1",
    "rx",
    "ry",
    "u",
    "u3",
    "r",
    "u2",
    "sxdg",
    "h",
    "s",
    "sdg",
    "y",
    "z",
)


class _Rotation(NamedTuple):
    """With None as its free angle θ, a gate is exp(-iθ ``axis``/2), times exp(iθ/2) if phased."""

    kind: str
    angles: tuple[float | None, ...]
    axis: str
    is_phased: bool = False


_ROTATIONS = (
    _Rotation("rz", (None,), "Z"),
    _Rotation("p", (None,), "Z", is_phased=True),
    _Rotation("u1", (None,), "Z", is_phased=True),
    _Rotation("u", (0.0, 0.0, None), "Z", is_phased=True),
    _Rotation("u3", (0.0, 0.0, None), "Z", is_phased=True),
    _Rotation("rx", (None,), "X"),
    _Rotation("ry", (None,), "Y"),
    _Rotation("r", (None, 0.0), "X"),
    _Rotation("u", (None, 0.0, 0.0), "Y"),
    _Rotation("u3", (None, 0.0, 0.0), "Y"),
)


class Spelling(NamedTuple):
    """Gates with their angles, which make up a unitary when a phase is added.

    That is ``phase`` times π/8, and ``phase_angle``. ``rounding`` bounds what is lost to the limits
    on the gates' angles.
    """

    gates: tuple[tuple[Offer, tuple[Any, ...]], ...] = ()
    phase: Any = 0
    phase_angle: Any = 0.0
    rounding: float = 0.0

    def then(self, later: "Spelling") -> "Spelling":
        return Spelling(
            self.gates + later.gates,
            self.phase + later.phase,
            self.phase_angle + later.phase_angle,
            self.rounding + later.rounding,
        )


class _Turn(NamedTuple):
    """RZ(θ) as a rotation by ``sign`` times θ, between two Clifford gates."""

    offer: Offer
    rotation: _Rotation
    sign: int = 1
    before: Spelling = Spelling()
    after: Spelling = Spelling()

    def spelled(self, angle: Any) -> Spelling:
        angle, template = angle if self.sign > 0 else -angle, self.rotation.angles
        split = self.offer.ranges[template.index(None)].wrapped(angle)
        gate = self.offer, tuple(split.piece if each is None else each for each in template)
        if self.rotation.is_phased:
            own = Spelling((gate,) * split.pieces, 0, angle * -0.5, split.rounding)
        else:  # A rotation by 2π is -1.
            own = Spelling((gate,) * split.pieces, 8 * split.turns, 0.0, split.rounding)
        return self.before.then(own).then(self.after) if self.before.gates else own


class Basis(NamedTuple):
    """One qubit's gates. There are several ``turns`` if limited angles may favour any of them."""

    turns: tuple[_Turn, ...]
    root_of_x: Spelling
    x: Spelling

    def rz(self, angle: Any) -> Spelling:
        if len(self.turns) == 1:
            return self.turns[0].spelled(angle)
        return min((turn.spelled(angle) for turn in self.turns), key=lambda each: len(each.gates))

    @property
    def offers(self) -> set[Offer]:
        fixed = [self.root_of_x, self.x]
        fixed += [each for turn in self.turns for each in (turn.before, turn.after)]
        offers = {offer for each in fixed for offer, _ in each.gates}
        return offers | {turn.offer for turn in self.turns}


@lru_cache(maxsize=64)
def basis_of(offers: tuple[Offer, ...]) -> Basis | None:
    """Return a basis, if the gates have a rotation of any angle and every Clifford gate."""
    offers = tuple(sorted(offers, key=lambda offer: (KINDS.index(offer.kind), offer.is_limited)))
    rotations = [_Turn(o, r) for r in _ROTATIONS for o in offers if _has_rotation(o, r)]
    words = _shortest_words([*_clifford_gates(offers), *_split_quarter_turns(rotations)])
    if not rotations or len(words) < 24:
        return None

    def spelled(clifford: int) -> Spelling:
        found, word = words[_up_to_phase(clifford)]
        phase = cmath.phase(CLIFFORDS[times(clifford, inverse(found))].trace())
        return word._replace(phase=word.phase + round(8 * phase / math.pi))

    def length(turn: _Turn) -> int:
        return len(turn.before.gates) + len(turn.after.gates)

    turns = []
    for turn, sign in product(rotations, (1, -1)):
        frames = (c for c, _ in words.values() if pulled_back(c, turn.rotation.axis) == ("Z", sign))
        framed = (
            turn._replace(sign=sign, before=spelled(c), after=spelled(inverse(c))) for c in frames
        )
        turns.append(min(framed, key=length))
    turns.sort(key=lambda turn: (length(turn), turn.offer.is_limited))
    kept = turns if turns[0].offer.is_limited else turns[:1]
    return Basis(tuple(kept), spelled(clifford_of(SQRT_X)), spelled(clifford_of(PAULIS[1])))


def _has_rotation(offer: Offer, rotation: _Rotation) -> bool:
    return offer.kind == rotation.kind and all(
        each.is_wide if angle is None else each.allows(angle)
        for each, angle in zip(offer.ranges, rotation.angles, strict=True)
    )


def _clifford_gates(offers: Sequence[Offer]) -> Iterator[tuple[int, Spelling]]:
    for offer in offers:
        for angles in filter(offer.allows, product(_CLIFFORD_ANGLES, repeat=len(offer.ranges))):
            matrix = STANDARD_GATES[offer.kind].base_class(*angles).to_matrix()
            rounding = UNIT_ROUNDOFF * sum(map(abs, angles))
            yield clifford_of(matrix), Spelling(((offer, angles),), rounding=rounding)


def _split_quarter_turns(rotations: Sequence[_Turn]) -> Iterator[tuple[int, Spelling]]:
    """Yield quarter turns in pieces, for a range that holds none."""
    for turn, angle in product(rotations, (_QUARTER, -_QUARTER)):
        word = turn.spelled(angle)
        angles = (angle if each is None else each for each in turn.rotation.angles)
        matrix = STANDARD_GATES[turn.offer.kind].base_class(*angles).to_matrix()
        yield (
            clifford_of(matrix),
            word._replace(phase_angle=0.0, rounding=word.rounding + UNIT_ROUNDOFF),
        )


def _shortest_words(
    letters: Sequence[tuple[int, Spelling]],
) -> dict[object, tuple[int, Spelling]]:
    """Return the fewest gates for each Clifford gate up to a phase, and the gate that they are."""
    words = {_up_to_phase(IDENTITY): (IDENTITY, Spelling())}
    fresh = list(words.values())
    for clifford, word in fresh:
        for letter, spelling in letters:
            longer = times(letter, clifford)
            known = words.get(_up_to_phase(longer))
            if known is None or len(word.gates) + len(spelling.gates) < len(known[1].gates):
                words[_up_to_phase(longer)] = longer, word.then(spelling)
                fresh.append(words[_up_to_phase(longer)])
    return words


def _up_to_phase(clifford: int) -> object:
    return pulled_back(clifford, "X"), pulled_back(clifford, "Z")
