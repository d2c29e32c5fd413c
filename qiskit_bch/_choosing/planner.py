"""The search for the cheapest certified circuit.

Strang's formula ranks the arrangements of the terms. The other formulas are guessed on the best
arrangements, and only the cheapest guesses are certified. Each round is a batch of independent
jobs fixed by the rounds before it, so the plan is the same with any executor.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.work import SECOND, OverBudget
from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.certifier import Certifier
from qiskit_bch._choosing import guesses
from qiskit_bch._choosing.candidates import Candidate, Candidates
from qiskit_bch._choosing.costs import Cost, circuit_cost
from qiskit_bch._choosing.steps import Unreachable, fewest_steps
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.groupings import GROUPINGS, ORDERINGS
from qiskit_bch._formulas.recipes import LIE, SYMMETRIC_RECIPE, Recipe, build_formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._progress import progress

Job = TypeVar("Job")

_ARRANGEMENT_WORK = 2 * SECOND
_BEST_ARRANGEMENTS = 2
_EXTRAPOLATED = "Blanes-Moan 4"
_MAX_ROTATIONS_PER_TERM = 60  # In one step. Suzuki's order 6 has 50; only corrections have more.
_FINALIST_MARGIN = 1.4
_FINALIST_LOAD = 2  # A finalist counts 1 if it is likely to use up its budgets, and at least 1/2.


class Problem(NamedTuple):
    hamiltonian: Hamiltonian
    time: float
    tolerance: float
    norm: str
    measure: str


@dataclass(frozen=True)
class Assessment:
    """What is known of one recipe. ``steps`` is proved only if there is a ``certificate``."""

    recipe: Recipe
    fountain: bool = False
    model: guesses.ErrorModel | None = None
    steps: int | None = None
    cost: Cost | None = None
    certificate: Certificate | None = None
    failure: str | None = None

    def rank(self) -> tuple[float, ...]:
        return (self.certificate is None, *(self.cost or (math.inf,)))

    def candidate(self) -> Candidate:
        return Candidate(
            formula=self.recipe.method,
            arrangement=f"{self.recipe.grouping}; {self.recipe.ordering}",
            steps=self.steps,
            cost=self.cost.amount if self.cost else None,
            bound=self.certificate.bound if self.certificate else None,
        )


def search(problem: Problem, executor: Executor | None) -> tuple[Assessment, Candidates]:
    """Return the cheapest proved recipe, and the table of all that were considered."""

    def run(job: Callable[[Problem, Job], Assessment], inputs: Sequence[Job]) -> list[Assessment]:
        title = "Certifying finalists" if job is _certify else "Comparing formulas"
        if executor is None:
            return [job(problem, each) for each in progress(inputs, title)]
        futures = [executor.submit(job, problem, each) for each in inputs]
        try:
            return [future.result() for future in progress(futures, title)]
        finally:
            for future in futures:
                future.cancel()

    first, *others = _arrangements(problem)
    strang = [_with_cheaper_ladders(problem, *run(_guess, [Assessment(first)]))]
    affordable = int(_ARRANGEMENT_WORK / max(strang[0].model.work if strang[0].model else 0, 1))
    strang += run(_guess, [Assessment(other, strang[0].fountain) for other in others[:affordable]])
    strang.sort(key=Assessment.rank)

    assessed = strang + run(_guess, _rivals(strang))
    assessed = [_extrapolate(problem, each, strang[0]) for each in assessed]
    proved = run(_certify, _finalists(assessed))
    if not any(each.certificate for each in proved):
        proved += run(_certify, strang[:1])
    table = sorted({each.recipe: each for each in assessed + proved}.values(), key=Assessment.rank)
    if table[0].certificate is None:
        raise Unreachable(proved[0].failure)
    return table[0], Candidates(each.candidate() for each in table)


def _arrangements(problem: Problem) -> list[Recipe]:
    """Return Strang's formula on each distinct arrangement, taking the groupings in turn."""
    hamiltonian = problem.hamiltonian.without_identity()[0]
    is_wide = any(part.weights().max(initial=0) > 2 for part in hamiltonian.parts)
    names = [name for name in reversed(GROUPINGS) if is_wide or name != "by flips"]
    grouped = {name: GROUPINGS[name](hamiltonian) for name in names}
    index = hamiltonian.generator()
    distinct: dict[tuple[frozenset[int], ...], Recipe] = {}
    for ordering, reorder in ORDERINGS.items():
        for grouping, groups in grouped.items():
            key = tuple(frozenset(index.add_terms(g.terms, 0.0).tolist()) for g in reorder(groups))
            distinct.setdefault(key, Recipe("Strang", grouping, ordering))
    return list(distinct.values())


def _rivals(strang: list[Assessment]) -> list[Assessment]:
    def higher_order_cost(each: Assessment) -> float:
        """At order 4, steps grow like the square root of Strang's."""
        return each.cost.amount / math.sqrt(each.steps) if each.cost and each.steps else math.inf

    best = strang[0]
    shortlist = [best, *sorted(strang[1:], key=higher_order_cost)][:_BEST_ARRANGEMENTS]
    pairs = [(method, each) for method in SPLITTINGS if method != "Strang" for each in shortlist]
    pairs += [(method, best) for method in (LIE, "Zassenhaus 2", "Zassenhaus 3", "Zassenhaus 4")]
    rivals = [Assessment(each.recipe._replace(method=name), each.fountain) for name, each in pairs]
    return [*rivals, Assessment(SYMMETRIC_RECIPE, best.fountain)]


def _guess(problem: Problem, assessment: Assessment) -> Assessment:
    recipe = assessment.recipe
    try:
        formula = build_formula(recipe, problem.hamiltonian, guesses.GUESS_WORK / 10)
        if rotation_count(formula, 1) > _MAX_ROTATIONS_PER_TERM * formula.generator.size + 1000:
            return assessment
        model = guesses.leading_term_model(formula, problem.time, problem.norm)
    except OverBudget:
        if recipe.method != "Strang":
            return assessment
        model = guesses.remainder_model(formula, problem.time, problem.norm)
    return _priced(
        problem, replace(assessment, model=model), formula, model.steps(problem.tolerance)
    )


def _with_cheaper_ladders(problem: Problem, chain: Assessment) -> Assessment:
    """Choose between Qiskit's two ways of collecting the parity of a wide string."""
    formula = build_formula(chain.recipe, problem.hamiltonian)
    fountain = _priced(problem, replace(chain, fountain=True), formula, chain.steps or 1)
    return min(chain, fountain, key=Assessment.rank)


def _extrapolate(problem: Problem, assessment: Assessment, strang: Assessment) -> Assessment:
    """Keep one formula of order 4 in the race even if none could be expanded cheaply."""
    wanted = strang.recipe._replace(method=_EXTRAPOLATED)
    if assessment.model or assessment.recipe != wanted or strang.model is None:
        return assessment
    formula = build_formula(wanted, problem.hamiltonian)
    model = guesses.extrapolated_model(strang.model, formula, problem.time)
    return _priced(
        problem, replace(assessment, model=model), formula, model.steps(problem.tolerance)
    )


def _finalists(assessed: list[Assessment]) -> list[Assessment]:
    """Return the cheapest guesses, as many as are close to the best and affordable."""
    best_of_each: dict[str, tuple[Assessment, Cost, float]] = {}
    for each in sorted(assessed, key=Assessment.rank):
        if each.cost and each.model:
            best_of_each.setdefault(each.recipe.method, (each, each.cost, each.model.work))
    least = min(cost for _, cost, _ in best_of_each.values())
    ceiling = Cost(int(_FINALIST_MARGIN * least.amount), int(_FINALIST_MARGIN * least.rotations))
    finalists, load = [], 0.0
    for each, cost, work in best_of_each.values():
        if cost <= ceiling and load < _FINALIST_LOAD:
            finalists.append(each)
            load += min(1.0, 0.5 + 5 * work / guesses.GUESS_WORK)
    return finalists


def _certify(problem: Problem, assessment: Assessment) -> Assessment:
    formula = build_formula(assessment.recipe, problem.hamiltonian)
    certifier = Certifier(formula, problem.time, problem.norm, "tight")
    try:
        certificate = fewest_steps(certifier, problem.tolerance)
    except Unreachable as error:
        return replace(assessment, failure=str(error))
    return _priced(
        problem, replace(assessment, certificate=certificate), formula, certificate.steps
    )


def _priced(problem: Problem, assessment: Assessment, formula: Formula, steps: int) -> Assessment:
    cost = circuit_cost(formula, steps, assessment.fountain, problem.measure)
    return replace(assessment, steps=steps, cost=cost)
