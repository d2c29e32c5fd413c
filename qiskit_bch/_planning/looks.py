"""The little work that every recipe gets: its price, and a prover's guess at its error."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from qiskit_bch._certificates.attempt import Attempt
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._certificates.sectors.charges import conserves
from qiskit_bch._formulas.recipes import Recipe, build_formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._judges.judges import ByForecast
from qiskit_bch._judges.steps import first_count
from qiskit_bch._numerics.work import SECOND, OverBudget
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._workspace import Workspace

LEAKS = "no formula was found that conserves the electron number and spin, as H does"

_CORRECTION_WORK = 0.15 * SECOND  # Corrections that take longer to derive are too many to win.
_MAX_ROTATIONS_PER_TERM = 60  # In one step. Suzuki's order 6 has 50; only corrections have more.
# Errors that follow a power law, as shares of the trivial bound: above the rounding, and small.
_MEASURABLE = 1e-8, 0.1
_MEASUREMENTS = 4
_NEAR = 1.5  # A power law is trusted this far from the number of steps at which it was measured.


class Standing(NamedTuple):
    """What the race has found so far: the cost to beat, and the prover that could guess."""

    to_beat: float = math.inf
    judge: str = ""


def looked_at(
    entry: Entry, problem: Problem, standing: Standing, workspace: Workspace | str
) -> Entry:
    """Return the entry with a price and a guess, as far as those are cheap.

    A job that runs elsewhere gets only the name of the effort, in place of a workspace.
    """
    try:
        if isinstance(entry.recipe, Recipe):
            _check_corrections(entry.recipe, problem)
        formula = problem.formula(entry.recipe)
    except OverBudget:
        return entry
    if not conserves(formula):
        return replace(entry, failure=LEAKS)
    price = entry.price or problem.price(formula, entry.fountain)
    entry = replace(entry, price=price)
    at_most = max(int(min(price.steps_within(standing.to_beat), problem.step_limit(formula))), 1)
    own = Workspace(workspace) if isinstance(workspace, str) else workspace
    certifier = Certifier(formula, problem.claim, own)
    reps = first_count(certifier)
    if standing.to_beat < math.inf and problem.max_cost is None:
        reps = min(at_most, 8 * reps)  # Just where it would have to be good enough.
    judges = {each.method.name: each.guess for each in _judges(certifier, standing.judge)}
    if problem.forecaster is not None:
        judges = {"forecast": ByForecast(certifier, problem.forecaster).guess}
    for name, guess_at in judges.items():
        if (guess := _guessed(guess_at, problem, min(reps, at_most), at_most)) is not None:
            return replace(entry, guess=guess, judge=name)
    return entry


def _check_corrections(recipe: Recipe, problem: Problem) -> None:
    formula = build_formula(recipe, problem.hamiltonian, _CORRECTION_WORK)
    if rotation_count(formula, 1) > _MAX_ROTATIONS_PER_TERM * formula.generator.size + 1000:
        raise OverBudget("the corrections are too many")


def _judges(certifier: Certifier, first: str) -> list[Attempt]:
    """Those that take the user's own claim come first, but for any that could not guess before."""
    claims = list(certifier.claim.strengthenings())
    attempts = sorted(certifier.attempts, key=lambda attempt: claims.index(attempt.proved))
    names = [attempt.method.name for attempt in attempts]
    return attempts[names.index(first) :] if first in names else attempts


def _guessed(
    guess_at: Callable[[int], Guess | None], problem: Problem, reps: int, at_most: int
) -> Guess | None:
    """Measure again until that is near the steps that the formula needs, or can afford."""
    least, most = (share * problem.claim.ceiling for share in _MEASURABLE)
    aim = least if problem.max_cost is not None else min(max(problem.tolerance, least), most)
    found, work = None, 0.0
    for _ in range(_MEASUREMENTS):
        if (guess := guess_at(reps)) is None:
            return found if found and found.error(reps / _NEAR**2) <= most else None
        work += guess.work
        found, wanted = guess._replace(work=work), min(guess.steps(aim), at_most)
        if not guess.is_measured or reps / _NEAR <= wanted <= reps * _NEAR:
            break
        reps = wanted
    return found
