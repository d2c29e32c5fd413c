"""The search for the best certified circuit, over the families of formulas.

Each round is a batch of independent jobs fixed by the rounds before it, so the plan is the same
with any executor.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import TypeVar

from qiskit_bch._choosing import spending
from qiskit_bch._choosing.candidates import Candidates
from qiskit_bch._choosing.families import (
    driven,
    general,
    molecular,
    observed,
    routed,
    tuned,
    unframed,
)
from qiskit_bch._choosing.problem import LEAKS, Assessment, Problem
from qiskit_bch._choosing.steps import Unreachable
from qiskit_bch._progress import progress

Job = TypeVar("Job")

# Each sees what those before it found, and proposes nothing if the problem is not of its kind.
_FAMILIES = (
    driven.propose,
    molecular.propose,
    routed.propose,
    observed.propose,
    general.propose,
    routed.propose_stock,
    tuned.propose,
    unframed.propose,
)


def search(problem: Problem, executor: Executor | None) -> tuple[Assessment, Candidates]:
    """Return the best proved recipe, and the table of all that were considered."""
    if problem.max_cost is not None:
        problem = replace(problem, tolerance=spending.likely_error(problem))
    assessed: list[Assessment] = []
    for propose in _FAMILIES:
        assessed += propose(problem, partial(_run, executor, problem), assessed)
        costs = [each.cost.amount for each in assessed if each.certificate and each.cost]
        guess = math.inf if problem.max_cost is None else spending.best_guess(problem, assessed)
        problem = replace(problem, to_beat=min(costs, default=None), guess_to_beat=guess)
    if problem.max_cost is not None:
        assessed += spending.second_look(problem, partial(_run, executor, problem), assessed)
    # Of two assessments of a recipe, keep the better proved one, or else the later.
    proved = sorted((each for each in assessed if each.certificate), key=Assessment.rank)
    if not proved:
        failures = (each.failure for each in assessed if each.failure not in (None, LEAKS))
        raise Unreachable(next(failures, LEAKS))
    table = {each.recipe: each for each in assessed + proved[::-1] if each.failure != LEAKS}
    rest = sorted((each for each in table.values() if each is not proved[0]), key=Assessment.rank)
    return proved[0], Candidates(each.candidate() for each in (proved[0], *rest))


def _run(
    executor: Executor | None,
    problem: Problem,
    job: Callable[[Problem, Job], Assessment],
    inputs: Sequence[Job],
) -> list[Assessment]:
    title = "Certifying finalists" if job is Problem.proved else "Comparing formulas"
    if executor is None:
        return [job(problem, each) for each in progress(inputs, title)]
    futures = [executor.submit(job, problem, each) for each in inputs]
    try:
        return [future.result() for future in progress(futures, title)]
    finally:
        for future in futures:
            future.cancel()
