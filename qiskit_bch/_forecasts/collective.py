"""Couplings that are spread over more qubits than a patch can hold.

Each qubit that joins a patch then changes its error by little, so patches agree long before they
are right. Classical spins can follow all the qubits, and a patch shows how far to trust them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._forecasts import limits
from qiskit_bch._forecasts.bench import Sitting, Window
from qiskit_bch._forecasts.spins import SpinTrial, random_starts
from qiskit_bch._forecasts.timetables import Timetable, Timetabler
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._simulation.states import State
from qiskit_bch._workspace import Workspace

_WANTED_NOISE = 0.02  # Of the error.
_LEAST_BATCHES = 2  # Fewer can miss the rare starts that err most.
_OVERDRAFT = 3  # Times the allowance, if those need it.
_FAITHFUL = 0.1  # Spins with no larger gap replace the patches.
_MOST_RATIO = 4  # Spins that miss a patch's error by a greater factor tell nothing.
_PATCH_SHARE = 0.2  # Of the allowance, for the trial on a patch.


class Sampled(NamedTuple):
    """The largest error of any operator at each time, and the standard error of its peak."""

    errors: Floats
    noise: float


class Match(NamedTuple):
    """On a patch, qubits err ``ratio`` times as much as spins. The ``gap`` is relative too."""

    ratio: float
    gap: float


class SpinEstimate(NamedTuple):
    """What spins show of the whole system.

    Attributes:
        errors: The largest error of any observable, at each time.
        noise: The standard error of their peak, relative to it.
        match: How well spins did on a patch.
    """

    errors: Floats
    noise: float
    match: Match

    @property
    def is_faithful(self) -> bool:
        return self.match.gap <= _FAITHFUL


class Readout(NamedTuple):
    """Operators to read from a product state. They lie mostly on the qubits ``read``."""

    state: State
    operators: Sequence[PauliSum]
    read: Indices


class Spins:
    """Estimates for a readout, each for so much ``work``. Errors below ``floor`` are rounding."""

    def __init__(self, readout: Readout, timetabler: Timetabler, floor: float, work: float) -> None:
        self._readout, self._timetabler, self._floor, self._work = readout, timetabler, floor, work
        self._known: dict[tuple[Formula, int], SpinEstimate | None] = {}

    def estimate(
        self, formula: Formula, steps: int, window: Window, sitting: Sitting, workspace: Workspace
    ) -> SpinEstimate | None:
        """Return None if spins cost too much, or are nothing like the qubits of the window."""
        if not self._readout.state.is_product:
            return None
        if (key := (formula, steps)) not in self._known:
            budget = Budget(min(self._work, limits.SPARE_SHARE * workspace.left / _OVERDRAFT))
            try:
                self._known[key] = self._estimate(formula, steps, window, sitting, budget)
            except OverBudget:
                self._known[key] = None
            finally:
                workspace.charge(budget.spent)
        return self._known[key]

    def _estimate(
        self, formula: Formula, steps: int, window: Window, sitting: Sitting, budget: Budget
    ) -> SpinEstimate | None:
        match = self._match(window, sitting, budget)
        if not 1 / _MOST_RATIO <= match.ratio <= _MOST_RATIO:
            return None
        timetable = self._timetabler.timetable(formula, steps)
        errors, noise = _sample(timetable, self._readout, self._floor, budget)
        errors = errors + self._floor
        return SpinEstimate(errors, noise / float(errors.max()), match)

    def _match(self, window: Window, sitting: Sitting, budget: Budget) -> Match:
        ours, exact = sitting.values(window, Budget(_OVERDRAFT * budget.limit))
        places = np.flatnonzero(np.isin(window.patch.qubits, self._readout.read))
        readout = Readout(window.patch.state, window.operators, places)
        share = budget.part(_PATCH_SHARE * budget.limit)
        sampled = _sample(sitting.cut_timetable(window), readout, self._floor, share)
        of_qubits = np.abs(ours - exact).max(axis=1) + self._floor
        of_spins = sampled.errors + self._floor
        # Peaks can agree by chance, so the curves must too. Those are allowed their noise.
        gap = np.abs(of_qubits - of_spins).max() - sampled.noise
        gap = max(gap, abs(of_qubits.max() - of_spins.max()))
        return Match(
            ratio=float(of_qubits.max() / of_spins.max()),
            gap=float(gap / min(of_qubits.max(), of_spins.max())),
        )


def _sample(timetable: Timetable, readout: Readout, floor: float, budget: Budget) -> Sampled:
    """Run both sides from the same random starts, until their mean difference is clear.

    Raises OverBudget if too few starts can be afforded.
    """
    ours = SpinTrial(timetable.ours.runs, readout.operators)
    exact = SpinTrial(timetable.exact.runs, readout.operators)
    work = ours.work() + exact.work()
    Budget(_OVERDRAFT * budget.limit).require(_LEAST_BATCHES * work)
    most_batches = max(int(budget.left // work), _LEAST_BATCHES)
    rng = np.random.default_rng(0)  # So that a forecast is the same at each call.
    tally = _Tally()
    for batches in range(1, most_batches + 1):
        budget.charge(work)
        starts = random_starts(readout.state, readout.read, rng)
        errors = np.subtract(*timetable.paired(ours.values(starts), exact.values(starts)))
        tally.add(np.mean(np.split(errors, 2, axis=2), axis=0))  # Mirrored starts count as one.
        sampled = tally.result()
        is_clear = sampled.noise <= _WANTED_NOISE * sampled.errors.max() + floor
        if is_clear and batches >= _LEAST_BATCHES:
            break
    return tally.result()


class _Tally:
    """Running sums of errors, by time and by operator."""

    def __init__(self) -> None:
        self._count = 0
        self._sums = self._squares = np.zeros(1)

    def add(self, errors: Floats) -> None:
        self._count += errors.shape[2]
        self._sums = self._sums + errors.sum(axis=2)
        self._squares = self._squares + np.square(errors).sum(axis=2)

    def result(self) -> Sampled:
        means = np.abs(self._sums) / self._count
        variances = np.maximum(self._squares / self._count - means**2, 0)
        noises = np.sqrt(variances / (self._count - 1))
        # The true peak may be where noise has lowered the mean.
        peak = np.argmax(means + 2 * noises)
        return Sampled(means.max(axis=1), float(noises.flat[peak]))
