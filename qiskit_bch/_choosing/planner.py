"""The search for the cheapest certified circuit, over the families of formulas.

Each round is a batch of independent jobs fixed by the rounds before it, so the plan is the same
with any executor.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from qiskit_bch._choosing.candidates import Candidates
from qiskit_bch._choosing.families import driven, general, molecular, observed, routed
from qiskit_bch._choosing.problem import Assessment, Problem
from qiskit_bch._choosing.steps import Unreachable
from qiskit_bch._progress import progress

Job = TypeVar("Job")

# Each sees what those before it found, and proposes nothing if the problem is not of its kind.
_FAMILIES = (driven, molecular, routed, general, observed)


def search(problem: Problem, executor: Executor | None) -> tuple[Assessment, Candidates]:
    """Return the cheapest proved recipe, and the table of all that were considered."""

    def run(job: Callable[[Problem, Job], Assessment], inputs: Sequence[Job]) -> list[Assessment]:
        title = "Certifying finalists" if job is Problem.proved else "Comparing formulas"
        if executor is None:
            return [job(problem, each) for each in progress(inputs, title)]
        futures = [executor.submit(job, problem, each) for each in inputs]
        try:
            return [future.result() for future in progress(futures, title)]
        finally:
            for future in futures:
                future.cancel()

    assessed: list[Assessment] = []
    for family in _FAMILIES:
        assessed += family.propose(problem, run, assessed)
    table = sorted({each.recipe: each for each in assessed}.values(), key=Assessment.rank)
    if table[0].certificate is None:
        raise Unreachable(next(each.failure for each in assessed if each.failure))
    return table[0], Candidates(each.candidate() for each in table)
