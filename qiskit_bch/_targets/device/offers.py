"""The standard gates that a ``Target`` offers, whatever it calls them, with their angles."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

from qiskit.circuit import ControlledGate, Gate, Parameter, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import Target

from qiskit_bch._targets.device.ranges import ANY_ANGLE, Range

STANDARD_GATES = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}
_KINDS = {gate.base_class: name for name, gate in STANDARD_GATES.items()}
# A range of angles is found from one of these that lies in it.
_PROBES = sorted((k * math.pi / 8 for k in range(-16, 17)), key=abs)
_FAR = 1e6  # A range that reaches this far is searched no further.


class Offer(NamedTuple):
    """The standard gate ``kind``, under the target's ``name``, with a range for each angle."""

    name: str
    kind: str
    ranges: tuple[Range, ...] = ()

    @property
    def is_limited(self) -> bool:
        return any(each != ANY_ANGLE for each in self.ranges)

    @property
    def is_plain(self) -> bool:
        return self.name == self.kind and not self.is_limited

    def allows(self, angles: tuple[float, ...]) -> bool:
        return all(each.allows(angle) for each, angle in zip(self.ranges, angles, strict=True))

    def gate(self, angles: tuple[Any, ...]) -> Gate:
        """Return Qiskit's gate, as the target knows it."""
        standard = STANDARD_GATES[self.kind].base_class(*angles)
        if self.name == self.kind:
            return standard
        # A circuit would store a renamed standard gate under its standard name.
        renamed = Gate(self.name, standard.num_qubits, list(angles))
        renamed.definition = QuantumCircuit(standard.num_qubits)
        renamed.definition.append(standard, renamed.definition.qubits)
        return renamed

    def __str__(self) -> str:
        def shown(each: Range) -> str:
            if each.low == each.high:
                return f"{each.low:.4g}"
            return "any" if each == ANY_ANGLE else f"{each.low:.4g} to {each.high:.4g}"

        return (
            f"{self.name}({', '.join(map(shown, self.ranges))})" if self.is_limited else self.name
        )


def offers_of(target: Target) -> Iterator[Offer]:
    for name in sorted(target.operation_names):
        gate = target.operation_from_name(name)
        if not isinstance(gate, Gate) or (
            isinstance(gate, ControlledGate) and not _is_closed(gate)
        ):
            continue
        kind = _KINDS.get(gate.base_class, name)
        if kind not in STANDARD_GATES or len(gate.params) != len(STANDARD_GATES[kind].params):
            continue
        if (ranges := _ranges(target, name, gate.params)) is not None:
            yield Offer(name, kind, ranges)


def _is_closed(gate: ControlledGate) -> bool:
    return bool(gate.ctrl_state == 2**gate.num_ctrl_qubits - 1)


def _ranges(target: Target, name: str, params: list[Any]) -> tuple[Range, ...] | None:
    """A gate with a number for an angle is offered at that angle alone."""
    if not all(isinstance(angle, Parameter | Real) for angle in params):
        return None
    free = [isinstance(angle, Parameter) for angle in params]
    ranges = [
        ANY_ANGLE if f else Range(float(a), float(a)) for f, a in zip(free, params, strict=True)
    ]
    if not target.gate_has_angle_bounds(name):
        return tuple(ranges)
    # A target tells whether angles are within its bounds, but not what the bounds are.
    probes = product(*(_PROBES if each == ANY_ANGLE else [each.low] for each in ranges))
    inside = next((list(at) for at in probes if target.supported_angle_bound(name, list(at))), None)
    if inside is None:
        return None

    def range_at(place: int) -> Range:
        def allows(angle: float) -> bool:
            angles = [*inside[:place], angle, *inside[place + 1 :]]
            return bool(target.supported_angle_bound(name, angles))

        return Range(*(_last_allowed(allows, inside[place], far) for far in (-_FAR, _FAR)))

    return tuple(range_at(k) if each == ANY_ANGLE else each for k, each in enumerate(ranges))


def _last_allowed(allows: Callable[[float], bool], inside: float, outside: float) -> float:
    """Bisect down to neighbouring floats."""
    if allows(outside):
        return math.copysign(math.inf, outside) if allows(outside * 1e300) else outside
    while (middle := (inside + outside) / 2) not in (inside, outside):
        inside, outside = (middle, outside) if allows(middle) else (inside, middle)
    return inside
