"""Reading a user's circuit for a Hamiltonian that depends on time.

Its steps all differ, so none is looked for. Our own splittings are written out for the same order
of the terms, and the differences of the angles are charged. Simulators take the circuit as it is.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms, concatenate
from qiskit_bch._certificates.claim import UNITARY_DIAMETER, Claim
from qiskit_bch._circuits.diagnosis import IF_PREPARED, Diagnosis, Opening
from qiskit_bch._circuits.listing import Listing
from qiskit_bch._circuits.pieces import Pieces
from qiskit_bch._circuits.reading import (
    AS_A_WHOLE,
    NOT_RECOGNISED,
    UNREAD,
    CircuitFormula,
    Option,
    base_formula,
)
from qiskit_bch._circuits.recognising import listings
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import MAX_STEPS, DrivenFormula
from qiskit_bch._formulas.repetition import compacted, mass_of, occurrences
from qiskit_bch._formulas.sequences import sequence_distance, step_from_sequence
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._simulation.fixed_circuit import FixedCircuit

SAMPLED = "angles that differ from the integrals of H(t)"

_OUTER = 1 / (4 - 4 ** (1 / 3))
# By order, the weights of a step's sweeps, which go forward and backward in turn.
_SWEEPS = {
    1: [1.0],
    2: [0.5, 0.5],
    4: np.repeat([_OUTER, _OUTER, 1 - 4 * _OUTER, _OUTER, _OUTER], 2) / 2,
}
_TINY = 1e-300  # In place of 0, which would leave a gap in the pattern of the steps.
_AS_A_PREPARATION = 0.75  # A Clifford gate adds at least π/4 to the angles.
_SLIGHT = 0.6  # Over its first step, a ramp from 0 is half of its next sample.
_ALIKE = 0.3  # Of all the angles. Sampling a schedule changes them by less.


class _Match(NamedTuple):
    """A listing's rotations are within ``distance`` of so many ``steps`` of ``formula``."""

    listing: Listing
    formula: DrivenFormula
    steps: int
    distance: float


def integral_of(drive: Drive) -> PauliSum:
    """Return about ∫ H dt, without its identity term."""
    whole = np.array([0.0, 1.0])
    means = np.array([schedule.fit(whole, 0).coeffs[0, 0] for schedule in drive.schedules])
    coeffs = drive.time * (drive.amplitudes @ means)
    return PauliSum(drive.num_qubits, drive.strings.with_coeffs(coeffs))


class DrivenCircuit:
    """As ``ReadCircuit``, for a drive. Its bounds hold up to a global phase."""

    def __init__(self, pieces: Pieces, drive: Drive, claim: Claim, opening: Opening) -> None:
        self.claim, self._drive, self._opening = claim, drive, opening
        self._base = base_formula(drive.typical, claim)
        tried = listings(pieces, drive.strings, with_phase=False)
        matches = (match for listing in tried for match in self._matches(listing))
        self._best = min(matches, key=lambda match: match.listing.error + match.distance)

    @property
    def as_read(self) -> CircuitFormula:
        best = self._best
        charges = {UNREAD: best.listing.error, SAMPLED: best.distance}
        return CircuitFormula(best.formula, best.steps, charges)

    def options(self) -> Iterator[Option]:
        yield Option(self.as_read, self._best.distance)
        if self._drive.time:
            yield Option(self._whole(), 0.0)

    @property
    def steps(self) -> int:
        return self._best.steps if self._is_recognised else 1

    @property
    def name(self) -> str:
        order = self._best.formula.order
        return f"the circuit's own, of order {order}" if self._is_recognised else AS_A_WHOLE

    @property
    def notes(self) -> list[str]:
        best, target = self._best, integral_of(self._drive)
        notes = [NOT_RECOGNISED]
        if self._is_recognised:
            steps = f"{best.steps:,} step{'s' if best.steps > 1 else ''}"
            notes = [f"recognised {steps} of order {best.formula.order}"]
        elif best.listing.error < UNITARY_DIAMETER:
            diagnosis = Diagnosis(best.listing, target)
            if diagnosis.is_clear:
                return notes + diagnosis.notes(self._opening)
        is_far = best.listing.error + best.distance > _AS_A_PREPARATION
        if is_far and self._opening is Opening.AS_GIVEN and self._drive.time:
            notes.append(f"the circuit's angles are far from those of H(t); {IF_PREPARED}")
        return notes

    @cached_property
    def _is_recognised(self) -> bool:
        best = self._best
        return best.distance + best.listing.error <= _ALIKE * mass_of(best.listing.rotations)

    def _whole(self) -> CircuitFormula:
        """The whole circuit as one step, whatever its angles."""
        listing, base = self._best.listing, self._base
        joined = compacted(base.num_qubits, listing.rotations.nonzero())
        unit = joined.step.with_coeffs(joined.step.coeffs / (self._drive.time * base.scale))
        kernel = step_from_sequence(base.num_qubits, unit, 1, 8 * UNIT_ROUNDOFF)
        formula = FixedCircuit(base.name, 1, base.scale, base.generator, kernel, drive=self._drive)
        return CircuitFormula(formula, 1, {UNREAD: listing.error + joined.distance})

    def _matches(self, listing: Listing) -> Iterator[_Match]:
        width, rotations = self._drive.num_qubits, _without_zeros(listing.rotations)
        joined = compacted(width, rotations).step
        most = int(occurrences(width, joined).max(initial=1))
        rows = self._rows_in_order(rotations)
        least = self._least_angles(joined)
        for order, sweeps in _SWEEPS.items():
            formula = self._splitting(rows, order)
            for steps in _step_counts(most, len(sweeps)):
                distance = self._distance(rotations, least, formula, steps)
                yield _Match(listing, formula, steps, distance)

    def _rows_in_order(self, rotations: Terms) -> Indices:
        """Order the drive's strings as they first occur. Those that never do come last."""
        count = self._drive.strings.size
        rows = np.concatenate([self._drive.rows_of(rotations), np.arange(count)])
        return np.argsort(np.unique(rows, return_index=True)[1][:count])

    def _splitting(self, rows: Indices, order: int) -> DrivenFormula:
        base, strings = self._base, self._drive.strings
        sweeps = []
        for turn, weight in enumerate(_SWEEPS[order]):
            sweep = strings.take(rows[::-1] if turn % 2 else rows)
            sweeps.append(sweep.with_coeffs(weight * sweep.coeffs / base.scale))
        kernel = step_from_sequence(base.num_qubits, concatenate(sweeps), 1, 8 * UNIT_ROUNDOFF)
        return DrivenFormula.of(replace(base, kernel=kernel, order=order), self._drive)

    def _distance(
        self, rotations: Terms, least: Floats, formula: DrivenFormula, steps: int
    ) -> float:
        """A compiler drops an angle of 0 and joins its neighbours, so ours may lose theirs too."""
        width, tau = formula.num_qubits, self._drive.time * formula.scale / steps
        layers = (layer for sequence, _ in formula.repeats(steps) for layer in sequence)
        parts = [layer.strings.terms.with_coeffs(layer.exponent(tau)) for layer in layers]
        ours = _without_zeros(concatenate(parts))
        distance = _lined_up(width, rotations, ours)
        is_slight = np.abs(ours.coeffs) < _SLIGHT * least[self._drive.rows_of(ours)]
        if is_slight.any():
            kept, dropped = (ours.take(np.flatnonzero(each)) for each in (~is_slight, is_slight))
            distance = min(distance, _lined_up(width, rotations, kept) + mass_of(dropped))
        masses = mass_of(rotations) + mass_of(ours)
        rounding = 2 * UNIT_ROUNDOFF * (rotations.size + ours.size + 8) * masses
        return distance + rounding

    def _least_angles(self, rotations: Terms) -> Floats:
        """Return the least size for each of the drive's strings."""
        count = self._drive.strings.size
        rows = np.minimum(self._drive.rows_of(rotations), count)
        least = np.full(count + 1, np.inf)
        np.minimum.at(least, rows, np.abs(rotations.coeffs))
        return least[:count]


def _lined_up(width: int, first: Terms, second: Terms) -> float:
    """Either list may lack rotations at either end, so they are lined up from both."""
    forward = sequence_distance(width, first, second)
    return min(forward, sequence_distance(width, _reversed(first), _reversed(second)))


def _step_counts(most: int, sweeps: int) -> list[int]:
    """A string occurs in each sweep, unless it is joined with the next at either end of one."""
    per_step = {sweeps, max(sweeps // 2, 1)}
    counts = {(most + change) // each for each in per_step for change in (-1, 0, 1)}
    return sorted({min(max(count, 1), MAX_STEPS) for count in counts})


def _without_zeros(rotations: Terms) -> Terms:
    return rotations.with_coeffs(np.where(rotations.coeffs == 0, _TINY, rotations.coeffs))


def _reversed(rotations: Terms) -> Terms:
    return rotations.take(np.arange(rotations.size)[::-1].copy())
