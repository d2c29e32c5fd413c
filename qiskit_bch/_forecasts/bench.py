"""Reading the parts of the observables on patches around them."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._forecasts import limits
from qiskit_bch._forecasts.parts import Part, pay
from qiskit_bch._forecasts.patches import Patch, Surroundings
from qiskit_bch._forecasts.timetables import Timetable
from qiskit_bch._forecasts.trials import Trial
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._workspace import Workspace

# A patch also serves the parts that feel its edge at most this much more than its own part does.
_OFF_CENTRE = 1.5
# A part that does not move on its own patch is better read on any where it is this well inside.
_WELL_INSIDE = 0.25


class Reading(NamedTuple):
    """What a patch of ``qubits`` shows of one part, at each time.

    Attributes:
        exact: The part's value.
        error: That of the circuit, less this.
        held_exact: For a factor, the value of its share of the products that ``is_held`` names.
        held_error: The error of that.
        motion: How far any of these values moves, relative to the norm.
    """

    exact: Floats
    error: Floats
    held_exact: Floats
    held_error: Floats
    is_held: np.ndarray
    motion: float
    qubits: int
    is_whole: bool


class Window(NamedTuple):
    """A patch, the parts that it serves, and for each one or two operators on it."""

    patch: Patch
    served: list[int]
    operators: tuple[PauliSum, ...]


class Sitting:
    """One timetable on any number of windows. Its budget counts each distinct trial once.

    What it spends does not depend on what was ``known`` before, so neither does a forecast.
    The call pays only for what is really done, and OutOfWork is raised if it cannot.
    """

    def __init__(
        self,
        timetable: Timetable,
        in_sector: bool,
        known: dict[Hashable, Floats],
        workspace: Workspace,
    ) -> None:
        self.timetable, self.in_sector = timetable, in_sector
        self._known, self._workspace = known, workspace
        self._paid: set[Hashable] = set()

    def values(self, window: Window, budget: Budget) -> tuple[Floats, Floats]:
        """Return the circuit's values and the exact ones. Raises OverBudget before it runs."""
        trials = self._trials(window)
        new = [trial for trial in trials if trial.key not in self._paid]
        budget.spend(limits.PATCH_WORK + sum(trial.work for trial in new))
        pay(limits.PATCH_WORK, self._workspace)
        for trial in new:
            self._paid.add(trial.key)
            if trial.key not in self._known:
                pay(trial.work, self._workspace)
                self._known[trial.key] = trial.values()
        return self.timetable.paired(*(self._known[trial.key] for trial in trials))

    def work(self, window: Window) -> float:
        return sum(trial.work for trial in self._trials(window))

    def cut_timetable(self, window: Window) -> Timetable:
        ours, exact = self._trials(window)
        return self.timetable._replace(ours=ours.side, exact=exact.side)

    def _trials(self, window: Window) -> list[Trial]:
        arguments = window.patch, window.operators, self.in_sector, self._workspace
        return [Trial(side, *arguments) for side in (self.timetable.ours, self.timetable.exact)]


class Bench:
    """The windows of some parts. ``still`` numbers those that do not move on their own."""

    def __init__(
        self, surroundings: Surroundings, parts: Sequence[Part], still: Iterable[int] = ()
    ) -> None:
        self.parts, self._surroundings, self._still = parts, surroundings, set(still)
        self._geometry = surroundings.geometry
        self._windows: dict[tuple[bytes, int], Window] = {}

    def window(self, number: int, size: int) -> Window:
        """Return the window of about ``size`` qubits around a part."""
        sites = self.parts[number].sites
        if (key := (sites.tobytes(), size)) not in self._windows:
            self._windows[key] = self._around(sites, self._sites_around(sites, size))
        return self._windows[key]

    @cached_property
    def smallest_patches(self) -> Indices:
        """Return the qubits of them all."""
        homes = {part.sites.tobytes(): part.sites for part in self.parts}
        sites = [self._sites_around(home, limits.PATCH_SIZES[0]) for home in homes.values()]
        return self._geometry.qubits_of(np.unique(np.concatenate(sites)))

    def window_on(self, sites: Indices, served: list[int]) -> Window:
        patch = Patch(self._surroundings, self._geometry.qubits_of(sites))
        operators = []
        for part in (self.parts[number] for number in served):
            operators.append(patch.operator(part.operator))
            if part.products is not None:
                is_held = patch.holds(part.products.strings)
                operators.append(patch.operator(part.products.shares(is_held)))
        return Window(patch, served, tuple(operators))

    def read(self, window: Window, sitting: Sitting, budget: Budget) -> dict[int, Reading]:
        ours, exact = sitting.values(window, budget)
        norms = np.array([each.one_norm() or 1.0 for each in window.operators])
        errors, motions = ours - exact, np.ptp(np.vstack([ours, exact]), axis=0) / norms
        patch, readings, column = window.patch, {}, 0
        for number in window.served:
            own = last = column
            held_exact = held_error = np.zeros(len(exact))
            is_held = np.zeros(0, bool)
            if (products := self.parts[number].products) is not None:
                last += 1
                held_exact = exact[:, last]
                held_error = errors[:, last]
                is_held = patch.holds(products.strings)
            motion, column = float(motions[[own, last]].max()), last + 1
            readings[number] = Reading(
                exact[:, own],
                errors[:, own],
                held_exact,
                held_error,
                is_held,
                motion,
                len(patch.qubits),
                patch.is_whole,
            )
        return readings

    def cover(self, sitting: Sitting, budget: Budget) -> dict[int, Reading]:
        """Read every part on the smallest patches."""
        readings: dict[int, Reading] = {}
        # Parts on many sites go first, as their patches often serve the smaller ones too.
        for number in np.argsort([-len(part.sites) for part in self.parts], kind="stable").tolist():
            if number not in readings:
                window = self.window(number, limits.PATCH_SIZES[0])
                _keep_the_better(readings, self.read(window, sitting, budget), self._still)
        return readings

    def refine(
        self, numbers: Sequence[int], size: int, sitting: Sitting, budget: Budget, extra: float
    ) -> dict[int, Reading]:
        """Read the first of some parts on a larger patch, and others for ``extra`` work in all."""
        start = budget.spent
        readings = self.read(self.window(numbers[0], size), sitting, budget)
        work = budget.spent - start
        for number in numbers[1:]:
            if budget.spent + work > start + extra:
                break
            if number not in readings:
                try:
                    more = self.read(self.window(number, size), sitting, budget.part(extra))
                except OverBudget:
                    break
                _keep_the_better(readings, more, self._still)
        return readings

    def _sites_around(self, seeds: Indices, size: int) -> Indices:
        held = int(self._geometry.sizes[seeds].sum())
        return self._geometry.nearest(seeds, size + max(held - limits.HELD_QUBITS, 0))

    def _around(self, seeds: Indices, sites: Indices) -> Window:
        exposure, inside = self._geometry.exposure(sites), set(sites.tolist())
        most = _OFF_CENTRE * exposure[seeds].mean()
        served = []
        for number, part in enumerate(self.parts):
            limit = max(most, _WELL_INSIDE) if number in self._still else most
            if inside.issuperset(part.sites.tolist()) and exposure[part.sites].mean() <= limit:
                served.append(number)
        return self.window_on(sites, served)


def _keep_the_better(known: dict[int, Reading], more: dict[int, Reading], still: set[int]) -> None:
    """Keep a part's first reading, unless it is still and the new patch holds what moves it."""
    for number, reading in more.items():
        if number not in known or (number in still and reading.motion > known[number].motion):
            known[number] = reading
