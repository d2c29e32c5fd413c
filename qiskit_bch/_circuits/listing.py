"""A circuit as one list of Pauli rotations, found by moving its Clifford gates to the end."""

import math
from array import array
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import pack_labels
from qiskit_bch._algebra.pauli.terms import Terms
from qiskit_bch._certificates.claim import UNITARY_DIAMETER
from qiskit_bch._circuits.cliffords import PhasedTableau, String, Tableau, signed, word_of
from qiskit_bch._circuits.pieces import Pieces
from qiskit_bch._circuits.splitting import Style, splits_of
from qiskit_bch._formulas.rotations import label_of_bits
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up


class Listing(NamedTuple):
    """‖circuit - exp(i ``phase`` + i ``timed_phase``) Π exp(-i c_k P_k)‖ ≤ ``error``.

    The c_k P_k are the ``rotations``, and the first acts first. The circuit is taken from its first
    layout to its last, with its other qubits in |0⟩. If its time is a Parameter, the c_k and
    ``timed_phase`` are proportional to that. The phases may be off by ``phase_error``.

    ``is_blurred`` is as for a ``Split``. ``is_by_blocks`` says that one-qubit rotations may have
    been moved through the couplings that they commute with. ``other_outputs`` are the wires on
    which the qubits seem to end, if those are not the layout's. Angles of 0 are listed too.
    If it ``is_from_matrix``, the rotations tell nothing of the circuit's own gates.
    """

    rotations: Terms
    phase: float
    timed_phase: float
    phase_error: float
    error: float
    is_blurred: bool
    is_by_blocks: bool = False
    other_outputs: tuple[int, ...] = ()
    is_from_matrix: bool = False


class Collector:
    """Gathers the factors of a listing, given on all the wires."""

    def __init__(self, pieces: Pieces) -> None:
        self._count, self._width, self._is_timed = pieces.num_qubits, pieces.width, pieces.is_timed
        self._numbers: dict[int, int] = {}
        self._labels: list[tuple[str, tuple[int, ...], float]] = []
        self._strings, self._coeffs = array("q"), array("d")
        self._phases, self._timed_phases, self._errors = array("d"), array("d"), array("d")
        self._phase_error = pieces.phase_error
        self.widest, self.is_blurred = 0, False
        for gate in pieces.phases:
            self.count(gate.phase, gate.error, gate.is_timed)

    def count(self, phase: float, error: float, is_timed: bool = False) -> None:
        (self._timed_phases if is_timed else self._phases).append(phase)
        self._errors.append(error)

    def rotate(self, string: String, angle: float, is_timed: bool = False) -> None:
        """Add exp(-i angle P / 2). One that cannot be listed is within |angle| / 2 of 1."""
        x, z, is_negative = signed(string, self._width)
        coeff = -angle / 2 if is_negative else angle / 2
        if x >> self._count or is_timed != self._is_timed:
            self._errors.append(abs(coeff))
            return
        z &= (1 << self._count) - 1  # The other wires stay in |0⟩, where Z is 1.
        if not x | z:
            self.count(-coeff, 0.0, is_timed)
            return
        if (key := x | z << self._count) not in self._numbers:
            letters, qubits = label_of_bits(x, z)
            self._numbers[key] = len(self._labels)
            self._labels.append((letters, qubits, 1.0))
            self.widest = max(self.widest, len(qubits))
        self._strings.append(self._numbers[key])
        self._coeffs.append(coeff)

    def listing(self) -> Listing:
        strings = pack_labels(self._labels, self._count).take(np.array(self._strings, np.int64))
        phase, timed_phase = math.fsum(self._phases), math.fsum(self._timed_phases)
        # A matrix that is not quite unitary amplifies the errors of the others.
        error = round_up(math.expm1(min(math.fsum(self._errors), 2.0)), 16)
        return Listing(
            strings.with_coeffs(np.array(self._coeffs)),
            phase,
            timed_phase,
            self._phase_error + UNIT_ROUNDOFF * (abs(phase) + abs(timed_phase) + 8),
            error,
            self.is_blurred,
        )


def listing_of(pieces: Pieces, style: Style, with_phase: bool, widest: int) -> Listing | None:
    """Use K R = (K R K†) K to move each Clifford gate K past the rotations R that follow it.

    Return None unless the Clifford gates come to a permutation, or as soon as a string
    is wider than ``widest``. The phase is right only ``with_phase``.
    """
    tableau = (PhasedTableau if with_phase else Tableau)(pieces.width)
    collector, splits = Collector(pieces), cache(partial(splits_of, style=style))
    for gates, wires in pieces.in_order:
        for rotations, clifford, phase, error, is_blurred, is_timed in splits(gates):
            for letters, qubits, angle in rotations:
                collector.rotate(tableau.image(word_of(letters, qubits), wires), angle, is_timed)
            if clifford is not None:
                tableau.append(clifford, wires)
            collector.count(phase, error, is_timed)
            collector.is_blurred |= is_blurred
        if collector.widest > widest:
            return None
    if (outputs := tableau.destinations(pieces.num_qubits)) is None:
        return None
    if outputs != pieces.outputs:
        return collector.listing()._replace(error=UNITARY_DIAMETER, other_outputs=tuple(outputs))
    collector.count(tableau.phase, 0.0)
    return collector.listing()
