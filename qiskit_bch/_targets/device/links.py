"""How one edge's own gates make up a Clifford gate and a rotation on both qubits."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qiskit_bch._targets.device.angles import Angle, folded
from qiskit_bch._targets.device.offers import Offer
from qiskit_bch._targets.device.ranges import Range, Split

ENTANGLING_GATES = ("cz", "ecr", "cx", "cy")
ROTATION_GATES = ("rzz", "rxx", "ryy", "rzx")

Pair = tuple[int, int]


class NativeGate(NamedTuple):
    """A gate on a pair. A rotation is used for angles of one ``sign``."""

    offer: Offer
    qubits: Pair
    sign: int = 1

    @property
    def key(self) -> tuple[str, Pair]:
        return self.offer.name, self.qubits

    def split(self, size: Angle) -> Split | None:
        """Return the gates' angles for a rotation by ``sign`` times a size from 0 to π/2."""
        ((low, high),) = self.offer.ranges
        if self.sign > 0:
            return Range(low, high).divided(size)
        split = Range(-high, -low).divided(size)
        return None if split is None else split._replace(piece=-split.piece)

    def clifford_angles(self) -> list[tuple[float, ...]]:
        """Return the angles of each gate in a run that is a Clifford gate, if there is one."""
        if not self.offer.ranges:
            return [()]
        split = self.split(math.pi / 2)
        return [] if split is None else [(split.piece,)] * split.pieces


@dataclass(frozen=True)
class Link:
    """An edge's Clifford gate, which may be its rotation by π/2, and its rotation if it has one."""

    entangler: NativeGate
    rotation: NativeGate | None

    @property
    def gates(self) -> list[NativeGate]:
        return [self.entangler] if self.rotation is None else [self.entangler, self.rotation]

    @cached_property
    def is_limited(self) -> bool:
        """Whether some operation may take several gates."""
        return any(len(gate.clifford_angles()) != 1 for gate in self.gates)

    def cost(self, angle: Angle | None) -> int | None:
        """Count the gates for a rotation, or with no angle for a Clifford gate, if it is native."""
        if angle is None:
            return len(self.entangler.clifford_angles())
        if self.rotation is None or (fold := folded(angle)) is None:
            return None
        split = self.rotation.split(fold[1])
        return None if split is None else split.pieces
