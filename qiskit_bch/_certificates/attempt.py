"""One prover's bounds, restated for the user's claim and for the circuit as it is emitted."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

from qiskit_bch._certificates.certificate import ANY_DISTANCE, NO_PROVER, TRIVIAL
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prover import Guess, Method, Proof, Prover
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rounding import ROUNDING, Rounding
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._workspace import Workspace

Result = TypeVar("Result")

# No further prover runs once the true error is known to be this share of the bound. Those for an
# observable are slow, so there less will do.
_EXACT, _SHARP = 0.999, 0.9


class Question:
    """A claim about the emitted circuit of a formula, in one call."""

    def __init__(self, formula: Formula, claim: Claim, workspace: Workspace) -> None:
        self.formula, self.claim, self.workspace = formula, claim, workspace
        self._rounding = Rounding(formula, claim.longest_time)
        self.safety = self._rounding.safety

    def attempts_of(self, methods: Sequence[Method]) -> list["Attempt"]:
        """Give each prover the weakest claim that it takes, if any. The cheapest come first."""
        claims = list(dict.fromkeys(self.claim.strengthenings()))
        if self.formula.controls and self.claim.norm != "energy":
            claims = claims[-1:]  # An observable or a state also sees the controls.
        attempts = []
        for method in methods:
            for claim in claims:
                if (work := method.quote(self.formula, claim, self.workspace.effort)) < math.inf:
                    attempts.append(Attempt(self, method, claim, work))
                    break
        return sorted(attempts, key=lambda attempt: attempt.work)

    def least_of(
        self, attempts: Sequence["Attempt"], reps: int, witness: "Attempt | None" = None
    ) -> tuple[str, Proof]:
        """Return the best proof's prover, and that proof. The ``witness`` is never skipped."""
        claim, sharp = self.claim, _SHARP if self.claim.observables else _EXACT
        name, best = NO_PROVER, Proof({ANY_DISTANCE: claim.ceiling})
        if claim.ceiling:
            best = best._replace(notes=(TRIVIAL,))
        floor, exhausted = 0.0, False
        for attempt in attempts:
            if floor >= sharp * best.total and attempt is not witness:
                continue
            # A loser's whole proof could only show that the budget ran out, and that is known.
            if exhausted and attempt is not witness and attempt.loses_to(best.total, reps):
                continue
            if (proof := attempt.prove(reps)) is not None:
                floor = max(floor, proof.floor)
                exhausted |= proof.budget_exhausted
                if proof.total < best.total:
                    name, best = attempt.method.name, proof
            exhausted |= reps in attempt.given_up
        exhausted &= floor < sharp * best.total
        return name, best._replace(floor=floor, budget_exhausted=exhausted)

    def rounding(self, reps: int) -> float:
        """Bound what rounding the circuit's angles adds to the claim."""
        return self.claim.implied_by(self._rounding.angles(reps))

    def phase_drift(self, reps: int) -> float:
        """Bound what the global phase's rounding and binding a time add. It grows with reps."""
        drift = 0.0
        if self.claim.start is not None:
            drift += self._rounding.binding_drift(reps)
        if self.formula.controls or not self.claim.observables:
            drift += self._rounding.phase_drift(reps)
        return self.claim.implied_by(drift)


class Attempt:
    def __init__(self, question: Question, method: Method, proved: Claim, work: float) -> None:
        """``proved`` is the claim that the prover gets, and ``work`` its quote."""
        self._question, self.method, self.proved, self.work = question, method, proved, work
        self._proofs: dict[int, Proof | None] = {}
        self._floors: dict[int, float] = {}
        self.given_up: set[int] = set()  # The counts for which the work was too much.

    @property
    def falls(self) -> bool:
        return self.method.falls

    @property
    def was_asked(self) -> bool:
        return "_prover" in vars(self) or bool(self.given_up)

    def prove(self, reps: int) -> Proof | None:
        if reps not in self._proofs:
            proof = self._asked(lambda prover: prover.prove(reps), reps)
            self._proofs[reps] = None if proof is None else self._restated(proof, reps)
        return self._proofs[reps]

    def probe(self, reps: int, limit: float) -> Proof | None:
        """Return the proof, or a preview that shows it to be past ``limit``."""

        def first_past_limit(prover: Prover) -> Proof | None:
            previews = (self._restated(each, reps) for each in prover.previews(reps))
            return next((each for each in previews if each.total > limit), None)

        if (preview := self._asked(first_past_limit, reps)) is not None:
            return preview
        return None if reps in self.given_up else self.prove(reps)

    def is_within(self, limit: float, reps: int) -> bool:
        """Whether the bound, but for the phase drift, is at most ``limit``."""
        question = self._question
        limit = limit / question.safety - question.rounding(reps)
        if limit < 0:
            return False
        allowed = question.claim.allowance(limit, self.proved)
        return bool(self._asked(lambda prover: prover.is_within(allowed, reps)))

    def loses_to(self, bound: float, reps: int) -> bool:
        """Whether the proof is seen to be above a bound, for less work than it takes in full."""
        if not self.falls or reps in self._proofs or bound >= self._question.claim.ceiling:
            return False
        return not self.is_within(bound, reps)

    def guess(self, reps: int) -> Guess | None:
        guess = self._asked(lambda prover: prover.guess(reps))
        if guess is None:
            return None
        small = 1e-6  # The implication is linear there.
        return guess.scaled(self._question.claim.implied_by(small, self.proved) / small)

    def affordable_counts(self) -> int:
        return self._asked(lambda prover: prover.affordable_counts()) or 0

    def rules_out(self, reps: int, limit: float) -> bool:
        """Whether the true error is seen to be past ``limit``, or too near it to matter."""
        floor, proof = self._floors.get(reps, 0.0), self._proofs.get(reps)
        if floor > limit:
            return True
        if proof is None or proof.total <= limit:
            return False
        # A sharp simulation errs far less than its losses allow, so the error is near the middle.
        is_likely_past = floor >= _SHARP * proof.total and floor + proof.losses > limit
        return is_likely_past or floor >= _EXACT * proof.total

    @cached_property
    def _prover(self) -> Prover:
        return self.method(self._question.formula, self.proved, self._question.workspace)

    def _asked(self, request: Callable[[Prover], Result], reps: int = 0) -> Result | None:
        workspace = self._question.workspace
        try:
            with workspace.holding_back(self.method.leaves * workspace.effort.work):
                return request(self._prover)
        except OverBudget:
            self.given_up.add(reps)
            return None

    def _restated(self, proof: Proof, reps: int) -> Proof:
        question, total = self._question, proof.total
        if self.proved != question.claim:
            implied = question.claim.implied_by(total, self.proved)
            methods = (*proof.methods, f"implied by a bound on {self.proved.in_words()}")
            proof = proof.scaled(implied / total if 0 < total < math.inf else 1.0)
            proof = proof._replace(methods=methods, floor=0.0)
        self._floors[reps] = max(self._floors.get(reps, 0.0), proof.floor)
        parts = Counter({ROUNDING: question.rounding(reps) + question.phase_drift(reps)})
        parts.update(proof.parts)
        sizes = {name: float(question.safety * size) for name, size in parts.most_common() if size}
        return proof._replace(parts=sizes)
