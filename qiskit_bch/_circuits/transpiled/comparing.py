"""How far a transpiled circuit is from the original, in time linear in the gates."""

import math
from dataclasses import replace

from qiskit_bch._certificates.claim import UNITARY_DIAMETER
from qiskit_bch._circuits.listing import Listing, listing_of
from qiskit_bch._circuits.pieces import Piece, Pieces
from qiskit_bch._circuits.splitting import Style
from qiskit_bch._circuits.transpiled.snapping import snapped
from qiskit_bch._formulas.repetition import compacted
from qiskit_bch._formulas.sequences import sequence_distance


def distance_between(ours: Pieces, theirs: Pieces, with_phase: bool) -> float:
    """Bound the spectral distance at the longest time, up to a global phase unless ``with_phase``.

    Our constant gates must be Clifford gates. Both circuits first get their inverse, which changes
    no distance, and leaves a list of Pauli rotations. The lists are sorted by commuting rotations,
    and the differences of their angles are added up.
    """
    undoing = [
        Piece(tuple(gate.inverse() for gate in reversed(gates)), wires)
        for gates, wires in reversed(ours.in_order)
        if not gates[0].is_timed
    ]
    width, listings = ours.num_qubits, []
    for pieces in ours, snapped(theirs):
        undone = replace(pieces, in_order=undoing + pieces.in_order)
        listing = listing_of(undone, Style.MERGED, with_phase, widest=width)
        if listing is None:
            return UNITARY_DIAMETER
        listings.append(listing)
    first, second = (compacted(width, each.rotations) for each in listings)
    distance = sequence_distance(width, first.step, second.step) + first.distance + second.distance
    distance += sum(each.error for each in listings)
    return distance + _phase_gap(*listings) if with_phase else distance


def _phase_gap(first: Listing, second: Listing) -> float:
    gap = math.fsum([first.phase, first.timed_phase, -second.phase, -second.timed_phase])
    return abs(math.remainder(gap, math.tau)) + 2 * (first.phase_error + second.phase_error)
