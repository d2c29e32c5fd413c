"""The expansion as a prover. Its cost does not grow with the number of steps."""

from collections import Counter
from functools import partial

from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._certificates.expansion.expander import Expander
from qiskit_bch._certificates.expansion.guess import guess_of, likely_norm
from qiskit_bch._certificates.expansion.reach import is_hopeless
from qiskit_bch._certificates.expansion.step_search import Search, StepSearch
from qiskit_bch._certificates.prover import Guess, Proof, Prover
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._workspace import Effort, Workspace


class ExpansionProver(Prover):
    """Bounds ‖circuit - exp(-iHt)‖ by adding up the errors of its runs of equal steps.

    The bound rises with |t|, so it holds for every shorter time too.
    """

    name = "commutator expansion"
    covers = Feature.FROBENIUS | Feature.RANGE
    falls = True

    def __init__(self, formula: Formula, claim: Claim, workspace: Workspace) -> None:
        super().__init__(formula, claim, workspace)
        self._time = formula.scaled_time(claim.longest_time)
        self._searches: dict[Step, Search] = {}

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        return not is_hopeless(formula, effort)

    def prove(self, reps: int) -> Proof | None:
        proofs = [self._search(s).prove(self._time / reps, n) for s, n in self._runs(reps)]
        parts: Counter[str] = Counter()
        for proof in proofs:
            parts.update(proof.parts)
        methods = tuple(method for proof in proofs for method in proof.methods)
        return Proof(parts, methods, any(proof.budget_exhausted for proof in proofs))

    def is_within(self, limit: float, reps: int) -> bool:
        """This is monotone in ``reps`` among counts that leave the same leftover step."""
        if not (runs := self._runs(reps)):
            return True
        tau, ((step, count), *leftover) = self._time / reps, runs
        if not self._search(step).is_within(limit, tau, count):
            return False
        used = sum(self._search(other).prove(tau, times).total for other, times in leftover)
        return not leftover or self._search(step).is_within(limit - used, tau, count)

    def guess(self, reps: int) -> Guess | None:
        size = partial(likely_norm, norm=self.claim.norm)
        return guess_of(self.formula, self._time, self.claim.norm, size, self.workspace)

    def new_search(self, step: Step, time: float) -> Search:
        """``time`` is that of the step's whole run, or 0 if the step is not repeated."""
        return StepSearch(Expander(self.formula, step, self.claim.norm, self.workspace), time)

    def _runs(self, reps: int) -> list[tuple[Step, int]]:
        return self.formula.runs(reps) if self.claim.longest_time else []

    def _search(self, step: Step) -> Search:
        if step not in self._searches:
            time = self._time if step is self.formula.kernel else 0.0
            self._searches[step] = self.new_search(step, time)
        return self._searches[step]
