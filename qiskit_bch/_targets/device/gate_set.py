"""A ``Target``'s gates on each qubit and edge, and their error rates."""

import math
from typing import Any

from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_bch._targets.device.bases import KINDS, Basis, basis_of
from qiskit_bch._targets.device.links import (
    ENTANGLING_GATES,
    ROTATION_GATES,
    Link,
    NativeGate,
    Pair,
)
from qiskit_bch._targets.device.offers import Offer, offers_of

DEAD = 0.5  # An error rate that leaves no signal. IBM reports 1 for what failed to calibrate.
_PAIR_KINDS = ENTANGLING_GATES + ROTATION_GATES


class GateSet:
    """A gate that the target lists under the qubits ``None`` is on all of them."""

    def __init__(self, backend: BackendV2 | Target) -> None:
        self.target = target_of(backend)
        self.offers = list(offers_of(self.target))
        self._on_qubits = [offer for offer in self.offers if offer.kind in KINDS]
        self._on_pairs = [offer for offer in self.offers if offer.kind in _PAIR_KINDS]
        self._on_pairs.sort(key=lambda offer: _PAIR_KINDS.index(offer.kind))

    @property
    def is_all_to_all(self) -> bool:
        return any(None in self.target[offer.name] for offer in self._on_pairs)

    @property
    def is_plain(self) -> bool:
        """Whether the gates that we translate to all have their standard names and any angle."""
        return all(offer.is_plain for offer in self._on_qubits + self._on_pairs)

    @property
    def is_uniform(self) -> bool:
        """Whether all qubits that have gates have the same ones, and all edges too."""
        return all(
            len({self._places(offer) for offer in offers}) <= 1
            for offers in (self._on_qubits, self._on_pairs)
        )

    @property
    def listed_pairs(self) -> set[Pair]:
        listed = (qubits for offer in self._on_pairs for qubits in self.target[offer.name])
        return {(min(qubits), max(qubits)) for qubits in listed if qubits is not None}

    def has(self, name: str, qubits: tuple[int, ...]) -> bool:
        return name in self.target and (qubits in self.target[name] or None in self.target[name])

    def error(self, name: str, qubits: tuple[int, ...]) -> float | None:
        """Return a gate's error rate, if the target knows it."""
        listed = self.target.get(name, {})
        rates = (getattr(listed.get(key), "error", None) for key in (qubits, None))
        return next((float(rate) for rate in rates if rate is not None), None)

    def is_dead(self, name: str, qubits: tuple[int, ...]) -> bool:
        return not (self.error(name, qubits) or 0.0) < DEAD

    def basis(self, qubit: int) -> Basis | None:
        return basis_of(tuple(o for o in self._on_qubits if self.has(o.name, (qubit,))))

    def link(self, pair: Pair, avoids_dead: bool) -> Link | None:
        """Return an edge's gates: those that take the fewest pieces, and then the quietest."""
        gates = [
            NativeGate(offer, qubits, _better_sign(offer))
            for offer in self._on_pairs
            for qubits in (pair, pair[::-1])
            if self.has(offer.name, qubits)
        ]
        gates.sort(key=lambda gate: self.error(*gate.key) or 0.0)
        working = [gate for gate in gates if not (avoids_dead and self.is_dead(*gate.key))]
        entanglers = [gate for gate in working if gate.clifford_angles()]
        if len(working) < len(gates):
            # A rotation with no calibration is no better than the dead gate beside it.
            entanglers = [
                gate
                for gate in entanglers
                if gate.offer.kind in ENTANGLING_GATES or self.error(*gate.key) is not None
            ]
        if not entanglers:
            return None
        rotations = [gate for gate in working if gate.offer.ranges and gate.offer.ranges[0].is_wide]
        return Link(min(entanglers, key=_price), min(rotations, key=_price, default=None))

    def no_basis_error(self) -> ValueError:
        has_t = any(offer.kind in ("t", "tdg") for offer in self.offers)
        advice = '; for Clifford and T gates, plan with cost="t_gates"' if has_t else ""
        return ValueError(
            f"backend must have one-qubit rotations of any angle, and gates that turn their axis "
            f"into the other two; its gates are {self._listing()}{advice}"
        )

    def no_link_error(self) -> ValueError:
        return ValueError(
            f"backend has no two-qubit gate to use on any pair of qubits: it needs one of "
            f"{', '.join(ENTANGLING_GATES)}, or one of {', '.join(ROTATION_GATES)} with an angle "
            f"that divides π/2; its gates are {self._listing()}"
        )

    def _places(self, offer: Offer) -> frozenset[frozenset[int]]:
        """Return a gate's qubits or edges, without their direction."""
        return frozenset(frozenset(qubits or ()) for qubits in self.target[offer.name])

    def _listing(self) -> str:
        known = {offer.name: str(offer) for offer in self.offers}
        return ", ".join(known.get(name, name) for name in sorted(self.target.operation_names))


def target_of(backend: Any) -> Target:
    target = backend if isinstance(backend, Target) else getattr(backend, "target", None)
    if not isinstance(target, Target):
        raise TypeError(f"backend must be a BackendV2 or a Target, got {type(backend).__name__}")
    return target


def _better_sign(offer: Offer) -> int:
    """Positive angles are used, unless negative ones reach further towards a quarter turn."""
    if not offer.ranges:
        return 1
    ((low, high),) = offer.ranges
    return -1 if min(-low, math.pi / 2) > high else 1


def _price(gate: NativeGate) -> tuple[float, bool]:
    return len(gate.clifford_angles()) or math.inf, gate.offer.kind in ROTATION_GATES
