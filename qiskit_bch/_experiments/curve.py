"""A plan for every time of a curve, from one lineup of formulas and one placement."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._certificates.weighted import weighted_bound
from qiskit_bch._experiments.aims import OUT_OF_REACH, Aim, Shallowest
from qiskit_bch._experiments.apparatus import Apparatus
from qiskit_bch._experiments.lineup import lineup
from qiskit_bch._experiments.losses import Loss, loss_of
from qiskit_bch._experiments.menu import Way
from qiskit_bch._experiments.moment import Moment
from qiskit_bch._experiments.points import Chosen, Measured
from qiskit_bch._experiments.pricing import PriceList
from qiskit_bch._experiments.search import PointSearch
from qiskit_bch._forecasts.endpoints import EndError, Endpoint
from qiskit_bch._inputs.claims import Evolution
from qiskit_bch._judges.by_forecast import ByForecast
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._planning.problem import Entry, Problem
from qiskit_bch._progress import progress
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._targets.target import Target
from qiskit_bch._workspace import Workspace

# Shares of the effort's budget: for the lineup, and at most for one point.
_LINEUP_SHARE, _POINT_SHARE = 0.12, 0.35
_PROOF_SHARE = 0.15  # For all the proofs together.
_SPARE_SHARE = 0.25  # For searches that overrun, and for saying how much better gates must be.
_START_SHARE = 0.05  # For the noise of the preparation alone.
_HOPELESS_CUT = 4  # Of the work for a proof, after one that was trivial.
_FORECASTS_AT_FULL_SIZE = 2  # With more times, their patches share so many allowances.


class Curve(NamedTuple):
    """For each time, what was chosen and its proved bound."""

    chosen: Mapping[float, Chosen]
    bounds: Mapping[float, float]
    shots: int
    loss: Loss | None


def planned_curve(
    evolutions: Mapping[float, Evolution],
    hamiltonian: Hamiltonian,
    target: Target,
    apparatus: Apparatus,
    aim: Aim,
    workspace: Workspace,
) -> Curve:
    """The ``hamiltonian`` and the ``target`` are those of the longest time. Raises ValueError."""
    claim = target.claim
    judge = ByForecast(Dynamics.of_hamiltonian(hamiltonian), claim, workspace)
    problem = Problem(hamiltonian, target, judge)
    entries = lineup(problem, aim.typical_error, workspace.part(_LINEUP_SHARE))
    forecast_share = min(1.0, _FORECASTS_AT_FULL_SIZE / len(evolutions))
    budget = workspace.effort.work

    prices = PriceList(problem, workspace)
    moments = {t: Moment(each, problem, prices, workspace) for t, each in evolutions.items()}
    chosen: dict[float, Chosen] = {}
    searches: dict[float, PointSearch] = {}
    latest: PointSearch | None = None
    times = aim.in_order(time for time in moments if time)
    for time in progress(times, "Planning each time"):
        moment = moments[time]
        spare = workspace.left - (_PROOF_SHARE + _SPARE_SHARE) * budget
        work = min(max(spare, 0) / (len(times) - len(chosen)), _POINT_SHARE * budget)
        dynamics = Dynamics.of_hamiltonian(moment.hamiltonian)
        study = judge.forecaster.until(dynamics, time, forecast_share, workspace)
        finest_error = aim.finest_error(latest.best.figures(aim) if latest else None)
        endpoint = Endpoint(study, moment.claim, finest_error, workspace)
        latest = PointSearch(moment, entries, endpoint, apparatus, aim, work, latest)
        searches[time] = latest
        chosen[time] = latest.best
        _check_tolerance(aim, time, latest.best, latest)
    if 0 in moments:
        crowding = searches[min(times, key=abs)].crowding if times else 1.0
        chosen[0] = _at_the_start(moments[0], entries[0], apparatus, crowding)
        _check_tolerance(aim, 0, chosen[0], None)

    shots = aim.shots_for([each.figures(aim) for each in chosen.values()])
    loss = loss_of(chosen, searches, aim, shots, claim.ceiling)
    return Curve(chosen, _bounds(moments, chosen, workspace), shots, loss)


def _at_the_start(moment: Moment, entry: Entry, apparatus: Apparatus, crowding: float) -> Chosen:
    """There is only the preparation."""
    circuit = moment.circuit(entry, 1, 0.0)
    workspace = moment.workspace
    for_the_noise = workspace.reserve(_START_SHARE)
    work = _START_SHARE * workspace.left
    effect = apparatus.effect(lambda: circuit.prepared, crowding, work, for_the_noise)
    nothing = np.zeros(len(apparatus.operators))
    forecast = EndError(nothing, 1.0, True, (), nothing)
    return Chosen(Way(entry, (1,), (1.0,), 0.0), (Measured(circuit, effect),), forecast)


def _bounds(
    moments: Mapping[float, Moment], chosen: Mapping[float, Chosen], workspace: Workspace
) -> dict[float, float]:
    """Short times come first. Once nothing can be proved, longer times get little work."""
    bounds: dict[float, float] = {}
    last_call = workspace.spent + _PROOF_SHARE * workspace.effort.work
    is_hopeless = False
    for time in progress(sorted(moments, key=abs), "Proving each time"):
        moment, point = moments[time], chosen[time]
        work = min(workspace.left, max(last_call - workspace.spent, 0))
        waiting = len(moments) - len(bounds)
        work /= _HOPELESS_CUT * waiting if is_hopeless else math.sqrt(waiting)
        for_the_proof = workspace.part(work / workspace.effort.work)
        certifier = Certifier(moment.formula(point.way.entry), moment.claim, for_the_proof)
        weights = np.array(point.way.weights)
        bounds[time] = weighted_bound(certifier, point.way.counts, weights, point.charges)
        is_hopeless = bounds[time] >= moment.claim.ceiling
    return bounds


def _check_tolerance(aim: Aim, time: float, chosen: Chosen, search: PointSearch | None) -> None:
    figures = chosen.figures(aim)
    if not isinstance(aim, Shallowest) or aim.scores(figures) < OUT_OF_REACH:
        return
    sampling = figures.spread / math.sqrt(aim.shots)
    reason = (
        f"is out of reach at the time {time:g}: the best circuits found at this effort have a "
        f"Trotter error of {figures.trotter:.2g}, noise of {figures.noise:.2g} and a sampling "
        f"error of {sampling:.2g} with {aim.shots:,} shots, and need a tolerance of about "
        f"{aim.demand(figures):.2g}"
    )
    factor = search.improvement_for(aim.room, aim.shots) if search and figures.noise else math.inf
    if factor < math.inf:
        reason += f"; gates would have to err about {factor:.2g} times less"
    raise Unreachable(
        f"{reason}. With no tolerance, each time gets the least error that it can",
        f"tolerance={aim.tolerance}",
    )
