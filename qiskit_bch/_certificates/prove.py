"""The least of all provers' bounds on a claim, for one formula at any number of steps."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

from qiskit_bch._certificates import (
    driven,
    expansion,
    free_fermions,
    light_cone,
    reductions,
    sectors,
    simulation,
)
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.driven.binding import binding_drift
from qiskit_bch._certificates.prover import Proof, Prover
from qiskit_bch._certificates.rounding import ROUNDING, Rounding
from qiskit_bch._formulas.formula import Formula

# To add a prover, list it in its package's PROVERS.
PROVERS: tuple[type[Prover], ...] = (
    *expansion.PROVERS,
    *free_fermions.PROVERS,
    *light_cone.PROVERS,
    *simulation.PROVERS,
    *reductions.PROVERS,
    *sectors.PROVERS,
    *driven.PROVERS,
)

# No further prover runs once the true error is known to be this share of the bound. Provers for
# the whole operator are nearly exact on small systems, and the others are slow.
_SHARP_FOR_OPERATORS = 1 - 1e-5
_SHARP = 0.9
_TRIVIAL = "the bound is trivial: it holds for any circuit, so nothing is proved of this one"


class Attempt:
    """One prover's bounds, restated for the user's claim and the circuit as it is emitted."""

    def __init__(self, certifier: "Certifier", kind: type[Prover], proved: Claim) -> None:
        """``proved`` is the claim that the prover gets."""
        self._certifier, self.kind, self.proved = certifier, kind, proved
        self._proofs: dict[int, Proof | None] = {}

    @cached_property
    def prover(self) -> Prover:
        return self.kind(self._certifier.formula, self.proved, self._certifier.effort)

    def prove(self, reps: int) -> Proof | None:
        if reps not in self._proofs:
            proof = self.prover.prove(reps)
            self._proofs[reps] = None if proof is None else self._restated(proof, reps)
        return self._proofs[reps]

    def probe(self, reps: int, limit: float) -> Proof | None:
        """Return the proof, or a preview that shows it to be past ``limit``."""
        preview = self.prover.preview(reps)
        preview = preview and self._restated(preview, reps)
        return preview if preview and preview.total > limit else self.prove(reps)

    def floor_at(self, reps: int) -> float:
        """Return what is already known of the true error, from below."""
        proof = self._proofs.get(reps)
        return 0.0 if proof is None else proof.floor

    def is_within(self, limit: float, reps: int) -> bool:
        """Whether the bound, but for the phase drift, is at most ``limit``."""
        certifier = self._certifier
        limit = limit / certifier.safety - certifier.rounding(reps)
        return limit >= 0 and self.prover.is_within(
            certifier.claim.allowance(limit, self.proved), reps
        )

    def _restated(self, proof: Proof, reps: int) -> Proof:
        certifier, total = self._certifier, proof.total
        implied = certifier.claim.implied_by(total, self.proved)
        gain = implied / total if 0 < total < math.inf else 1.0
        parts = Counter({ROUNDING: certifier.rounding(reps) + certifier.phase_drift(reps)})
        parts.update({name: gain * size for name, size in proof.parts.items()})
        sizes = {name: float(certifier.safety * size) for name, size in parts.most_common() if size}
        if self.proved == certifier.claim:
            return proof._replace(parts=sizes)
        methods = (*proof.methods, f"implied by a bound on {self.proved.in_words()}")
        return proof._replace(parts=sizes, methods=methods, floor=0.0, losses=gain * proof.losses)


class Certifier:
    """Certificates for one formula and claim. Give ``provers`` to use those alone."""

    def __init__(
        self,
        formula: Formula,
        claim: Claim,
        effort: str = "tight",
        provers: Sequence[type[Prover]] | None = None,
    ) -> None:
        self.formula, self.claim, self.effort = formula, claim, effort
        self._rounding = Rounding(formula, claim.longest_time)
        self.safety = self._rounding.safety
        kinds = sorted(PROVERS if provers is None else provers, key=lambda kind: kind.rank)
        self.attempts = [attempt for kind in kinds for attempt in self._attempt(kind)]

    def certificate(self, reps: int, witness: Attempt | None = None) -> Certificate:
        """``witness`` is consulted even if an earlier prover is close to the true error."""
        claim, sharp = self.claim, _SHARP if self.claim.observables else _SHARP_FOR_OPERATORS
        name, best = "none", Proof({"distance between any two circuits": claim.ceiling})
        best = best._replace(notes=(_TRIVIAL,) * bool(claim.ceiling))
        floor, exhausted = 0.0, False
        for attempt in self.attempts:
            if floor >= sharp * best.total and attempt is not witness:
                continue
            if (proof := attempt.prove(reps)) is None:
                exhausted |= attempt.kind.declines_for_work
            else:
                floor, exhausted = max(floor, proof.floor), exhausted or proof.budget_exhausted
                if proof.total < best.total:
                    name, best = attempt.kind.name, proof
        return Certificate(
            bound=best.total,
            norm=claim.norm,
            formula=self.formula.name,
            steps=reps,
            time=claim.time,
            effort=self.effort,
            parts=best.parts,
            methods=tuple(dict.fromkeys(best.methods)),
            budget_exhausted=exhausted and floor < sharp * best.total,
            quantity=claim.in_words(),
            prover=name,
            notes=best.notes + self._conservation_notes,
            _claim=claim,
        )

    def rounding(self, reps: int) -> float:
        """Bound what rounding the circuit's angles adds to the claim."""
        return self.claim.implied_by(self._rounding.angles(reps))

    def phase_drift(self, reps: int) -> float:
        """Bound what the global phase's rounding and binding a time add. It grows with reps."""
        drift = binding_drift(self.formula, self.claim, reps)
        if self.formula.controls or not self.claim.observables:
            drift += self._rounding.phase_drift(reps)
        return self.claim.implied_by(drift)

    @cached_property
    def _conservation_notes(self) -> tuple[str, ...]:
        return sectors.conservation_notes(self.formula)

    def _attempt(self, kind: type[Prover]) -> Iterator[Attempt]:
        """Give a prover the weakest claim that it takes, if any."""
        claims = list(self.claim.strengthenings())
        if self.formula.controls and self.claim.norm != "energy":
            claims = claims[-1:]  # An observable or a state also sees the controls.
        for claim in claims:
            features = claim.features
            fits = kind.needs in features and features in kind.covers | kind.needs
            if fits and kind.applies(self.formula, claim, self.effort):
                yield Attempt(self, kind, claim)
                return
