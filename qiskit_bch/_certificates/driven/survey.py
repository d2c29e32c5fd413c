"""A first look at a driven formula: its leading error, sampled over the whole time."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.driven.norms import NormCurve
from qiskit_bch._certificates.driven.recurrence import Expansion, expand
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.work import SECOND, Budget, OverBudget
from qiskit_bch._workspace import Workspace

_LEADING_TERM_WORK = 15 * SECOND
_FIRST_LOOK_WORK = 6 * SECOND
# Shares of the work that is left: for an expansion that a shallower one can replace, and for the
# shallowest. The rest is for evaluating the bound.
_DEEP_SHARE, _SHALLOW_SHARE = 0.4, 0.85
_STEPS_PER_CELL = 8
_FEWEST_STEPS, _MOST_STEPS = 128, 2048
_NUMBERS_AT_ONCE = 2_000_000
# No step is longer than about 1/_LEAST_DENSITY of the mean, or its higher terms would take over.
_LEAST_DENSITY = 0.3
_SMOOTHING = np.hanning(13)  # Over the steps of the survey.


@dataclass(frozen=True, eq=False)
class Survey:
    """``expansion`` reaches the ``leading`` degree if ``is_complete``, or else falls short."""

    formula: DrivenFormula
    expansion: Expansion
    leading: int
    is_complete: bool

    @cached_property
    def variables(self) -> Floats:
        """The variables of enough steps, at the formula's pace, to resolve the schedules."""
        formula = self.formula
        cells = max((len(each.edges) for each in formula.drive.schedules), default=0)
        reps = int(np.clip(_STEPS_PER_CELL * cells, _FEWEST_STEPS, _MOST_STEPS))
        return formula.variables_of(formula.steps_between(formula.smooth_edges(reps)))

    def leading_errors(self) -> Floats:
        """Return the 2-norm of the leading error of each of those steps."""
        with np.errstate(all="ignore"):
            if (term := self.expansion.terms.get(self.leading)) is None:
                return np.zeros(self.variables.shape[1])
            return in_chunks(NormCurve(term, "frobenius").at, self.variables, len(term.table))


def survey_of(formula: DrivenFormula, norm: str, workspace: Workspace) -> Survey:
    """Raises OverBudget."""

    def deep_budget() -> Budget:
        return workspace.budget(_LEADING_TERM_WORK).part(_DEEP_SHARE * workspace.left)

    order = formula.order
    with suppress(OverBudget):
        expansion = expand(formula, order + 1, norm, deep_budget())
        if (leading := min(expansion.terms, default=order + 1)) <= order:
            expansion = expand(formula, leading, norm, workspace.budget())
        return Survey(formula, expansion, leading, True)
    if order > 2:
        with suppress(OverBudget):
            return Survey(formula, expand(formula, order, norm, deep_budget()), order + 1, False)
    depth = min(order, 2)
    budget = workspace.budget().part(_SHALLOW_SHARE * workspace.left)
    return Survey(formula, expand(formula, depth, norm, budget), depth + 1, False)


def guess_of(formula: DrivenFormula, norm: str, workspace: Workspace) -> Guess | None:
    """Guess the error of the whole operator from its leading term."""
    expansion, work = _leading_term(formula.static, formula.drive)
    workspace.charge(work)
    if expansion is None:
        return None
    survey = _first_look(formula, expansion)
    # The spectral norm of n local pieces is about √n times their 2-norm.
    spread = 1 if norm == "frobenius" else math.sqrt(formula.num_qubits)
    error = spread * float(survey.leading_errors().sum())
    order, reps = max(survey.leading - 1, 1), survey.variables.shape[1]
    return Guess({order: error * float(reps) ** order}, {}, work) if math.isfinite(error) else None


def paced(formula: DrivenFormula) -> DrivenFormula:
    """Give the steps equal shares of the leading error, which makes their sum least."""
    expansion, work = _leading_term(formula.static, formula.drive)
    formula = replace(formula, pacing_work=work)
    if expansion is None:
        return formula
    survey = _first_look(formula, expansion)
    density = survey.leading_errors()
    if not (np.isfinite(density).all() and density.any()):
        return formula
    density = np.pad(density ** (1 / survey.leading), len(_SMOOTHING) // 2, mode="edge")
    density = np.convolve(density, _SMOOTHING, mode="valid")
    density = np.hypot(density / density.mean(), _LEAST_DENSITY)
    shares = np.concatenate([[0], np.cumsum(density)])
    edges = np.linspace(0, 1, len(shares))
    pace = np.interp(edges, shares / shares[-1], edges)
    return replace(formula, pace=pace)


def in_chunks(function: Callable[[Floats], Floats], variables: Floats, rows: int) -> Floats:
    """Apply to each column a function that makes ``rows`` numbers for it, in bounded memory."""
    width = max(1, _NUMBERS_AT_ONCE // max(rows, 1))
    starts = range(0, variables.shape[1], width)
    return np.concatenate([function(variables[:, first : first + width]) for first in starts])


def _first_look(formula: DrivenFormula, expansion: Expansion) -> Survey:
    return Survey(formula, expansion, min(expansion.terms, default=formula.order + 1), True)


@lru_cache(maxsize=4)
def _leading_term(static: Formula, drive: Drive) -> tuple[Expansion | None, float]:
    """Return it with its work. It sets the pace of the circuit, so no budget may change it."""
    formula, budget = DrivenFormula.of(static, drive), Budget(_FIRST_LOOK_WORK)
    try:
        expansion = expand(formula, static.order + 1, "spectral", budget, has_remainder=False)
    except OverBudget:
        return None, budget.spent
    return expansion, budget.spent
