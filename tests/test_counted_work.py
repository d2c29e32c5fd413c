"""Forecasts, light cones and drives do no more work than the call's budget pays for."""

from dataclasses import replace

import pytest
from qiskit.synthesis import SuzukiTrotter

from qiskit_bch import certify, estimate_steps
from qiskit_bch._algebra.pauli.symbolic import SymbolicAlgebra
from qiskit_bch._certificates.driven import survey
from qiskit_bch._certificates.light_cone import lieb_robinson
from qiskit_bch._forecasts.forecaster import Forecaster
from qiskit_bch._forecasts.trials import Trial
from qiskit_bch._inputs.claims import claim_of
from qiskit_bch._numerics.work import SECOND
from qiskit_bch._simulation import PauliPropagation
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._syntheses.probing import formula_of
from qiskit_bch._workspace import EFFORTS, Workspace
from tests.driven.oracles import chain, chain_error, t
from tests.models import ising, local
from tests.oracles import evolution

CHAIN = ising(40, seed=0, longitudinal=0.5)
CLAIM = {"observable": local(40, ("Z", [20])), "initial_state": "0" * 40, "effort": "fast"}


@pytest.fixture
def limit(monkeypatch):
    def set_limit(work):
        monkeypatch.setitem(EFFORTS, "fast", replace(EFFORTS["fast"], work=work))

    return set_limit


def calls_of(owner, name, monkeypatch):
    """Return a list that gets the arguments of each call."""
    calls, original = [], getattr(owner, name)

    def noted(*arguments):
        calls.append(arguments)
        return original(*arguments)

    monkeypatch.setattr(owner, name, noted)
    return calls


def test_a_search_by_forecast_simulates_within_the_budget(limit, monkeypatch):
    runs = calls_of(Trial, "values", monkeypatch)
    fed = estimate_steps(CHAIN, 2, 1e-2, evidence="forecast", **CLAIM)
    work = sum(trial.work for (trial,) in runs)
    runs.clear()
    limit(work / 2)
    starved = estimate_steps(CHAIN, 2, 1e-2, evidence="forecast", **CLAIM)
    assert sum(trial.work for (trial,) in runs) <= work / 2
    assert starved.steps == pytest.approx(fed.steps, rel=0.4)


def test_a_forecast_that_cannot_be_paid_for_is_refused(limit, monkeypatch):
    runs = calls_of(Trial, "values", monkeypatch)
    limit(1e6)
    with pytest.raises(ValueError, match="more work than this effort allows"):
        certify(evolution(CHAIN, 2, SuzukiTrotter(2, 10)), evidence="forecast", **CLAIM)
    assert not runs


def test_a_light_cone_stops_with_the_budget(limit, monkeypatch):
    steps = calls_of(lieb_robinson, "_advance", monkeypatch)
    limit(0.03 * SECOND)
    certificate = certify(evolution(CHAIN, 30, SuzukiTrotter(2, 10_000)), **CLAIM)
    assert 0 < len(steps) < 0.03 * SECOND / lieb_robinson.limits.CALL_WORK / 5
    assert certificate.budget_exhausted
    assert certificate.bound < 0.1


@pytest.mark.parametrize("work", [0, 1e7])
def test_a_drive_expands_within_the_budget(work, limit, monkeypatch):
    algebras = calls_of(SymbolicAlgebra, "__init__", monkeypatch)
    monkeypatch.setattr(survey, "_FIRST_LOOK_WORK", work / 2)
    limit(work)
    estimate = estimate_steps(chain(6, 1 + t, 1), 0.3, 1e-2, time_parameter=t, effort="fast")
    assert sum(algebra.budget.spent for algebra, *_ in algebras) <= work
    assert chain_error(estimate, 6, 1 + t, 1) <= estimate.bound <= 1e-2
    assert estimate.certificate.budget_exhausted


def test_a_forecast_is_scaled_once_the_budget_is_spent():
    formula, workspace = formula_of(SuzukiTrotter(2), CHAIN), Workspace("fast")
    claim = claim_of(CHAIN, 0.5, "spectral", CLAIM["observable"], CLAIM["initial_state"])
    forecaster = Forecaster(Dynamics.of(formula), claim, workspace)
    simulated = forecaster.forecast(formula, 4, workspace)
    workspace.charge(workspace.left)
    scaled = forecaster.forecast(formula, 8, workspace)
    assert scaled.high == pytest.approx(simulated.high / 4)
    assert simulated.settled
    assert not scaled.settled
    assert "budget ran out" in scaled.notes[0]


def test_a_simulation_that_is_just_past_the_tolerance_ends_the_search(monkeypatch):
    claim = {"observable": local(40, ("ZZ", [19, 20])), "initial_state": "0" * 40}
    hamiltonian = ising(40, longitudinal=0.5)
    fewer = certify(evolution(hamiltonian, 1, SuzukiTrotter(2, 8)), **claim)
    tolerance = 0.999 * fewer.parts["simulated error"]  # Within the simulation's losses.
    runs = calls_of(PauliPropagation, "evolve", monkeypatch)
    assert estimate_steps(hamiltonian, 1, tolerance, **claim).steps == 9
    assert not runs
