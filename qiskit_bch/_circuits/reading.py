"""Reading a user's circuit as a product formula, with a price for all that sets them apart."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of, pack_labels
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import concatenate
from qiskit_bch._certificates.claim import UNITARY_DIAMETER, Claim
from qiskit_bch._certificates.expansion.recurrence import expand
from qiskit_bch._circuits.diagnosis import Opening
from qiskit_bch._circuits.pieces import Pieces
from qiskit_bch._circuits.recognising import likeliest
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._formulas.repetition import (
    Repetition,
    compacted,
    idealised,
    mass_of,
    occurrences,
)
from qiskit_bch._formulas.sequences import step_from_sequence
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import SECOND, OverBudget
from qiskit_bch._simulation.free_fermions.jordan_wigner import chain_of
from qiskit_bch._workspace import Workspace

UNREAD = "gates that differ from the rotations read"
UNEQUAL = "differences between the steps"
ADJUSTED = "angles that differ from those of H"
PHASE = "global phase"
AS_A_WHOLE = "the circuit as a whole"
NOT_RECOGNISED = "the steps were not recognised, so the circuit was bounded as a whole"
UNLISTED = (
    "the steps were not recognised: the circuit could not be read as rotations on the "
    "hamiltonian's qubits alone, which need not mean that it is wrong; verify measures its error"
)

_ORDER_WORK = 1 * SECOND
_HIGHEST_ORDER = 8
_MOST_SWEEPS = 250  # Of a string in a lone step, as for Suzuki's order 8.
_LARGEST_COEFFICIENT = 1e9  # Of a formula, beside H's largest. Its powers must not overflow.
_VISIBLE_PHASE = 1e-6


@dataclass(frozen=True)
class CircuitFormula:
    """The circuit is within the sum of ``charges`` of so many ``steps`` of ``formula``.

    The charges are spectral distances, and ``Claim.implied_by`` gives their price for a claim. They
    hold at all of the claim's times, and up to a global phase if the claim is. The formula acts on
    the hamiltonian's qubits, whatever the layout, and its H has no identity term.
    """

    formula: Formula
    steps: int
    charges: Mapping[str, float]


class Option(NamedTuple):
    """A formula for a circuit, and how much of its charges a later option can avoid."""

    formula: CircuitFormula
    avoidable: float


class ReadCircuit:
    """Several formulas for one circuit. Each gives a true bound, and which is least varies.

    ``as_read`` always exists, and is the one to use if only one is wanted.

    Attributes:
        claim: What is to be proved of any of them.
    """

    def __init__(
        self,
        pieces: Pieces,
        hamiltonian: Hamiltonian,
        claim: Claim,
        workspace: Workspace,
        opening: Opening,
    ) -> None:
        """Read any circuit that is meant to be exp(-iHt), in time linear in its gates."""
        base = base_formula(hamiltonian, claim)
        found = likeliest(pieces, target_of(base, claim), not claim.up_to_phase)
        self.claim, self._found, self._workspace = claim, found, workspace
        self._base, self._offset = replace(base, offset=0.0), base.offset
        self._duration = claim.longest_time * base.scale
        self._repetition, self._opening = found.repeated or found.joined, opening

    def options(self) -> Iterator[Option]:
        """Yield ever more faithful formulas."""
        if (ideal := self.ideal) is not None:
            yield Option(ideal, sum(ideal.charges[name] for name in (ADJUSTED, PHASE, UNEQUAL)))
        if (free := self.free) is not None:
            yield Option(free, free.charges[ADJUSTED] + free.charges[UNEQUAL])
        yield Option(self.as_read, self.as_read.charges[UNEQUAL])
        yield Option(self.whole, 0.0)

    @property
    def steps(self) -> int:
        return self._repetition.times

    @cached_property
    def as_read(self) -> CircuitFormula:
        """The circuit's own step, repeated. If none was recognised, the whole circuit is one."""
        found = self._formula_of(self._repetition, self._order)
        return replace(found, formula=replace(found.formula, is_shapeless=not self.is_recognised))

    @cached_property
    def ideal(self) -> CircuitFormula | None:
        """The same steps, with angles that add up to exactly H·t. The theorems need that."""
        if not self.is_recognised:
            return None
        return replace(self._ideal, formula=replace(self._ideal.formula, order=self._order))

    @cached_property
    def free(self) -> CircuitFormula | None:
        """As read, less the kinds of strings that are no free fermions, if those of H all are."""
        step, times, distance = self._repetition
        generator, width = self._base.generator, self._base.num_qubits
        if not generator.size or not step.size or chain_of(generator) is None:
            return None
        kinds = np.unique([letters for letters, _ in labels_of(step)], return_inverse=True)[1]
        is_free = [
            chain_of(generator, PauliSum.of(width, x)) is not None for x in step.split(kinds)
        ]
        if all(is_free):
            return None
        is_kept = np.array(is_free)[kinds]
        kept, dropped = (step.take(np.flatnonzero(each)) for each in (is_kept, ~is_kept))
        found = self._formula_of(Repetition(kept, times, distance), self._order)
        return replace(found, charges={**found.charges, ADJUSTED: times * mass_of(dropped)})

    @cached_property
    def whole(self) -> CircuitFormula:
        """The whole circuit as one step, for a simulator to run if its steps differ."""
        return self._formula_of(compacted(self._base.num_qubits, self._found.listing.rotations), 1)

    @cached_property
    def is_recognised(self) -> bool:
        """Whether the circuit repeats a step, or is plainly one."""
        if self._found.listing.is_from_matrix:
            return False
        if self._found.repeated is not None:
            return True
        if self._found.listing.is_by_blocks and not self._found.diagnosis.is_clear:
            return False
        return self._sweeps <= 2 or (self._sweeps <= _MOST_SWEEPS and self._order > 2)

    @property
    def name(self) -> str:
        """What the certificate calls the formula."""
        if not self.is_recognised:
            return AS_A_WHOLE
        return f"the circuit's own, {self._order_in_words}"

    @property
    def notes(self) -> list[str]:
        """What was recognised, and how the circuit's own generator differs from H·t."""
        steps, listing = self._repetition.times, self._found.listing
        is_sure = self._opening is not Opening.UNSURE
        if is_sure and (cause := self._found.cause) is not None:
            return [
                cause.note,
                *(cause.mended.diagnosis.notes(self._opening) if cause.mended else ()),
            ]
        if listing.error >= UNITARY_DIAMETER:
            return [UNLISTED]
        if not is_sure and self._found.repeated is None:
            return [NOT_RECOGNISED]
        if self.is_recognised:
            notes = [f"recognised {steps:,} step{'s' if steps > 1 else ''} {self._order_in_words}"]
        else:
            notes = [NOT_RECOGNISED]
        if self.is_recognised and steps == 1 and self._repeats > self._order:
            notes.append(
                f"each term's rotations follow one another, so about {self._repeats} of them act "
                f"as one; a loop over the steps must be outside the loop over the terms"
            )
        if abs(gap := sum(self._phase_gaps)) > _VISIBLE_PHASE and not listing.is_by_blocks:
            notes.append(f"the circuit's global phase is off by {gap:.4g}, which counts as error")
        return notes + self._found.diagnosis.notes(self._opening)

    @property
    def _order_in_words(self) -> str:
        if self._order == 1 and self._sweeps > 1 and self._found.listing.is_blurred:
            return "of a form that resynthesis has hidden"
        return f"of order {self._order}"

    @cached_property
    def _sweeps(self) -> int:
        return int(occurrences(self._base.num_qubits, self._repetition.step).max(initial=0))

    @cached_property
    def _repeats(self) -> int:
        """How many rotations a typical string had before they were joined."""
        counts = occurrences(self._base.num_qubits, self._found.listing.rotations)
        do_commute = len(self._ideal.formula.kernel.layers) <= 1
        return 1 if do_commute or not len(counts) else int(np.median(counts))

    @cached_property
    def _ideal(self) -> CircuitFormula:
        step, times, distance = self._repetition
        target = self._base.generator.scaled(self._duration / times)
        nearby = idealised(step, target)
        gaps = self._phase_gaps
        ideal = self._formula_of(Repetition(nearby.step, times, distance), 1, with_phase=False)
        charges = {ADJUSTED: times * nearby.distance, PHASE: abs(gaps[0]) + abs(gaps[1])}
        return replace(ideal, charges={**ideal.charges, **charges})

    @cached_property
    def _order(self) -> int:
        """The degree of the first term of a step's error, as far as that is quick to find."""
        if self._found.repeated is None and self._sweeps > _MOST_SWEEPS:
            return 1
        formula = self._ideal.formula
        step, stride = formula.kernel, 2 if formula.kernel.symmetric else 1
        assert step.sequence is not None
        # Past order 2, every product formula runs some terms backward.
        is_forward = mass_of(step.sequence) <= 1.001 * formula.generator.one_norm()
        if is_forward and (step.symmetric or self._sweeps <= 1):
            return stride
        order, budget = stride, self._workspace.budget(_ORDER_WORK)
        try:
            while order < (2 if is_forward else _HIGHEST_ORDER):
                if (
                    expand(formula, step, order + 1, "spectral", budget).leading_degree()
                    is not None
                ):
                    break
                order += stride
        except OverBudget:  # Symmetric steps run backward only in order to pass order 2.
            return max(order, 4) if step.symmetric else order
        return order

    @cached_property
    def _phase_gaps(self) -> tuple[float, float]:
        """The circuit's phase less that of H's identity term: a constant, and a timed part."""
        if self.claim.up_to_phase:
            return 0.0, 0.0
        listing, shift = self._found.listing, self._offset * self.claim.longest_time
        if self.claim.start is None:
            return 0.0, math.remainder(listing.phase + shift, math.tau)
        return math.remainder(listing.phase, math.tau), listing.timed_phase + shift

    def _formula_of(
        self, repetition: Repetition, order: int, with_phase: bool = True
    ) -> CircuitFormula:
        """Divide the angles by the step's length, so that the formula gives them back."""
        (step, times, distance), listing, base = repetition, self._found.listing, self._base
        charges = {UNREAD: listing.error, UNEQUAL: distance}
        if not self.claim.up_to_phase:
            turned = abs(listing.phase) + abs(self._offset * self.claim.longest_time)
            turned += abs(listing.timed_phase)
            charges[UNREAD] += listing.phase_error + 8 * UNIT_ROUNDOFF * turned
        constant, timed = self._phase_gaps
        if with_phase:
            charges[PHASE] = abs(constant)
            identity = pack_labels([("", [], -timed / times)], base.num_qubits)
            step = concatenate([identity, step]).nonzero()
        tau = self._duration / times
        if np.abs(step.coeffs).max(initial=0) >= _LARGEST_COEFFICIENT * abs(tau):  # As for t = 0.
            charges[UNREAD] += times * mass_of(step)
            step, tau = step.take(np.arange(0)), 1.0
        unit = step.with_coeffs(step.coeffs / tau)
        kernel = step_from_sequence(base.num_qubits, unit, 1, 8 * UNIT_ROUNDOFF)
        return CircuitFormula(replace(base, kernel=kernel, order=order), times, charges)


def base_formula(hamiltonian: Hamiltonian, claim: Claim) -> Formula:
    """Return a formula for H that has no step yet."""
    traceless, offset = hamiltonian.without_identity()
    scale = traceless.scale()
    generator = traceless.divided_by(scale).generator()
    base = Formula("the circuit's own", 1, scale, generator, Step(()), offset=offset)
    base.scaled_time(claim.longest_time)  # It refuses a time that would overflow.
    return base


def target_of(base: Formula, claim: Claim) -> PauliSum:
    """Return H·t without its identity term, for the longest time."""
    return base.generator.scaled(claim.longest_time * base.scale)
