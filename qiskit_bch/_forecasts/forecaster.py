"""Forecasts for a claim, whatever the formula."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.flips import flip_numbers
from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.forecast import Forecast
from qiskit_bch._forecasts import limits
from qiskit_bch._forecasts.parts import NoForecast, OutOfWork
from qiskit_bch._forecasts.study import Look, Study
from qiskit_bch._forecasts.verdict import verdict
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Workspace

_MOST_STATES = 16
_SCALED = (
    "the work budget ran out, so this was scaled from the forecast for another number of steps"
)


class _Made(NamedTuple):
    """A forecast for so many steps, and what it took of the call's budget."""

    steps: int
    forecast: Forecast
    work: float


class Forecaster:
    """Forecasts the largest error of the observables over the run, and over the claim's states.

    For a range of times the run is that to the longest time of each sign. A circuit for a shorter
    time takes shorter steps, and so errs less than that run does on its way.

    Once the call's budget runs low, an earlier result for the same formula is scaled by its order.
    Without one, OutOfWork is raised.
    """

    def __init__(self, dynamics: Dynamics, claim: Claim, workspace: Workspace) -> None:
        """Raises NoForecast."""
        check_claim(claim)
        ends = claim.time, claim.start or 0.0
        times = [time for time in {max(*ends, 0.0), min(*ends, 0.0)} if time]
        if not any(each.terms.size for each in claim.observables):
            times = []
        if times:
            _check_crowding(dynamics.generator, workspace)
        self._claim = claim
        self._looks: dict[Formula, dict[int, Look]] = {}
        self._made: dict[Formula, list[_Made]] = {}
        cases = [(time, state) for time in sorted(times) for state in claim.states]
        self._studies = [
            Study(dynamics, replace(claim, time=time, state=state), 1 / len(cases), workspace)
            for time, state in cases
        ]

    def until(self, dynamics: Dynamics, time: float, share: float, workspace: Workspace) -> Study:
        """Return the study of a shorter run. The claim must have one state and one time."""
        (study,) = self._studies
        return study.until(dynamics, time, share, workspace)

    def look(self, formula: Formula, reps: int, workspace: Workspace) -> Look:
        _check_formula(formula)
        earlier = self._looks.setdefault(formula, {})
        # Looks only say where to start, so they leave most of the work to the forecasts.
        if earlier and workspace.left < limits.SPARE_SHARE * workspace.effort.work:
            steps = min(earlier, key=lambda each: _ratio(each, reps))
            return Look(earlier[steps].error * (steps / reps) ** formula.order, 0.0)
        try:
            looks = [study.look(formula, reps, workspace) for study in self._studies]
        except OverBudget:  # A sector could not be found with what is left.
            raise OutOfWork from None
        error = max((each.error for each in looks), default=0.0)
        earlier[reps] = Look(error, sum(each.work for each in looks))
        return earlier[reps]

    def forecast(self, formula: Formula, reps: int, workspace: Workspace) -> Forecast:
        _check_formula(formula)
        earlier = self._made.setdefault(formula, [])
        nearest = min(earlier, key=lambda each: _ratio(each.steps, reps), default=None)
        if nearest is not None and (nearest.steps == reps or nearest.work > workspace.left):
            return self._scaled(nearest, reps, formula.order)
        before = workspace.spent
        try:
            forecast = self._simulated(formula, reps, workspace)
        except (OutOfWork, OverBudget):
            if nearest is None:
                raise OutOfWork from None
            return self._scaled(nearest, reps, formula.order)
        earlier.append(_Made(reps, forecast, workspace.spent - before))
        return forecast

    def _scaled(self, made: _Made, reps: int, order: int) -> Forecast:
        forecast, ceiling = made.forecast, self._claim.ceiling
        if made.steps == reps:
            return forecast
        # An error that is as large as can be says nothing of how it will fall.
        factor = (made.steps / reps) ** order if forecast.high < ceiling else 1.0
        return replace(
            forecast,
            error=min(factor * forecast.error, ceiling),
            low=min(factor * forecast.low, ceiling),
            high=min(factor * forecast.high, ceiling),
            errors=tuple(min(factor * each, ceiling) for each in forecast.errors),
            settled=False,
            notes=(_SCALED, *forecast.notes),
        )

    def _simulated(self, formula: Formula, reps: int, workspace: Workspace) -> Forecast:
        forecasts = [
            verdict(study, study.levels(formula, reps, workspace), reps, self._claim.ceiling)
            for study in self._studies
        ]
        if not forecasts:
            method = "no simulation, as the observables cannot change"
            times = (self._claim.time,)
            return Forecast(
                error=0.0,
                low=0.0,
                high=0.0,
                settled=True,
                times=times,
                errors=(0.0,),
                method=method,
            )
        worst = max(forecasts, key=lambda each: each.error)
        return replace(
            worst,
            high=max(each.high for each in forecasts),
            settled=all(each.settled for each in forecasts),
            notes=tuple(dict.fromkeys(note for each in forecasts for note in each.notes)),
        )


def forecast_of(formula: Formula, reps: int, claim: Claim, workspace: Workspace) -> Forecast:
    return Forecaster(Dynamics.of(formula), claim, workspace).forecast(formula, reps, workspace)


def check_claim(claim: Claim) -> None:
    """Raise NoForecast unless the claim is about the values of observables from given states."""
    missing = []
    if not claim.observables:
        missing.append("an observable")
    if not claim.states:
        missing.append("an initial_state")
    if missing:
        raise NoForecast(
            f'evidence="forecast" needs {" and ".join(missing)}: only a local value from a known '
            f'state can be forecast from a patch. Use evidence="proof" for other claims'
        )
    if not claim.has_pauli_observables:
        raise NoForecast(
            "a forecast needs a patch that holds the observable, but it has too many projectors "
            "to be written as Pauli strings"
        )
    if len(claim.states) > _MOST_STATES:
        raise NoForecast(
            f"a forecast takes at most {_MOST_STATES} initial states, got {len(claim.states)}"
        )


def _ratio(first: int, second: int) -> float:
    return max(first, second) / min(first, second)


def _check_crowding(generator: PauliSum, workspace: Workspace) -> None:
    """Each way of flipping one qubit takes a layer, which must be cut down to every patch."""
    firsts = np.unique(flip_numbers(generator.terms, generator.num_qubits), return_index=True)[1]
    letters = letter_matrix(generator.terms.take(firsts), generator.num_qubits)
    flips = np.bincount(letters.indices[letters.data > 1]).max(initial=0)
    if flips > (most := limits.MOST_FLIPS * workspace.effort.scale):
        raise NoForecast(
            f"a forecast needs a hamiltonian with fewer terms on each qubit: they flip one qubit "
            f"along with {flips:,} sets of others, past the limit of {most:,g} at this effort"
        )


def _check_formula(formula: Formula) -> None:
    if formula.controls:
        raise NoForecast(
            f"a forecast needs a hamiltonian without controls, got {len(formula.controls)}; "
            f"pass it as a SparsePauliOp"
        )
