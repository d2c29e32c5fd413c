"""The result of certifying a circuit."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.forecast import Forecast
from qiskit_bch._display import Report, Row, upward

_NORM_MEANINGS = {
    "spectral": "spectral (the worst input state)",
    "frobenius": "frobenius (root mean square over random input states)",
    "energy": "energy (in the units of H)",
}
NO_PROVER, ANY_DISTANCE = "none", "distance between any two circuits"
TRIVIAL = "the bound is trivial: it holds for any circuit, so nothing is proved of this one"
_LOOSE = (
    'this bound may be far above the true error; evidence="forecast" estimates that, without proof'
)
_NEARLY_CONSERVES = (
    "the formula conserves what H does, but its synthesised rotations do so only approximately"
)
_UPWARD = 1 + 2.0**-50


class Conserves(str):
    """A note that a formula conserves what H does. Other gates than its own may not."""


class Leaks(str):
    """A note that a formula does not."""


class Sections(NamedTuple):
    """The rows of a printed certificate. A result puts first the ones that were asked for."""

    error: list[Row]
    steps: Row
    formula: list[Row]
    details: list[Row]


@dataclass(frozen=True, repr=False, kw_only=True)
class Certificate(Report):
    """A proof that an error of a circuit, which ``quantity`` names, is at most ``bound``.

    Attributes:
        bound: The proved upper bound on the error.
        norm: ``"spectral"``, ``"frobenius"`` for ‖·‖_F / √(2ⁿ), or ``"energy"``.
        formula: The name of the product formula.
        steps: Its number of repetitions.
        time: The evolution time t.
        effort: ``"fast"``, ``"tight"`` or ``"thorough"``.
        parts: What the bound is the sum of, largest first. The keys are prose, and may change.
        methods: How it was proved, in prose.
        budget_exhausted: True if a limit on work stopped the search for a tighter bound.
        quantity: What is bounded, in prose.
        prover: The kind of proof that gave the least bound, in prose.
        notes: What else to know before relying on it, in prose.
        forecast: With ``evidence="forecast"``, the error to expect, which is no proof. Else None.
    """

    bound: float
    norm: str
    formula: str
    steps: int
    time: float
    effort: str
    parts: Mapping[str, float]
    methods: tuple[str, ...]
    budget_exhausted: bool
    quantity: str
    prover: str
    notes: tuple[str, ...]
    forecast: Forecast | None = None
    _claim: Claim = field(compare=False)
    _may_be_loose: bool = field(default=False, compare=False)

    def _extended(self, added: Mapping[str, float]) -> "Certificate":
        """Return the certificate of a circuit whose error is larger by at most these parts."""
        if not any(added.values()):
            return self
        forecast = self.forecast and self.forecast._raised_by(math.fsum(added.values()))
        return replace(self._with_parts(added), forecast=forecast)

    def _with_parts(self, added: Mapping[str, float]) -> "Certificate":
        if self.prover == NO_PROVER:
            return self
        parts = Counter({name: _UPWARD * size for name, size in added.items() if size})
        parts.update(self.parts)
        bound, ceiling = math.fsum(parts.values()), self._claim.ceiling
        if bound < ceiling:
            return replace(self, bound=bound, parts=dict(parts.most_common()))
        trivial = {ANY_DISTANCE: ceiling}
        return replace(
            self, bound=ceiling, parts=trivial, methods=(), prover=NO_PROVER, notes=(TRIVIAL,)
        )

    def _rows(self) -> list[Row]:
        sections = self._sections()
        return [*sections.error, sections.steps, *sections.formula, *sections.details]

    def _sections(self) -> Sections:
        steps = "steps", f"{self.steps}"
        formula: list[Row] = [("formula", self.formula), ("time", f"{self.time:g}")]
        meaning: list[Row] = [("quantity", self.quantity), ("norm", self._norm_in_words())]
        bound: Row = ("bound", f"{upward(self.bound)} (proved)")
        if self.forecast is None:
            return Sections([bound, *meaning], steps, formula, self._proof_rows())
        figure, *details = self.forecast._rows()
        return Sections([figure, *meaning], steps, formula, [*details, bound, *self._proof_rows()])

    def _norm_in_words(self) -> str:
        claim = self._claim
        if self.norm == "energy" or not claim.states:
            return _NORM_MEANINGS[self.norm]
        if claim.observables:
            return "the absolute difference of the values"
        return "the distance between the state vectors"

    def _proof_rows(self) -> list[Row]:
        rows: list[Row] = []
        if self.prover != NO_PROVER:
            rows.append(("prover", self.prover))
            if self.bound:
                name, size = next(iter(self.parts.items()))
                rows.append(("dominated by", f"{name} ({size / self.bound:.0%})"))
        if self.methods:
            rows.append(("methods", "; ".join(self.methods)))
        if self.budget_exhausted:
            rows.append(("note", "the work budget ran out, so the bound is true but looser"))
        rows += [("note", note) for note in self.notes]
        can_be_forecast = self._claim.has_pauli_observables and self._claim.states
        if self._may_be_loose and can_be_forecast and self.forecast is None:
            rows.append(("note", _LOOSE))
        return rows


@dataclass(frozen=True)
class Extension:
    """What sets a circuit apart from the formula that it comes from.

    Attributes:
        charges: What that adds to the claim's error, by cause.
        may_leak: Whether nothing is known any more of what the circuit conserves.
        is_synthesised: Whether its rotations are only close to the formula's.
    """

    charges: Mapping[str, float] = field(default_factory=dict)
    methods: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    may_leak: bool = False
    is_synthesised: bool = False

    def applied_to(self, ideal: Certificate) -> Certificate:
        """Return the circuit's certificate, given the formula's."""
        kept = list(ideal.notes)
        if self.may_leak:
            kept = [note for note in kept if not isinstance(note, Conserves | Leaks)]
        if self.is_synthesised:
            kept = [_NEARLY_CONSERVES if isinstance(note, Conserves) else note for note in kept]
        described = replace(ideal, methods=(*ideal.methods, *self.methods), notes=tuple(kept))
        charged = described._extended(self.charges)
        return replace(charged, notes=(*charged.notes, *self.notes))
