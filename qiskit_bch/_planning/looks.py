"""The little work that every recipe gets: its price, and a guess at its error."""

import math
from dataclasses import replace
from typing import NamedTuple

from qiskit_bch._certificates.prover import Guess
from qiskit_bch._certificates.sectors.charges import conserves
from qiskit_bch._formulas.recipes import Recipe, build_formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._judges.judge import Guesser, Look
from qiskit_bch._judges.steps import first_count
from qiskit_bch._numerics.work import SECOND, OverBudget
from qiskit_bch._planning.aims import Aim
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._workspace import Workspace

LEAKS = "is out of reach: no formula found conserves the electron number and spin, as H does"

_CORRECTION_WORK = 0.15 * SECOND  # Corrections that take longer to derive are too many to win.
_MAX_ROTATIONS_PER_TERM = 60  # In one step. Suzuki's order 6 has 50; only corrections have more.
# Errors that follow a power law, as shares of the trivial bound: above the rounding, and small.
_LEAST_MEASURABLE, _MOST_MEASURABLE = 1e-8, 0.1
_MEASUREMENTS = 4
_NEAR = 1.5  # A power law is trusted this far from the number of steps at which it was measured.
_FIRST_STRIDE = 8  # Times the first count. A first measurement takes no more steps.


class Leaking(Unreachable):
    """A formula does not conserve what H does, so it is no candidate."""


class Standing(NamedTuple):
    """What a race wants, the cost to beat so far, and the source of its best guess.

    A price is not worth more than ``pricing_work``.
    """

    aim: Aim
    to_beat: float
    source: str
    pricing_work: float


def looked_at(
    entry: Entry, problem: Problem, standing: Standing, workspace: Workspace | str
) -> Entry:
    """Return the entry with a price and a look, as far as those are cheap.

    A job that runs elsewhere gets only the name of the effort, in place of a workspace.
    """
    try:
        if isinstance(entry.recipe, Recipe):
            _check_corrections(entry.recipe, problem)
        formula = problem.formula(entry.recipe)
    except OverBudget:
        return entry
    if not conserves(formula):
        return replace(entry, failure=Leaking(LEAKS))
    if entry.price is None and problem.target.pricing_work(formula) > standing.pricing_work:
        return entry
    price = entry.price or problem.target.price(formula, entry.fountain)
    entry = replace(entry, price=price)

    step_limit = standing.aim.step_limit(problem.target, formula)
    at_most = max(int(min(price.steps_within(standing.to_beat), step_limit)), 1)
    wanted = standing.aim.formula_error(problem.target)
    reps = first_count(formula, problem.claim)
    if wanted and standing.to_beat < math.inf:  # Just where it would have to be good enough.
        reps *= _FIRST_STRIDE
    own = Workspace(workspace) if isinstance(workspace, str) else workspace
    for source, guess_at in problem.judge.assess(formula, own).guessers(standing.source).items():
        guess = _guessed(guess_at, wanted, problem.claim.ceiling, min(reps, at_most), at_most)
        if guess is not None:
            return replace(entry, look=Look(guess, source, entry.recipe.method))
    return entry


def guessing_work(entry: Entry) -> float:
    """A look that found no guess has used up its allowance."""
    return SECOND if entry.look is None else entry.look.guess.work


def _check_corrections(recipe: Recipe, problem: Problem) -> None:
    formula = build_formula(recipe, problem.hamiltonian, _CORRECTION_WORK)
    if rotation_count(formula, 1) > _MAX_ROTATIONS_PER_TERM * formula.generator.size + 1000:
        raise OverBudget("the corrections are too many")


def _guessed(
    guess_at: Guesser, wanted: float, ceiling: float, reps: int, at_most: int
) -> Guess | None:
    """Measure again until that is near the steps that the formula needs, or can afford."""
    most = _MOST_MEASURABLE * ceiling
    wanted = min(max(wanted, _LEAST_MEASURABLE * ceiling), most)
    found = None
    work = 0.0
    for _ in range(_MEASUREMENTS):
        if (guess := guess_at(reps)) is None:
            is_near = found is not None and found.error(reps / _NEAR**2) <= most
            return found if is_near else None
        work += guess.work
        found = guess._replace(work=work)
        needed = min(guess.steps(wanted), at_most)
        if not guess.is_measured or reps / _NEAR <= needed <= reps * _NEAR:
            break
        reps = needed
    return found
