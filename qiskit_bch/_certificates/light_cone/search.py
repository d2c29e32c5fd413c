"""Policy: which expansions and conjugators to try in one cone. None can make a bound false."""

from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.norms import best_norm_bound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.expansion.conjugator import fit_conjugator
from qiskit_bch._certificates.expansion.recurrence import Conjugator, Expansion, expand
from qiskit_bch._certificates.expansion.tiling import is_lattice
from qiskit_bch._certificates.light_cone import limits
from qiskit_bch._certificates.light_cone.telescoping import Cone, ConeRun, Parts, WeighedConjugator
from qiskit_bch._certificates.light_cone.weights import WeighedSum
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._workspace import Workspace


class ConeSearch:
    """Ever deeper expansions of one step in one cone, made on demand and kept."""

    def __init__(
        self, cone: Cone, whole: Formula, step: Step, norm: str, workspace: Workspace, share: float
    ) -> None:
        """``step`` is the ``whole`` formula's, and this cone may have ``share`` of all work."""
        self._cone, self._whole, self._step, self._norm = cone, whole, step, norm
        self._workspace, self._share, self._tight = workspace, share, workspace.effort.is_tight
        workspace.budget().spend(limits.FACTOR_WORK * len(whole.strings()))
        self._formula = cone.patch.formula(whole)
        self._inner = self._formula.distinct_steps[whole.distinct_steps.index(step)]
        self._expansions: dict[tuple[bool, int], Expansion | None] = {}
        self._works: dict[tuple[bool, int], float] = {}
        self._terms: dict[tuple[bool, int], WeighedSum] = {}
        self._runs: dict[bool, ConeRun] = {}

    def parts(self, conjugated: bool, extra: int, tau: float, count: int) -> Parts | None:
        """Expand to ``extra`` degrees past the leading one. Return None if over budget."""
        try:
            return self._parts(conjugated, extra, tau, count)
        except OverBudget:
            return None

    def _parts(self, conjugated: bool, extra: int, tau: float, count: int) -> Parts | None:
        conjugated = conjugated and self._conjugator is not None
        expansion = self._expansion(conjugated, self._leading + extra)
        if expansion is None:
            return None
        if conjugated not in self._runs:
            weighed = None
            if conjugated and (found := self._conjugator) is not None:
                sizes = self._weighed(found.generator, 0.5)
                weighed = WeighedConjugator(found.degree, found.generator, sizes)
            budget = self._workspace.budget()
            self._runs[conjugated] = ConeRun(self._cone, self._whole, self._step, weighed, budget)
        terms: dict[int, WeighedSum] = {}
        for degree in expansion.counted_degrees():
            if not expansion.is_noise(degree):
                if (conjugated, degree) not in self._terms:
                    importance = 0.1 if terms else 1.0
                    term = self._weighed(expansion.terms[degree], importance)
                    self._terms[conjugated, degree] = term
                terms[degree] = self._terms[conjugated, degree]
        return self._runs[conjugated].parts(expansion, terms, tau, count)

    @cached_property
    def _leading(self) -> int:
        """The degree of the leading error, or as near to it as the budget goes."""
        stride, reached = 2 if self._step.symmetric else 1, 0
        for degree in range(stride, self._formula.order + stride, stride):
            if (expansion := self._expansion(False, degree + 1)) is None:
                break
            reached = degree
            if (leading := expansion.leading_degree()) is not None:
                return leading
        return reached

    def _expansion(self, conjugated: bool, depth: int) -> Expansion | None:
        if (conjugated, depth) not in self._expansions:
            try:
                self._expansions[conjugated, depth] = self._expanded(conjugated, depth)
            except OverBudget:
                self._expansions[conjugated, depth] = None
        return self._expansions[conjugated, depth]

    def _expanded(self, conjugated: bool, depth: int) -> Expansion:
        work = limits.EXPANSION_WORK if self._tight else limits.FAST_EXPANSION_WORK
        conjugator = self._conjugator if conjugated else None
        budget = self._workspace.budget(work * self._share)
        self._foresee(conjugated, depth, budget)
        expansion = expand(self._formula, self._inner, depth, self._norm, budget, conjugator)
        self._works[conjugated, depth] = budget.spent
        self._check_weighable(expansion.terms[expansion.counted_degrees()[-1]].size)
        return expansion

    def _foresee(self, conjugated: bool, depth: int, budget: Budget) -> None:
        """Raise OverBudget at once if the last expansion's growth says that this one will."""
        if not is_lattice(self._formula, self._inner):
            return  # Elsewhere the work often grows far slower than the terms.
        earlier = [key[1] for key in self._works if key[0] == conjugated and key[1] < depth]
        last_depth = max(earlier, default=0)
        last = self._expansions.get((conjugated, last_depth))
        # Until the leading error is reached, terms cancel and tell little of the next.
        if last is None or last_depth < 2 or last.leading_degree() is None:
            return
        size = last.terms[-1].size
        growth = max(size / max(last.terms[-2].size, 1), 1.0)
        budget.require(self._works[conjugated, last_depth] * growth ** (depth - last_depth))
        top_degree = depth - 1 - (depth - 1) % (2 if last.symmetric else 1)
        self._check_weighable(size * growth ** (top_degree + 1 - last_depth))

    def _check_weighable(self, terms: float) -> None:
        if terms * self._cone.table.shape[2] > limits.WEIGHED_TERMS:
            raise OverBudget("the expansion has too many terms to weigh")

    def _weighed(self, x: PauliSum, importance: float) -> WeighedSum:
        self._workspace.budget().spend(limits.LETTER_WORK * x.terms.weights().sum())
        weighed = WeighedSum(x, self._cone.patch.probes, self._norm)
        last = self._cone.table[:, -1]
        if self._tight:
            work = self._workspace.allowance(limits.WINDOW_WORK * importance * self._share)
            for widths in limits.WINDOW_WIDTHS:
                self._workspace.charge(weighed.add_windows(last, widths, work))
        return weighed

    @cached_property
    def _conjugator(self) -> Conjugator | None:
        leading, cone = self._leading, self._cone
        if not (self._tight and self._step is self._whole.kernel and leading):
            return None
        if limits.CONJUGATION_WORK * cone.table.size > self._workspace.left:
            return None
        plain = self._expansion(False, leading + 1)
        if plain is None or plain.is_noise(leading):
            return None
        # The cone widens, so K's ends and the steps weigh differently than on the whole operator.
        error = WeighedSum(plain.terms[leading], cone.patch.probes, self._norm)
        sizes = error.commutators(cone.table.max(axis=2))
        if not sizes[-1]:
            return None
        time = 2 * cone.time * sizes[1:].mean() / (sizes[0] + sizes[-1])

        def near(x: PauliSum) -> PauliSum:
            weights = WeighedSum(x, cone.patch.probes, self._norm).weights(cone.table[:, -1])
            return x.nonzero().take(np.flatnonzero(weights > limits.CANCELLED_WEIGHT))

        def size(x: PauliSum) -> float:
            if self._norm == "frobenius":
                return x.two_norm()
            return best_norm_bound(x, limits.TRIAL_NORM_WORK).value

        error_terms, seed = near(plain.terms[leading]), near(plain.terms[leading - 1])
        generator = self._formula.generator
        fit = fit_conjugator(generator, error_terms, seed, time, size, self._workspace)
        if fit is None:
            return None
        return Conjugator(leading, fit.generator.scaled(plain.weight(leading) / self._step.span))
