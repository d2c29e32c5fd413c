"""Choosing among the listings of a circuit, and finding its steps. Any choice is sound."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Terms
from qiskit_bch._certificates.claim import UNITARY_DIAMETER
from qiskit_bch._circuits.blocks import listing_by_blocks
from qiskit_bch._circuits.causes import permutation_note, spin_order_note
from qiskit_bch._circuits.dense import without_ancillas
from qiskit_bch._circuits.diagnosis import Diagnosis
from qiskit_bch._circuits.listing import Collector, Listing, listing_of
from qiskit_bch._circuits.pieces import Pieces
from qiskit_bch._circuits.splitting import Style
from qiskit_bch._formulas.repetition import (
    Repetition,
    compacted,
    mass_of,
    occurrences,
    repetition_of,
    without_noise,
)

_BLUR_PENALTY = 1.2
_EQUAL = 1e-6  # Of all the angles, for steps that differ only by rounding.


class Cause(NamedTuple):
    """A mistake that explains more than the diagnosis of single terms would.

    ``mended`` is the circuit without it, if that can be read.
    """

    note: str
    mended: "Candidate | None" = None


class Candidate(NamedTuple):
    """A listing, the same with its rotations joined, and its steps if it repeats any."""

    listing: Listing
    joined: Repetition
    repeated: Repetition | None
    diagnosis: Diagnosis
    cause: Cause | None = None

    @property
    def is_clear(self) -> bool:
        return self.diagnosis.is_clear and self.listing.error < 1

    @property
    def unevenness(self) -> float:
        """How far the circuit is from equal steps, or infinity if it repeats none."""
        if self.repeated is None or self.listing.is_from_matrix:
            return math.inf
        return self.repeated.distance + self.listing.error

    @property
    def is_even(self) -> bool:
        return self.unevenness <= _EQUAL * mass_of(self.joined.step)

    def rank(self) -> tuple[bool, bool, float]:
        """The least is the likeliest to be what the circuit's author wrote."""
        size = self.diagnosis.distance + mass_of(self.joined.step) + self.listing.error
        if self.listing.is_blurred:
            size *= _BLUR_PENALTY
        return self.listing.error >= 1, not self.diagnosis.is_clear, size


def likeliest(pieces: Pieces, target: PauliSum, with_phase: bool) -> Candidate:
    """``target`` is H·t without its identity term. The phase is right only ``with_phase``."""
    tried = _candidates(pieces, target, with_phase)
    best = min(tried, key=Candidate.rank)
    if best.is_clear or best.listing.is_from_matrix:
        return best
    return best._replace(cause=_cause(pieces, target, best, tried))


def _candidates(pieces: Pieces, target: PauliSum, with_phase: bool) -> list[Candidate]:
    """Try listings until one is plainly right."""
    tried = []
    for listing in listings(pieces, target.terms, with_phase):
        tried.append(found := _candidate(listing, target))
        is_simple = found.repeated or not listing.is_blurred
        if is_simple and found.is_clear and min(tried, key=Candidate.rank) is found:
            break
    return tried


def _cause(
    pieces: Pieces, target: PauliSum, best: Candidate, tried: list[Candidate]
) -> Cause | None:
    """Look for one mistake that accounts for the misfit."""
    for found in tried:
        if found.listing.error < 1 and (note := spin_order_note(found.joined.step, target)):
            return Cause(note)
    for outputs in dict.fromkeys(found.listing.other_outputs for found in tried):
        if sorted(outputs) == sorted(pieces.outputs):
            moved = replace(pieces, outputs=list(outputs))
            found = min(_candidates(moved, target, with_phase=False), key=Candidate.rank)
            is_telling = found.is_even or found.is_clear or found.diagnosis.has_the_couplings
            if is_telling and found.rank() < best.rank():
                places = [pieces.outputs.index(wire) for wire in outputs]
                return Cause(permutation_note(places), found)
    return None


def listings(pieces: Pieces, terms: Terms, with_phase: bool) -> Iterator[Listing]:
    """Yield at least one listing, the likeliest first."""
    # Strings far wider than those of H show that a Clifford gate was mistaken.
    widest = 4 * int(terms.weights().max(initial=0)) + 4
    least_error = math.inf
    for style in Style:
        if (listing := listing_of(pieces, style, with_phase, widest)) is not None:
            least_error = min(least_error, listing.error)
            yield listing
    if pieces.is_timed:  # A block's decomposition would hold for one time only.
        yield Collector(pieces).listing()._replace(error=UNITARY_DIAMETER, is_by_blocks=True)
        return
    yield (listing := listing_by_blocks(pieces))
    if min(least_error, listing.error) >= 1 and (narrow := without_ancillas(pieces)) is not None:
        yield listing_by_blocks(narrow)._replace(is_from_matrix=True)


def _candidate(listing: Listing, target: PauliSum) -> Candidate:
    """Joining can cancel a change of basis between steps, so the plain list is searched too."""
    listing = listing._replace(rotations=listing.rotations.nonzero())
    width, cleaned = target.num_qubits, without_noise(listing.rotations, target)
    joined = compacted(width, cleaned.step).after(cleaned)
    if (repeated := repetition_of(width, joined.step)) is not None:
        repeated = repeated.after(joined)
    elif occurrences(width, joined.step).max(initial=0) > 2:
        repeated = repetition_of(width, cleaned.step)
        repeated = repeated and repeated.after(cleaned)
    diagnosis = Diagnosis(listing._replace(rotations=cleaned.step), target)
    return Candidate(listing, joined, repeated, diagnosis)
