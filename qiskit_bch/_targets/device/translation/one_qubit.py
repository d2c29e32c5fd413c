"""The gates on one qubit between two entangling gates, as RZ gates with √X gates between them.

Clifford gates are not written. They wait in a frame, through which later operations are pulled, and
a quarter turn is written only when an axis must be brought into place.
"""

import cmath
import math
from collections.abc import Iterator
from functools import cache
from itertools import product

from qiskit_bch._algebra.small_gates.cliffords import (
    CLIFFORDS,
    IDENTITY,
    QUARTER_RZ,
    SQRT_X,
    clifford_of,
    inverse,
    pulled_back,
    times,
)
from qiskit_bch._targets.device.angles import Angle, TimedAngle
from qiskit_bch._targets.device.bases import Basis, Spelling

# Quarter turns about Z, with a √X between each two of them.
_Word = tuple[int, ...]
_QUARTER = math.pi / 2


@cache
def _words() -> list[tuple[_Word, int]]:
    """Words for all Clifford gates up to a phase, with the fewest √X and then RZ first."""
    words = [word for size in (1, 2, 3) for word in product((0, 1, -1, 2), repeat=size)]
    words.sort(key=lambda word: (len(word), sum(map(bool, word))))
    quarter, root = clifford_of(QUARTER_RZ), clifford_of(SQRT_X)
    result = []
    for word in words:
        clifford = IDENTITY
        for place, turns in enumerate(word):
            clifford = times(root, clifford) if place else clifford
            for _ in range(turns % 8):
                clifford = times(quarter, clifford)
        result.append((word, clifford))
    return result


@cache
def _aligning(frame: int, letter: str, wanted: str, sign: int) -> tuple[_Word, int, int]:
    """Return a word, the frame that is left, and the sign with which it turns the one axis."""
    for word, clifford in _words():
        left = times(frame, inverse(clifford))
        found, found_sign = pulled_back(left, letter)
        if found == wanted and sign * found_sign >= 0:
            return word, left, found_sign
    raise AssertionError


@cache
def _spelling(frame: int) -> tuple[_Word, int]:
    """Return the frame as a word, and its phase in units of π/8."""
    for word, clifford in _words():
        trace = CLIFFORDS[times(frame, inverse(clifford))].trace()
        if abs(trace) > 1.9:
            return word, round(8 * cmath.phase(trace) / math.pi)
    raise AssertionError


class Wire:
    """One qubit's unitary so far is ``frame``, after a run that is still to be written."""

    def __init__(self, basis: Basis) -> None:
        self._basis, self.frame = basis, IDENTITY
        self._run: list[list[Angle]] = [[]]
        self.phase = 0  # In units of π/8.

    def apply(self, clifford: int) -> None:
        self.frame = times(clifford, self.frame)

    def rotate(self, letter: str, angle: Angle) -> None:
        sign = self.align(letter, "Z")
        self._run[-1].append(angle if sign > 0 else -angle)

    def is_aligned(self, letter: str, wanted: str) -> bool:
        return pulled_back(self.frame, letter)[0] == wanted

    def align(self, letter: str, wanted: str, sign: int = 0) -> int:
        """Make the frame pull ``letter`` back to ±``wanted``, with ``sign`` if given. Return it."""
        word, self.frame, sign = _aligning(self.frame, letter, wanted, sign)
        self._extend(word)
        return sign

    def clear_frame(self) -> None:
        word, phase = _spelling(self.frame)
        self._extend(word)
        self.frame, self.phase = IDENTITY, self.phase + phase

    def flush(self) -> Iterator[Spelling]:
        """Yield the native gates of the run, and start another."""
        if self._run == [[]]:
            return
        angles, self._run = [total_angle(parts) for parts in self._run], [[]]
        if len(angles) > 3 and not any(isinstance(angle, TimedAngle) for angle in angles):
            self.phase += 2 * (len(angles) - 3)
            angles = _three_angles(angles)
        place = 0
        while place < len(angles):
            if place and place + 1 < len(angles) and angles[place] == 0:
                yield self._basis.x
                place += 1
            elif place:
                yield self._basis.root_of_x
            if angles[place] != 0:
                yield self._basis.rz(angles[place])
            place += 1

    def _extend(self, word: _Word) -> None:
        for place, turns in enumerate(word):
            if place:
                self._run.append([])
            if turns:
                self._run[-1].append(turns * _QUARTER)


def total_angle(parts: list[Angle]) -> Angle:
    timed = [part for part in parts if isinstance(part, TimedAngle)]
    number = math.fsum(part for part in parts if not isinstance(part, TimedAngle))
    if not timed:
        return number
    first = timed[0]
    degrees = sorted({degree for part in timed for degree, _ in part.powers})
    powers = [(d, math.fsum(dict(part.powers).get(d, 0.0) for part in timed)) for d in degrees]
    total = TimedAngle(tuple(powers), first.start, first.stop)
    return total + number if number else total


def _three_angles(angles: list[Angle]) -> list[Angle]:
    """Shorten RZ gates with RX(π/2) between them to three, keeping their matrix in SU(2)."""
    top, bottom = 1 + 0j, 0j
    for place, angle in enumerate(angles):
        assert not isinstance(angle, TimedAngle)
        if place:
            top, bottom = (top - 1j * bottom) * 0.5**0.5, (bottom - 1j * top) * 0.5**0.5
        turn = cmath.rect(1, angle / 2)
        top, bottom = top * turn.conjugate(), bottom * turn
    total, difference = -cmath.phase(1j * top), cmath.phase(1j * bottom)
    return [total - difference, 2 * math.atan2(abs(top), abs(bottom)), total + difference]
