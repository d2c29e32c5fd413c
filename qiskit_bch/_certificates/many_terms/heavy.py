"""Policy: expanding as many of the heaviest terms as the budget allows."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.expansion import reach
from qiskit_bch._certificates.expansion.expander import Expander
from qiskit_bch._certificates.expansion.heavy_cut import Cut
from qiskit_bch._certificates.expansion.limits import LEADING_NORM_WORK
from qiskit_bch._certificates.expansion.polynomials import REMAINDER, RunBound
from qiskit_bch._certificates.expansion.prover import ExpansionProver
from qiskit_bch._certificates.expansion.step_search import Search, StepSearch
from qiskit_bch._certificates.many_terms import limits
from qiskit_bch._certificates.many_terms.light import Grading
from qiskit_bch._certificates.prover import Proof
from qiskit_bch._certificates.reductions.dropped import KeptTermsExpander, kept_part
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._workspace import Effort, Workspace

# Makes the expander of a claim, from a workspace and a cut. It must be picklable.
ExpanderOf = Callable[[Workspace, Cut | None], Expander]


class _Walk(NamedTuple):
    """The bound of the last cut that was reached, and the last rank that took little work."""

    bound: RunBound | None
    quick_rank: int | None
    work: float


class HeavySearch:
    """Bounds a run of equal steps by the least of its cuts."""

    def __init__(
        self,
        formula: Formula,
        expander_of: ExpanderOf,
        time: float,
        workspace: Workspace,
        only_deeper: bool = False,
    ) -> None:
        """``only_deeper`` skips the formula's own order, whose bound is the same for any claim."""
        grading = Grading(kept_part(formula), workspace)
        shares = {} if only_deeper else {grading.order: limits.OWN_ORDER_SHARE}
        if only_deeper or workspace.effort.is_tight:
            shares[grading.order + 1] = limits.DEEPER_SHARE
        work = min(workspace.effort.work, workspace.left / sum(shares.values()))
        jobs = [
            (grading, expander_of, depth, share * work, workspace.effort_name)
            for depth, share in shares.items()
        ]
        walks = workspace.spread(_walk, jobs, "Expanding the heavy terms")
        workspace.charge(sum(walk.work for walk in walks))
        self._bounds = [walk.bound for walk in walks if walk.bound is not None]
        self._searches: list[Search] = []
        if workspace.effort.is_tight and (rank := walks[-1].quick_rank) is not None:
            self._searches.append(StepSearch(expander_of(workspace, grading.cut(rank)), time))

    def add(self, search: Search) -> None:
        self._searches.append(search)

    def prove(self, tau: float, count: int) -> Proof:
        proofs = [*self._proofs(tau, count), *(x.prove(tau, count) for x in self._searches)]
        best = min(proofs, key=lambda proof: proof.total, default=Proof({REMAINDER: math.inf}))
        return best._replace(budget_exhausted=True)

    def is_within(self, limit: float, tau: float, count: int) -> bool:
        if any(proof.total <= limit for proof in self._proofs(tau, count)):
            return True
        return any(search.is_within(limit, tau, count) for search in self._searches)

    def _proofs(self, tau: float, count: int) -> list[Proof]:
        return [Proof(bound.parts(tau, count), bound.methods) for bound in self._bounds]


class HeavyTermsProver(ExpansionProver):
    """The expansion of the heaviest terms, and a majorant for every commutator with a light one."""

    name = "commutator expansion of the heaviest terms"

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        return reach.has_many_terms(formula, reach.GRADED_TERMS)

    def new_search(self, step: Step, time: float) -> Search:
        expander_of = partial(KeptTermsExpander, self.formula, step, self.claim.norm)
        return HeavySearch(self.formula, expander_of, time, self.workspace)

    def guess(self, reps: int) -> None:
        return None


def graded_search(
    formula: Formula, expander_of: ExpanderOf, time: float, workspace: Workspace
) -> Search:
    """Search among all the terms, or the heavy ones, or both, as their number suggests."""
    if not reach.has_many_terms(formula, reach.GRADED_TERMS):
        return StepSearch(expander_of(workspace, None), time)
    search = HeavySearch(formula, expander_of, time, workspace, only_deeper=True)
    if not reach.is_hopeless(formula, workspace.effort):
        search.add(StepSearch(expander_of(workspace, None), time))
    return search


def _walk(grading: Grading, expander_of: ExpanderOf, depth: int, work: float, effort: str) -> _Walk:
    """Expand ever more terms to one depth, while the work so far says that it is affordable."""
    workspace = Workspace(effort)
    budget = workspace.budget().part(work)
    reached, quick_rank, last_size, last_work = None, None, 1, 0.0
    for rank in grading.worthwhile_ranks():
        generator, spent = grading.heavy_generator(rank), budget.spent
        if last_work * (generator.size / last_size) ** min(depth + 1, 4) > budget.left:
            break
        if reach.foreseen_work(generator) > limits.HOPELESS_CUT * budget.left:
            break
        expander = expander_of(workspace, grading.cut(rank))
        try:
            reached = expander, expander.expand(depth, budget.part(math.inf))
        except OverBudget:
            break
        last_size, last_work = max(generator.size, 1), budget.spent - spent
        if last_work <= limits.LADDER_WORK * workspace.effort.scale:
            quick_rank = rank
    if reached is None:
        return _Walk(None, None, workspace.spent)
    expander, expansion = reached
    workspace.charge(grading.work)
    norm_work = LEADING_NORM_WORK if depth > grading.order else 0
    bound = expander.bound_of(expansion, lambda _, x: expander.norm_of(x, norm_work))
    return _Walk(bound, quick_rank, workspace.spent)
