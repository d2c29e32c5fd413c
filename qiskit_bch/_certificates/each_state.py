"""A claim on several states, as the worst of the claims on each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qiskit_bch._certificates.attempt import Question
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prover import Method, Proof, Prover
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._simulation import limits
from qiskit_bch._workspace import Effort, Workspace


@dataclass(frozen=True)
class EachState:
    """Proving by whichever of some ``methods`` makes the best use of each state."""

    methods: Sequence[Method]
    name = "a proof for each state"
    falls, simulates = False, True
    leaves = limits.KEPT_SHARE

    def quote(self, formula: Formula, claim: Claim, effort: Effort) -> float:
        if len(claim.states) < 2:
            return math.inf
        first = claim.from_state(claim.states[0])
        least = min(method.quote(formula, first, effort) for method in self.methods)
        return len(claim.states) * least

    def __call__(self, formula: Formula, claim: Claim, workspace: Workspace) -> Prover:
        return _EachStateProver(self.methods, formula, claim, workspace)


class _EachStateProver(Prover):
    def __init__(
        self, methods: Sequence[Method], formula: Formula, claim: Claim, workspace: Workspace
    ) -> None:
        super().__init__(formula, claim, workspace)
        self._questions = [Question(formula, claim.from_state(x), workspace) for x in claim.states]
        # A proof for any state is found once, for the whole claim.
        self._attempts = [
            [attempt for attempt in question.attempts_of(methods) if attempt.proved.state]
            for question in self._questions
        ]

    def prove(self, reps: int) -> Proof:
        proofs = []
        for question, attempts in zip(self._questions, self._attempts, strict=True):
            name, proof = question.least_of(attempts, reps)
            proofs.append(proof._replace(methods=(name, *proof.methods)))
            if name == "none":
                break
        worst = max(proofs, key=lambda proof: proof.total)
        return worst._replace(floor=max(proof.floor for proof in proofs))
