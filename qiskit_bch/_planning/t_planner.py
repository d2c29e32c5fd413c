"""The search for the fewest T gates.

Formulas race on estimates of their T counts. Only the winner's rotations are synthesised.
"""

import math
import sys
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._judges.steps import Unreachable
from qiskit_bch._planning import planner
from qiskit_bch._planning.candidates import Candidates
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._targets.clifford_t.fitting import SYNTHESIS_SHARE, TFit, TFitter
from qiskit_bch._targets.clifford_t.prices import TPrices
from qiskit_bch._targets.clifford_t.program import Size
from qiskit_bch._targets.clifford_t.words import T_GATES_PER_BIT
from qiskit_bch._targets.costs import Cost
from qiskit_bch._workspace import Workspace

_LIKELY_SWEEPS = 100  # Over the terms. The count matters only by its logarithm.
_COARSEST, _USUAL = 2 ** (-1 / T_GATES_PER_BIT), 1e-5  # The first takes one T gate.
_FIRST_RACE = 0.3  # Of the effort's budget.
_MORE_RACES, _SETTLED = 2, 0.1


class _Winner(NamedTuple):
    """A race's best entry, and the certificate of its formula at the best number of steps."""

    entry: Entry
    candidates: Candidates
    fitter: TFitter
    certificate: Certificate
    size: Size

    def score(self) -> float:
        return self.fitter.score(self.size, self.certificate._least_error)


def search(problem: Problem, workspace: Workspace, ancillas: int) -> tuple[Entry, Candidates, TFit]:
    """Return the best recipe, the table of all that were considered, and the best one's gates."""
    if problem.max_cost is None:
        terms = sum(part.size for part in problem.hamiltonian.parts)
        precision = _precision(problem, problem.tolerance, _LIKELY_SWEEPS * terms)
        winner = _raced(problem, TPrices(ancillas, precision), workspace)
    else:
        winner = _within_cost(problem, ancillas, workspace)
    fit = winner.fitter.fit(winner.certificate)
    cost = Cost(fit.t_gates, sum(fit.program.angles.values()))
    entry = replace(
        winner.entry, steps=fit.certificate.steps, cost=cost, certificate=fit.certificate
    )
    return entry, _table(problem, winner, entry), fit


def _within_cost(problem: Problem, ancillas: int, workspace: Workspace) -> _Winner:
    """The price of a rotation follows from the error, so each race corrects that of the next."""
    try:
        best = _raced(problem, TPrices(ancillas, _USUAL), workspace.part(_FIRST_RACE))
    except Unreachable:
        try:
            best = _raced(problem, TPrices(ancillas, _COARSEST), workspace.part(_FIRST_RACE))
        except Unreachable as error:
            raise Unreachable(f"{error}, at one T gate for each rotation") from None
    used = 1.0
    for _ in range(_MORE_RACES):
        precision = _precision(problem, best.score(), best.size.rotations)
        if math.isclose(math.log(precision), math.log(used), rel_tol=_SETTLED):
            break
        used = precision
        with suppress(Unreachable):
            best = min(_raced(problem, TPrices(ancillas, used), workspace), best, key=_Winner.score)
    return best


def _precision(problem: Problem, error: float, rotations: float) -> float:
    """Return the precision at which so many rotations have their usual share of an error."""
    precision = problem.claim.allowance(SYNTHESIS_SHARE * error) / max(rotations, 1)
    return min(max(precision, sys.float_info.min), _COARSEST)


def _raced(problem: Problem, prices: TPrices, workspace: Workspace) -> _Winner:
    tolerance = (1 - SYNTHESIS_SHARE) * problem.tolerance
    problem = replace(problem, t_prices=prices)
    try:
        entry, candidates = planner.search(replace(problem, tolerance=tolerance), workspace)
    except Unreachable as error:  # Name the user's tolerance, and not the formula's share of it.
        raise Unreachable(str(error).replace(f"={tolerance} ", f"={problem.tolerance} ")) from None
    assert entry.certificate is not None
    fitter = TFitter(problem, problem.formula(entry.recipe), prices.ancillas)
    certificate = fitter.with_best_steps(entry.certificate, workspace)
    return _Winner(entry, candidates, fitter, certificate, fitter.size(certificate.steps))


def _table(problem: Problem, winner: _Winner, entry: Entry) -> Candidates:
    """The others were not synthesised, so they are estimates, in proportion to the winner's."""
    first, *others = winner.candidates
    scale = 1.0
    if problem.max_cost is None and first.cost and entry.cost:
        scale = entry.cost.amount / first.cost
    rows = [
        replace(row, cost=row.cost and round(scale * row.cost), bound=None, forecast=None)
        for row in others
    ]
    return Candidates([planner.row_of(entry), *rows])
