"""The error of any formula for one state and one time, on ever larger patches."""

import copy
import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._forecasts import drivers, limits
from qiskit_bch._forecasts.band import RECENT
from qiskit_bch._forecasts.bench import Bench, Reading, Sitting, Window
from qiskit_bch._forecasts.collective import Readout, SpinEstimate, Spins
from qiskit_bch._forecasts.cones import Cones
from qiskit_bch._forecasts.correlations import Correlations, Dropped
from qiskit_bch._forecasts.geometry import Geometry, has_even_flips
from qiskit_bch._forecasts.outside import Outside
from qiskit_bch._forecasts.parts import NoForecast, Part, parts_of, pay
from qiskit_bch._forecasts.patches import Surroundings
from qiskit_bch._forecasts.timetables import Timetable, Timetabler
from qiskit_bch._forecasts.trials import has_small_sector
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._progress import progress
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Workspace

NOISE = 1e-13  # Of the simulations, relative to the observable.
_JUST_NOISE = 10  # Times that. So small an error shows no law.
# The patches stop growing once so many, of which the last has so many qubits, agree so well.
_AGREEING, _ENOUGH_QUBITS, _AGREEMENT = 4, 16, 0.02
_MOST_GROWTH = 4.0  # Of the work, or of an error that is not measured, from one size to the next.
_KEYS_TRIED, _OWN_SHARE = 12, 0.25
_MEASURED_STEPS = 16  # Times the fine steps. Past that, the error is taken to follow its power law.
_PURE_LAW = 1.05  # An error within this factor of a power law follows it.
_NEGLIGIBLE = 0.01  # Of the error, for a correlation.


class Look(NamedTuple):
    """A rough error that serves to compare formulas, and the work of finding it."""

    error: float
    work: float


class Level(NamedTuple):
    """The size of each observable's error at each time, as patches of up to ``qubits`` show it."""

    qubits: int
    by_observable: Floats
    is_whole: bool

    @property
    def errors(self) -> Floats:
        """The largest at each time."""
        return self.by_observable.max(axis=0)


class Levels(NamedTuple):
    """Found with so many ``steps``.

    Attributes:
        has_far_strings: Whether some strings never fitted a patch.
        correlations: If their factors can be correlated, about how much that errs at each time.
        has_front: Whether a disturbance unlike any in the patches can reach the observables.
        has_much_coupling: Whether much of what acts on the observables lies outside the last patch.
        spins: What classical spins show in that case, if they can.
        values: Each observable's exact value at each time, without its offset.
    """

    times: Floats
    levels: list[Level]
    steps: int
    has_far_strings: bool
    correlations: Floats | None
    has_front: bool
    has_much_coupling: bool
    spins: SpinEstimate | None
    values: Floats


class Study:
    """Every part is read on a small patch. Those that err most are then read on larger ones.

    The others are taken to change in the same proportion. The errors of an observable's parts are
    added with their signs.
    """

    def __init__(
        self, dynamics: Dynamics, claim: Claim, share: float, workspace: Workspace
    ) -> None:
        """The claim has one state and one time, and gets a ``share`` of the allowances."""
        state, generator = claim.state, dynamics.generator
        assert state is not None
        pay(limits.STUDY_LETTER_WORK * generator.terms.weights().sum(), workspace)
        sums = [generator, *(each.terms for each in claim.observables)]
        is_basis = state.factors is not None and replace(state, gates=()).bits is not None
        geometry = Geometry(generator, is_fermionic=is_basis and all(map(has_even_flips, sums)))
        surroundings = Surroundings(generator, state, geometry)
        self._bench = Bench(surroundings, parts_of(claim.observables, state, geometry))
        self._noise, self._known = NOISE * claim.ceiling, dict[Hashable, Floats]()
        self._claim = claim
        effort = workspace.effort
        self._scale = share * (effort.scale if effort.is_tight else limits.FAST_SHARE)
        sites = np.unique(np.concatenate([part.sites for part in self._bench.parts]))
        near = geometry.qubits_of(geometry.nearest(sites, geometry.sizes[sites].sum() + 8))
        self._strength = strength = geometry.strengths[near].max()
        self.timetabler = Timetabler(dynamics, claim.time, strength)
        longest = limits.LONGEST_ANGLE * effort.scale
        if self.timetabler.angle > longest:
            raise NoForecast(
                f"a forecast needs a shorter time: the time multiplied by the terms on one qubit "
                f"is {self.timetabler.angle:.3g}, past the limit of {longest:g} at this effort"
            )

        # A trial with Strang's formula shows which parts move, and which errs most.
        self._key = 0
        strang = self.timetabler.splitting("Strang")
        steps = self.timetabler.fine_steps(2)
        sitting = self._sitting(strang, steps, workspace)
        readings = self._cover(sitting)
        budget = Budget(self._spare(limits.DRIVER_WORK, workspace))
        cones = Cones(dynamics, claim.time)
        search = drivers.Search(cones, surroundings, self._bench, workspace)
        self.feels_stronger_terms = search.feels_stronger_terms(strength)
        self._bench, self.still_observables = search.with_drivers(readings, sitting, budget)
        self.may_lack_drivers = search.was_cut_short
        self._correlations = Correlations(surroundings, self._bench, cones)
        readings = self._cover(sitting)
        table = _by_part(self._errors(readings, _exact_values(readings)))
        own = self._choose_key(np.abs(table).max(axis=1), sitting)
        error = np.abs(self._totals(table)).max() + self._noise
        self._key_share = error / own
        # Factors that hardly err alone would make every formula look perfect.
        dropped = self._dropped(readings, error, sitting, Budget(), workspace)
        self._hangs_on_correlations = dropped is not None and dropped.scaled(1.0).max() > error
        self._first_readings = readings
        self._look_size = self._affordable_size(self._sitting(strang, steps, workspace))

        self._surroundings = surroundings
        self._watch_outside(dynamics, claim.time)

    def until(self, dynamics: Dynamics, time: float, share: float, workspace: Workspace) -> "Study":
        """Return the study of a run that is no longer, on the same patches.

        It gets a ``share`` of this one's allowances. A drive has other ``dynamics`` for each time.
        """
        other = copy.copy(self)
        other._scale = share * self._scale
        other._known = {}
        other.timetabler = Timetabler(dynamics, time, self._strength)
        other._correlations = Correlations(self._surroundings, self._bench, Cones(dynamics, time))
        other._watch_outside(dynamics, time)
        strang = other.timetabler.splitting("Strang")
        sitting = other._sitting(strang, other.timetabler.fine_steps(2), workspace)
        other._look_size = other._affordable_size(sitting)
        return other

    @property
    def parts(self) -> Sequence[Part]:
        return self._bench.parts

    @property
    def key_window(self) -> Window:
        """The patch of middling size on which formulas are compared."""
        return self._bench.window(self._key, self._look_size)

    @property
    def is_wide(self) -> bool:
        """Whether much of what acts on the observables lies outside even the largest patch."""
        return self._outside.has_much_coupling(limits.MOST_HELD_QUBITS)

    def read(
        self, window: Window, timetable: Timetable, budget: Budget, workspace: Workspace
    ) -> dict[int, Reading]:
        return self._bench.read(window, self.sitting_for(timetable, workspace), budget)

    def sitting_for(self, timetable: Timetable, workspace: Workspace) -> Sitting:
        patch = self._bench.window(self._key, limits.PATCH_SIZES[1]).patch
        in_sector = has_small_sector(timetable.ours.formula, patch, workspace)
        return Sitting(timetable, in_sector, self._known, workspace)

    def look(self, formula: Formula, reps: int, workspace: Workspace) -> Look:
        """Read one patch of middling size."""
        steps = min(reps, self.timetabler.fine_steps(formula.order))
        budget = Budget()
        sitting = self._sitting(formula, steps, workspace)
        size = self._look_size
        if not sitting.in_sector:
            size = min(size, self._affordable_size(sitting))
        error = self._key_share * self._key_error(sitting, size, budget)
        if self._hangs_on_correlations:
            dropped = self._dropped(self._first_readings, error, sitting, budget, workspace)
            if dropped:
                error = max(error, dropped.scaled(1.0).max())
        error *= self._shrinking(formula, steps, reps, workspace, budget)
        return Look(error, budget.spent)

    def levels(self, formula: Formula, reps: int, workspace: Workspace) -> Levels:
        steps = min(reps, self.timetabler.fine_steps(formula.order))
        sitting = self._sitting(formula, steps, workspace)
        readings = self._cover(sitting)
        spins = self._spin_estimate(formula, steps, sitting, workspace) if self.is_wide else None
        sizes: Sequence[int] = limits.PATCH_SIZES[1:]
        if spins and spins.is_faithful:  # No patch could do as well.
            sizes = ()
        found = self._on_patches(readings, sizes, steps, sitting, workspace)
        spins = None
        if found.has_much_coupling:
            spins = self._spin_estimate(formula, steps, sitting, workspace)

        factor = self._shrinking(formula, steps, reps, workspace, Budget())
        cautious = _cautious_shrinking(factor, steps / reps, formula.order)
        if spins:
            spins = spins._replace(errors=cautious * spins.errors + self._noise)
        found = found._replace(spins=spins)
        return self._finished(found, factor, cautious, readings, sitting, workspace)

    def levels_of(self, timetable: Timetable, steps: int, workspace: Workspace) -> Levels:
        """Run a timetable as it is, and on patches alone."""
        sitting = self.sitting_for(timetable, workspace)
        readings = self._cover(sitting)
        found = self._on_patches(readings, limits.PATCH_SIZES[1:], steps, sitting, workspace)
        return self._finished(found, 1.0, 1.0, readings, sitting, workspace)

    def _watch_outside(self, dynamics: Dynamics, time: float) -> None:
        claim = self._claim
        assert claim.state is not None
        self._outside = Outside(self._surroundings, self._bench, self._key, Cones(dynamics, time))
        operators = [each.terms.scaled(each.scale) for each in claim.observables]
        self._spins = Spins(
            Readout(claim.state, operators, self._bench.parts[self._key].qubits),
            Timetabler(dynamics, time, self._strength, by_letter=True),
            floor=self._noise,
            work=self._scale * limits.SPIN_WORK,
        )

    def _on_patches(
        self,
        readings: dict[int, Reading],
        sizes: Sequence[int],
        steps: int,
        sitting: Sitting,
        workspace: Workspace,
    ) -> Levels:
        levels = self._grow(readings, sizes, sitting, workspace)
        has_front = has_much_coupling = False
        if not levels[-1].is_whole:
            has_much_coupling = self.is_wide or self._outside.has_much_coupling(levels[-1].qubits)
            # Patches that agree say nothing of what only the last of them hold.
            first_compared = levels[-RECENT:][0]
            has_front = self._outside.has_front(first_compared.qubits, workspace)
        return Levels(
            times=sitting.timetable.times,
            levels=levels,
            steps=steps,
            has_far_strings=any(not x.is_held.all() and not x.is_whole for x in readings.values()),
            correlations=None,
            has_front=has_front,
            has_much_coupling=has_much_coupling,
            spins=None,
            values=self._values(readings),
        )

    def _finished(
        self,
        found: Levels,
        factor: float,
        cautious: float,
        readings: dict[int, Reading],
        sitting: Sitting,
        workspace: Workspace,
    ) -> Levels:
        """Scale the errors to the steps that were asked for, and add any dropped correlations."""
        levels = [
            each._replace(by_observable=factor * each.by_observable + self._noise)
            for each in found.levels
        ]
        dropped = self._dropped(readings, levels[-1].errors.max(), sitting, Budget(), workspace)
        correlations = dropped.scaled(cautious) if dropped else None
        return found._replace(levels=levels, correlations=correlations)

    def _grow(
        self,
        readings: dict[int, Reading],
        sizes: Sequence[int],
        sitting: Sitting,
        workspace: Workspace,
    ) -> list[Level]:
        """Go on from the smallest patches to larger ones, and update the ``readings``."""
        values = _exact_values(readings)
        errors = _by_part(self._errors(readings, values))
        levels, works = [self._level(readings, errors)], [1.0, 1.0]
        budget = Budget(self._spare(limits.FORECAST_WORK, workspace))
        for size in progress(sizes, "Simulating larger patches"):
            growth = min(max(works[-1] / works[-2], 1.0), _MOST_GROWTH)
            if levels[-1].is_whole or self._agree(levels) or growth * works[-1] > budget.left:
                break
            peaks, before = np.abs(errors).max(axis=1), budget.spent
            order = [k for k in np.argsort(-peaks, kind="stable") if not readings[k].is_whole]
            extra = limits.LEVEL_SHARE * budget.limit
            try:
                finer = self._bench.refine(order, size, sitting, budget, extra)
            except OverBudget:
                break
            works.append(budget.spent - before)
            errors = self._refined(errors, self._errors(finer, values), order)
            readings |= finer
            levels.append(self._level(readings, errors))
        return levels

    def _spare(self, work: float, workspace: Workspace) -> float:
        """Return the allowance of a task that a forecast can do without."""
        return min(self._scale * work, limits.SPARE_SHARE * workspace.left)

    def _spin_estimate(
        self, formula: Formula, steps: int, sitting: Sitting, workspace: Workspace
    ) -> SpinEstimate | None:
        window = self._bench.window(self._key, limits.PATCH_SIZES[limits.TRIAL_SIZE])
        return self._spins.estimate(formula, steps, window, sitting, workspace)

    def _dropped(
        self,
        readings: dict[int, Reading],
        error: float,
        sitting: Sitting,
        budget: Budget,
        workspace: Workspace,
    ) -> Dropped | None:
        """Return the correlations that were left out, unless they are far below ``error``."""
        budget = budget.part(self._scale * limits.FORECAST_WORK)
        return self._correlations.dropped(readings, _NEGLIGIBLE * error, sitting, budget, workspace)

    def _choose_key(self, peaks: Floats, sitting: Sitting) -> float:
        """Take a part that errs much on its own patch, and return that error."""
        own: dict[int, float] = {}
        for number in np.argsort(-peaks, kind="stable")[:_KEYS_TRIED].tolist():
            self._key = number
            own[number] = self._key_error(sitting, limits.PATCH_SIZES[0], Budget())
            if own[number] >= _OWN_SHARE * peaks[number]:
                break
        self._key = max(own, key=own.__getitem__)
        return own[self._key]

    def _sitting(self, formula: Formula, reps: int, workspace: Workspace) -> Sitting:
        if formula.static is not formula:  # A drive's steps are written out, on both sides.
            pay(2 * limits.CUT_LAYER_WORK * reps * len(formula.kernel.all_layers()), workspace)
        return self.sitting_for(self.timetabler.timetable(formula, reps), workspace)

    def _cover(self, sitting: Sitting) -> dict[int, Reading]:
        try:
            return self._bench.cover(sitting, Budget(self._scale * limits.COVER_WORK))
        except OverBudget:
            raise NoForecast(
                "a forecast needs patches that hold the observables and what drives them, but at "
                "this effort those are too many or too large to simulate for so long a time"
            ) from None

    def _errors(self, readings: dict[int, Reading], values: Floats) -> dict[int, Floats]:
        """Return what each part adds to its observable's error. ``values`` are all the parts'."""
        errors = {}
        for number, reading in readings.items():
            errors[number] = reading.error
            if (products := self._bench.parts[number].products) is not None:
                weight = products.weight(reading.is_held, values)
                errors[number] = reading.held_error + weight * reading.error
        return errors

    def _values(self, readings: dict[int, Reading]) -> Floats:
        own = _exact_values(readings)
        values = own.copy()
        for number, reading in readings.items():
            if (products := self._bench.parts[number].products) is not None:
                weight = products.shared_out().weight(reading.is_held, own)
                values[number] = reading.held_exact + weight * reading.exact
        return self._totals(values)

    def _refined(self, errors: Floats, finer: dict[int, Floats], unfinished: list[int]) -> Floats:
        numbers, measured = list(finer), np.array([*finer.values()])
        before, after = np.abs(errors[numbers]).max(axis=1), np.abs(measured).max(axis=1)
        is_telling = before >= 0.1 * before.max()
        ratio = (after[is_telling].sum() + self._noise) / (before[is_telling].sum() + self._noise)
        errors = errors.copy()
        errors[unfinished] *= min(max(ratio, 1 / _MOST_GROWTH), _MOST_GROWTH)
        errors[numbers] = measured
        return errors

    def _level(self, readings: dict[int, Reading], errors: Floats) -> Level:
        qubits = max(each.qubits for each in readings.values())
        is_whole = all(each.is_whole for each in readings.values())
        return Level(qubits, np.abs(self._totals(errors)), is_whole)

    def _totals(self, by_part: Floats) -> Floats:
        """Add up the rows of each observable."""
        totals = np.zeros((len(self._claim.observables), by_part.shape[1]))
        np.add.at(totals, [part.owner for part in self._bench.parts], by_part)
        return totals

    def _agree(self, levels: list[Level]) -> bool:
        if len(levels) < _AGREEING or levels[-1].qubits < _ENOUGH_QUBITS:
            return False
        peaks = [each.errors.max() + self._noise for each in levels[-_AGREEING:]]
        return max(peaks) <= (1 + _AGREEMENT) * min(peaks)

    def _shrinking(
        self, formula: Formula, few: int, reps: int, workspace: Workspace, budget: Budget
    ) -> float:
        """Return the error's change from ``few`` steps to ``reps``, on a small patch."""
        if reps == few:
            return 1.0

        @cache
        def error(steps: int) -> float:
            sitting = self._sitting(formula, steps, workspace)
            return self._key_error(sitting, limits.PATCH_SIZES[0], budget)

        if self._hangs_on_correlations or error(few) <= _JUST_NOISE * self._noise:
            return (few / reps) ** formula.order
        window = self._bench.window(self._key, limits.PATCH_SIZES[0])
        work = self._sitting(formula, few, workspace).work(window)
        multiple = min(int(self._spare(limits.SHRINKING_WORK, workspace) / work), _MEASURED_STEPS)
        if multiple < 2:
            return (few / reps) ** formula.order
        most = min(reps, multiple * few)
        factor = error(most) / error(few)
        if reps == most:
            return factor
        power = min(max(math.log2(error(most // 2) / error(most)), 0.0), formula.order)
        return factor * (most / reps) ** power

    def _key_error(self, sitting: Sitting, size: int, budget: Budget) -> float:
        window = self._bench.window(self._key, size)
        return self._peak(self._bench.read(window, sitting, budget)[self._key]) + self._noise

    def _peak(self, reading: Reading) -> float:
        """Return a part's largest error. A factor's is weighted as if all values were 1."""
        products = self._bench.parts[self._key].products
        weight = (
            1.0 if products is None else np.abs(products.strings.coeffs[~reading.is_held]).sum()
        )
        return float((np.abs(reading.held_error) + weight * np.abs(reading.error)).max())

    def _affordable_size(self, sitting: Sitting) -> int:
        best = limits.PATCH_SIZES[0]
        with suppress(OverBudget):
            for size in limits.PATCH_SIZES:
                window = self._bench.window(self._key, size)
                Budget(self._scale * limits.LOOK_WORK).require(sitting.work(window))
                best = size
                if window.patch.is_whole:
                    break
        return best


def _cautious_shrinking(factor: float, step_ratio: float, order: int) -> float:
    """Return the change in an error that a patch is too unlike to vouch for its own ``factor``.

    It falls no faster than the order says, unless a symmetry removes that order altogether.
    """
    if factor <= _PURE_LAW * step_ratio ** (order + 1):
        return max(factor, step_ratio ** (order + 1))
    return max(factor, step_ratio**order)


def _exact_values(readings: dict[int, Reading]) -> Floats:
    return _by_part({number: reading.exact for number, reading in readings.items()})


def _by_part(rows: dict[int, Floats]) -> Floats:
    return np.array([rows[number] for number in range(len(rows))])
