"""The search for the best certified circuit, over the families of formulas."""

from dataclasses import replace

from qiskit_bch._judges.judges import PROOF_SHARE
from qiskit_bch._judges.steps import Unreachable
from qiskit_bch._planning.candidates import Candidate, Candidates
from qiskit_bch._planning.families import general, molecular, routed, tuned, unframed
from qiskit_bch._planning.forecast_race import ForecastRace
from qiskit_bch._planning.looks import LEAKS
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._planning.race import Race
from qiskit_bch._workspace import Workspace

# A family proposes recipes to the race, and nothing if the problem is not of its kind.
_FAMILIES = (molecular.propose, routed.propose, general.propose, routed.propose_stock)
# These propose changes to the formula that has won.
_REFINEMENTS = (tuned.propose, unframed.propose)
_SHORTLIST = 8
_FORECAST_SHARE = 0.35  # Of the effort's budget, for the race.


def search(problem: Problem, workspace: Workspace) -> tuple[Entry, Candidates]:
    """Return the best recipe with its certificate, and the table of all that were considered."""
    if problem.forecaster is None:
        return _run(Race(problem, workspace))
    by_proof = replace(problem, forecaster=None)
    try:
        best, candidates = _run(ForecastRace(problem, workspace.part(_FORECAST_SHARE)))
    except Unreachable:
        best, candidates = search(by_proof, workspace)
        return problem.with_forecast(best, workspace), candidates
    best = problem.with_proof(best, workspace.part(PROOF_SHARE))
    assert best.certificate is not None
    assert best.cost is not None
    if problem.max_cost is None and best.certificate.bound <= problem.tolerance:
        # Proofs are then sharp, and as they are only for the last time, they may need less.
        proved, others = search(by_proof, workspace.part(PROOF_SHARE))
        if proved.cost is not None and proved.cost.amount < best.cost.amount:
            return problem.with_forecast(proved, workspace), others
    return best, candidates


def _run(race: Race) -> tuple[Entry, Candidates]:
    for propose in _FAMILIES:
        propose(race)
    race.decide()
    if race.leader is None:
        _last_resort(race)
    for propose in _REFINEMENTS:
        propose(race)
        race.decide()
    assert race.leader is not None
    others = [x for x in race.entries.values() if x is not race.leader and x.failure != LEAKS]
    others.sort(key=lambda each: (each.certificate is None, race.rank(each)))
    return race.leader, Candidates(row_of(race.estimated(each)) for each in (race.leader, *others))


def _last_resort(race: Race) -> None:
    """Prove the cheapest single step within ``max_cost``, or say why there is no plan."""
    problem = race.problem
    priced = {each.price.at(1): each for each in race.entries.values() if each.price}
    if problem.max_cost is None or not priced:
        tried = [x for x in race.entries.values() if x.price or x.is_favourite]
        failures = (each.failure for each in race.ranked(tried))
        raise Unreachable(next(filter(None, failures), LEAKS))
    shortlist = [priced[cost] for cost in sorted(priced)[:_SHORTLIST]]
    cost, place = min((problem.cheapest_cost(each), k) for k, each in enumerate(shortlist))
    race.prove(shortlist[place])
    if race.leader is None:
        raise Unreachable(
            f"max_cost={problem.max_cost} is too small: the cheapest circuit, one step of "
            f"{shortlist[place].recipe.method}, has a cost of {cost} in {problem.measure}"
        )


def row_of(entry: Entry) -> Candidate:
    certificate = entry.certificate
    forecast = certificate and certificate.forecast
    return Candidate(
        formula=entry.recipe.method,
        arrangement=entry.recipe.arrangement,
        steps=entry.steps,
        cost=entry.cost.amount if entry.cost else None,
        bound=certificate.bound if certificate and not forecast else None,
        forecast=forecast.high if forecast else None,
    )
