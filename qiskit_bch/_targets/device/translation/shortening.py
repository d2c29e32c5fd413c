"""A routed circuit with each of its blocks as short as it can be, and what that rounds."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from qiskit_bch._algebra.small_gates.operations import Operation
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._targets.device.angles import TimedAngle, rounding_of
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.links import Link
from qiskit_bch._targets.device.translation.blocks import Block, gathered, shortest
from qiskit_bch._targets.device.translation.fusion import fused

# What writing native gates rounds, in units of roundoff; docs/explanations/devices.md derives them.
_PER_RADIAN, _PER_ROTATION, _PER_RUN, _PER_PIECE = 8, 24, 64, 8


@dataclass
class Shortened:
    """Operations that are native to their edge if they are on two qubits.

    Their native gates, times exp(i ``phase`` π/8), are within ``error`` of the circuit that was
    shortened, in the spectral norm.
    """

    operations: list[Operation] = field(default_factory=list)
    phase: int = 0
    error: float = 0.0
    two_qubit_gates: int = 0
    two_qubit_depth: int = 0


def shortened(operations: Iterable[Operation], device: Device, may_fuse: bool) -> Shortened:
    result = Shortened()
    depths: defaultdict[int, int] = defaultdict(int)
    for item in gathered(operations):
        if not isinstance(item, Block):
            result.operations.append(item)
            continue
        (first, second), block = item
        link = device.link(first, second)
        best, count = shortest(block, link)
        if may_fuse and _may_gain(block, count) and (fusion := fused(tuple(block))):
            rival, fewer = shortest(fusion.rotations, link)
            if fewer < count:
                best, count = rival, fewer
                result.phase += fusion.phase
                result.error += fusion.error
        places = {(0,): (first,), (1,): (second,), (0, 1): (first, second)}
        result.operations += [(name, places[qubits], angle) for name, qubits, angle in best]
        result.two_qubit_gates += count
        if link.is_limited:
            result.error += _rounding_of_timed_pieces(best, link)
        if count:
            depths[first] = depths[second] = max(depths[first], depths[second]) + count
    result.two_qubit_depth = max(depths.values(), default=0)
    result.error += _rounding(result)
    return result


def _may_gain(block: list[Operation], count: int) -> bool:
    if count < 3:
        return False
    angles = [angle for _, _, angle in block if angle is not None]
    return (count > 3 or len(angles) > 3) and not any(isinstance(a, TimedAngle) for a in angles)


def _rounding(circuit: Shortened) -> float:
    angles = [angle for _, _, angle in circuit.operations if angle is not None]
    timed = [angle for angle in angles if isinstance(angle, TimedAngle)]
    qubits = {qubit for _, support, _ in circuit.operations for qubit in support}
    runs = 2 * circuit.two_qubit_gates + len(qubits) + 1  # The global phase counts as one.
    units = _PER_RADIAN * sum(map(abs, angles)) + _PER_ROTATION * len(angles) + _PER_RUN * runs
    units += _PER_PIECE * circuit.two_qubit_gates
    return UNIT_ROUNDOFF * units + sum(map(rounding_of, timed))


def _rounding_of_timed_pieces(operations: list[Operation], link: Link) -> float:
    """Qiskit binds each piece of a rotation by itself."""
    timed = (a for _, on, a in operations if len(on) == 2 and isinstance(a, TimedAngle))
    return sum((link.cost(angle) or 0) * rounding_of(angle) for angle in timed)
