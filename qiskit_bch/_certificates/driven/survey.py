"""A first look at a driven formula: its leading error, sampled over the whole time."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.pauli.work import SECOND, Budget, OverBudget
from qiskit_bch._certificates.driven.norms import NormCurve
from qiskit_bch._certificates.driven.recurrence import Expansion, expand
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula

_LEADING_TERM_WORK = 15 * SECOND
_GLANCE_WORK = 3 * SECOND
_LAST_RESORT_WORK = 200 * SECOND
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
    expansion: Expansion | None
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
        """Return the 2-norm of the leading error of each of those steps, or a stand-in for it."""
        if self.expansion is None:
            return np.ones(self.variables.shape[1])
        with np.errstate(all="ignore"):
            if (term := self.expansion.terms.get(self.leading)) is None:
                return self.expansion.remainder.at(self.variables)
            return in_chunks(NormCurve(term, "frobenius").at, self.variables, len(term.table))


def survey_of(formula: DrivenFormula, norm: str) -> Survey:
    return Survey(formula, *_first_expansion(formula.static, formula.drive, norm))


def glance(formula: DrivenFormula, norm: str) -> tuple[int, float, float, float] | None:
    """Guess p, c, b and the work, where r steps err by about c (1 + b/r) / r^p."""
    budget = Budget(_GLANCE_WORK if formula.order > 2 else _LEADING_TERM_WORK)
    try:
        expansion = expand(formula, formula.order + 1, norm, budget, has_remainder=False)
    except OverBudget:
        return None
    leading = min(expansion.terms, default=formula.order + 1)
    survey = Survey(formula, expansion, leading, True)
    reps = survey.variables.shape[1]
    # On lattices and molecules alike, the spectral norm is near √n times the 2-norm.
    spread = 1 if norm == "frobenius" else math.sqrt(formula.num_qubits)
    error = spread * float(survey.leading_errors().sum()) if expansion.terms else 0.0
    # Higher terms, and the part of the remainder that the certificate cannot afford to expand.
    correction = local_angle(formula) * (0.3 + 10 * (budget.spent / budget.limit) ** 2)
    if not math.isfinite(error + correction):
        return None
    return max(leading - 1, 1), error * float(reps) ** (leading - 1), correction, budget.spent


def local_angle(formula: DrivenFormula) -> float:
    """Return about how far the terms on one qubit turn in the whole time."""
    return (
        abs(formula.drive.time) * formula.scale * formula.generator.one_norm() / formula.num_qubits
    )


def paced(formula: DrivenFormula) -> DrivenFormula:
    """Give the steps equal shares of the leading error, which makes their sum least."""
    survey = survey_of(formula, "spectral")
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


@lru_cache(maxsize=4)  # It sets the pace, and then starts the proof.
def _first_expansion(
    static: Formula, drive: Drive, norm: str
) -> tuple[Expansion | None, int, bool]:
    formula, leading = DrivenFormula.of(static, drive), static.order + 1
    with suppress(OverBudget):
        expansion = expand(formula, leading, norm, Budget(_LEADING_TERM_WORK))
        if (lowest := min(expansion.terms, default=leading)) < leading:
            expansion = expand(formula, lowest, norm, Budget())
        return expansion, lowest, True
    for depth in sorted({static.order, min(static.order, 2)}, reverse=True):
        with suppress(OverBudget):
            work = _LEADING_TERM_WORK if depth > 2 else _LAST_RESORT_WORK
            return expand(formula, depth, norm, Budget(work)), depth + 1, False
    return None, leading, False
