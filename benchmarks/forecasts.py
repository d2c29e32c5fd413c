"""Forecasts on the experiments, and beside the truth on problems where that is known."""

import math
from typing import NamedTuple
from unittest import mock

import numpy as np
from qiskit.synthesis import SuzukiTrotter
from qiskit_ibm_runtime.fake_provider import FakeFez
from scipy.linalg import expm

from benchmarks.inputs import far_reaching, known_errors
from benchmarks.inputs.experiments import EXPERIMENTS, density
from benchmarks.measuring import in_fresh_process, timed
from qiskit_bch import estimate_steps, plan_evolution
from qiskit_bch._forecasts import limits
from qiskit_bch._forecasts.forecaster import forecast_of
from qiskit_bch._forecasts.geometry import Geometry
from qiskit_bch._forecasts.parts import NoForecast
from qiskit_bch._forecasts.patches import Patch, Surroundings
from qiskit_bch._forecasts.timetables import Timetabler
from qiskit_bch._forecasts.trials import Trial
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._judges.by_forecast import ByForecast
from qiskit_bch._simulation.bases import blocks, planes
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._syntheses.probing import formula_of, with_reps
from qiskit_bch._targets.costs import circuit_cost
from qiskit_bch._workspace import Workspace
from tests import oracles

TOLERANCE = 1e-2
# The range of a forecast was fitted on the first seeds, and frozen before the others were drawn.
FITTING_SEEDS, REPORTED_SEEDS = range(1000, 1200), range(200, 400)
_FEWEST_STEPS, _MOST_STEPS = 4, 64
_MOST_SIMULATED_STEPS, _MOST_PAIRS = 20, 100_000_000
_LEFT_OUT = 6  # The patches have at least so many qubits fewer than an interacting system.


class Outcome(NamedTuple):
    seed: int
    family: str
    model: str
    truth: float
    forecast: object


def _timed_call(function, name, options):
    result, seconds = timed(function, **EXPERIMENTS[name]() | options, evidence="forecast")
    return (result.certificate, getattr(result, "cost", None)), seconds


def _measured(function, name, **options):
    ((certificate, cost), seconds), memory = in_fresh_process(_timed_call, function, name, options)
    forecast = certificate.forecast
    settled = "yes" if forecast.settled else "no"
    cells = f"{forecast.error:.4f}", f"{forecast.high:.4f}", settled, f"{certificate.bound:.3g}"
    return certificate, cost, (*cells, f"{seconds:.0f}", f"{memory:.1f}")


_MEASURES = "expected", "high", "settled", "bound", "seconds", "GB"


def forecast_steps():
    yield "experiment", "steps by proof", "by forecast", "CX", *_MEASURES
    densities = [density([site, site + 31], 62) for site in range(31)]
    rows = [(name, name, {}) for name in EXPERIMENTS]
    for title, name, options in [
        *rows,
        ("hubbard, 31 densities", "hubbard", {"observable": densities}),
    ]:
        certificate, _, cells = _measured(estimate_steps, name, tolerance=TOLERANCE, **options)
        keywords = EXPERIMENTS[name]() | options
        proved = estimate_steps(**keywords, tolerance=TOLERANCE).steps
        strang = formula_of(SuzukiTrotter(2), keywords["hamiltonian"])
        cost = circuit_cost(strang, certificate.steps, False, "two_qubit_gates")
        yield title, proved, certificate.steps, cost.amount, *cells


def forecast_plans():
    yield "experiment", "formula", "steps", "two-qubit gates", *_MEASURES
    rows = [(name, name, {"tolerance": TOLERANCE}) for name in EXPERIMENTS]
    occupations = [density([qubit], 62) for qubit in range(62)]
    on_device = {"observable": occupations, "backend": FakeFez().target, "max_cost": 9000}
    for title, name, options in [*rows, ("hubbard on FakeFez", "hubbard", on_device)]:
        certificate, cost, cells = _measured(plan_evolution, name, **options)
        yield title, certificate.formula, certificate.steps, cost, *cells


def outcome(seed):
    problem = known_errors.problem(seed)
    hamiltonian, workspace = problem.hamiltonian, Workspace()
    claim = claim_of(
        hamiltonian, problem.time, "spectral", problem.observable, problem.initial_state
    )
    formula = formula_of(problem.formula, hamiltonian)
    sizes = tuple(each for each in limits.PATCH_SIZES if each <= formula.num_qubits - _LEFT_OUT)
    with mock.patch.object(limits, "PATCH_SIZES", sizes):
        assessment = ByForecast(Dynamics.of(formula), claim, workspace).assess(formula, workspace)
        steps = assessment.guess(math.ceil(4 * problem.time)).steps(problem.aim)
        most = _MOST_STEPS if problem.family == "free fermions" else _MOST_SIMULATED_STEPS
        steps = min(max(steps, _FEWEST_STEPS), most)
        forecast = assessment.forecast(steps)
    if problem.family == "free fermions":
        truth = _free_fermion_error(problem, steps)
    else:
        truth = _whole_system_error(formula, claim, steps, "Ising" not in problem.model)
    return Outcome(seed, problem.family, problem.model, truth, forecast)


def _whole_system_error(formula, claim, steps, in_sector):
    """Simulate all the qubits, with nothing cut and nothing scaled."""
    dynamics, width = Dynamics.of(formula), formula.num_qubits
    geometry = Geometry(dynamics.generator, is_fermionic=False)
    patch = Patch(Surroundings(dynamics.generator, claim.state, geometry), np.arange(width))
    timetable = Timetabler(dynamics, claim.time, geometry.strengths.max()).timetable(formula, steps)
    (observable,), workspace = claim.observables, Workspace("thorough")
    options = (observable.terms.scaled(observable.scale),), in_sector, workspace
    with (
        mock.patch.object(planes, "MAX_PAIRS", _MOST_PAIRS),
        mock.patch.object(blocks, "MAX_PAIRS", _MOST_PAIRS),
    ):
        ours = Trial(timetable.ours, patch, *options).values()
        exact = Trial(timetable.exact, patch, *options).values()
    return np.abs(ours - exact).max()


def _free_fermion_error(problem, steps):
    """Follow the Majorana operators, from a state in which each X is 1 or -1."""
    hamiltonian, width = problem.hamiltonian, problem.hamiltonian.num_qubits
    synthesis, tau = with_reps(problem.formula, 1), problem.time / steps
    rotations = synthesis.expand(oracles.evolution(hamiltonian, tau, synthesis))
    ours = oracles.free_fermion_rotation(rotations, width)
    exact = expm(2 * tau * oracles.majorana_matrix(hamiltonian))
    signs = np.where(np.array([*problem.initial_state[::-1]]) == "+", 1, -1)
    first = second = oracles.majorana_matrix(problem.observable)
    errors = []
    for _ in range(steps):
        first, second = ours.T @ first @ ours, exact.T @ second @ exact
        errors.append(abs(np.diagonal(first - second, 1)[::2] @ signs))
    return max(errors)


def far_outcome(seed, effort):
    """The forecast is None if it is refused."""
    problem = far_reaching.problem(seed)
    model = problem.model
    claim = claim_of(
        model.hamiltonian, model.time, "spectral", model.observable, model.initial_state
    )
    formula, sizes = formula_of(problem.formula, model.hamiltonian), limits.PATCH_SIZES
    if problem.family == "power laws":
        sizes = (6, 8, 10)
    with mock.patch.object(limits, "PATCH_SIZES", sizes):
        try:
            forecast = forecast_of(formula, problem.steps, claim, Workspace(effort))
        except NoForecast:
            forecast = None
    return Outcome(seed, problem.family, model.name, problem.true_error(), forecast)


def forecast_trust(seeds=REPORTED_SEEDS):
    return summary([outcome(seed) for seed in seeds])


def forecast_reach(seeds=REPORTED_SEEDS):
    return summary([far_outcome(seed, "fast") for seed in seeds])


def forecast_reach_tight(seeds=REPORTED_SEEDS[:75]):
    return summary([far_outcome(seed, "tight") for seed in seeds])


def summary(outcomes):
    counts = "settled", "of those, missed", "not settled", "of those, missed", "refused"
    yield "problems", *counts, "median high / truth", "largest truth / high", "its seed"
    for family in dict.fromkeys(each.family for each in outcomes):
        group = [each for each in outcomes if each.family == family]
        answered = [each for each in group if each.forecast]
        settled = [each for each in answered if each.forecast.settled]
        unsettled = [each for each in answered if not each.forecast.settled]
        worst = max(answered, key=_excess)
        yield (
            family,
            len(settled),
            _misses(settled),
            len(unsettled),
            _misses(unsettled),
            len(group) - len(answered),
            f"{1 / np.median([_excess(each) for each in answered]):.2f}",
            f"{_excess(worst):.2f}",
            str(worst.seed),
        )


def _excess(outcome):
    return outcome.truth / outcome.forecast.high


def _misses(outcomes):
    return sum(bool(_excess(each) > 1) for each in outcomes)


TABLES = {
    "forecast-steps": forecast_steps,
    "forecast-plans": forecast_plans,
    "forecast-trust": forecast_trust,
    "forecast-reach": forecast_reach,
    "forecast-reach-tight": forecast_reach_tight,
}
