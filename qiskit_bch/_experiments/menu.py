"""The ways to get one point, each with a rough Trotter error from a small patch."""

import math
from collections import defaultdict
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._experiments.aims import Aim
from qiskit_bch._experiments.moment import Moment
from qiskit_bch._experiments.sums import MOST_CIRCUITS, sums_of
from qiskit_bch._forecasts.endpoints import Endpoint
from qiskit_bch._forecasts.parts import OutOfWork
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._planning.problem import Entry

_FIRST_COUNTS = 4
_COUNTS_IN_A_DOUBLING = 8
_KEPT_ARRANGEMENTS = 3  # Of each method, past the first counts.
_WORTH_A_SUM = 0.7  # Of the error of its deepest circuit alone.
_FAVOURITE_WORK = 4  # Times that for all the others.
_SPURT = 1.25  # The steps of a neighbouring time's winner may have to grow so much.


class Way(NamedTuple):
    """A weighted sum of one formula's circuits, with rising numbers of steps."""

    entry: Entry
    counts: tuple[int, ...]
    weights: tuple[float, ...]
    rough_error: float


class Menu(NamedTuple):
    """The ways to get a point.

    Attributes:
        queue: The entries in the order for the next time: those that got no work here move up.
        is_cut_short: Whether some formula would have gone on with more work.
    """

    ways: list[Way]
    queue: list[Entry]
    is_cut_short: bool


class Allowance(NamedTuple):
    """The work for a menu. The first entry may take ``for_favourite`` besides, or more."""

    work: float
    for_favourite: float


def menu_for(
    moment: Moment,
    entries: list[Entry],
    neighbour: Way | None,
    endpoint: Endpoint,
    aim: Aim,
    allowance: Allowance,
) -> Menu:
    """Give each formula more steps, until it costs more than one that is accurate enough.

    However little work there is, the way that won at a ``neighbour``ing time is tried again.
    """
    ladders = [_Ladder(entry, moment, endpoint, aim) for entry in entries]
    favourite = ladders[0]
    favourite.climb(math.inf, Budget())
    if neighbour is not None:
        ladder = next(each for each in ladders if each.entry is neighbour.entry)
        while ladder.steps < _SPURT * max(neighbour.counts) and ladder.climb(math.inf, Budget()):
            pass
    # Even where noise allows few steps, it must be known what better gates would need.
    budget = Budget(max(_FAVOURITE_WORK * allowance.work, allowance.for_favourite))
    while favourite.climb(favourite.cost_when_accurate, budget):
        pass
    budget = Budget(allowance.work)
    climbing = ladders[1:]
    while climbing:
        still_climbing = []
        for ladder in climbing:
            if ladder.climb(min(each.cost_when_accurate for each in ladders), budget):
                still_climbing.append(ladder)
        climbing = _best_of_each_method(still_climbing)
    ways = [way for ladder in ladders for way in ladder.ways()]
    if not ways:
        raise OutOfWork
    waiting = sorted(ladders[1:], key=lambda each: bool(each.steps) or not each.is_cut_short)
    queue = [each.entry for each in (favourite, *waiting)]
    return Menu(ways, queue, any(each.is_cut_short for each in ladders))


class _Ladder:
    """One formula's signed errors at rising numbers of steps."""

    def __init__(self, entry: Entry, moment: Moment, endpoint: Endpoint, aim: Aim) -> None:
        self.entry = entry
        self.cost_when_accurate = math.inf
        self.is_cut_short = False
        self._moment = moment
        self._endpoint = endpoint
        self._aim = aim
        self._counts: list[int] = []
        self._errors: list[Floats] = []

    @property
    def steps(self) -> int:
        """The most that it has reached."""
        return max(self._counts, default=0)

    @property
    def cost_of_accuracy(self) -> float:
        """Orders the arrangements of one method, by a power law through the last count."""
        error = float(self._size(self._errors[-1]))
        return (1 + self._gates(self._counts[-1])) * error ** (1 / self.entry.recipe.order)

    def climb(self, most_cost: float, budget: Budget) -> bool:
        """Go on to twice the steps. Return whether it is worth going on again."""
        if self.cost_when_accurate < math.inf:
            return False
        if not budget.left:
            self.is_cut_short = True
            return False
        formula = self._moment.formula(self.entry)
        most_steps = self._moment.target.buildable_steps(formula)
        wanted = self._next_counts()
        counts = list(takewhile(lambda x: x <= most_steps and self._gates(x) <= most_cost, wanted))
        if not counts:
            return False
        try:
            errors = self._endpoint.signed(formula, counts, budget)
        except (OverBudget, OutOfWork):
            self.is_cut_short = True
            return False
        self._counts += counts
        self._errors += list(errors)
        # One error may be small by chance, so all that follow it must be too.
        is_rough = self._size(errors) > self._endpoint.finest_error
        if not is_rough[-1]:
            first = len(counts) - int(np.argmax(np.append(is_rough[::-1], True)))
            self.cost_when_accurate = self._gates(counts[first])
        return counts == wanted and bool(is_rough[-1])

    def ways(self) -> list[Way]:
        if not self._counts:
            return []
        errors = np.array(self._errors)
        alone = self._size(errors)
        pairs = zip(self._counts, alone.tolist(), strict=True)
        ways = [Way(self.entry, (count,), (1.0,), error) for count, error in pairs]
        for circuits in range(2, MOST_CIRCUITS + 1):
            sums = sums_of(self._moment.formula(self.entry), self._counts, circuits)
            sizes = self._size(np.einsum("sc,scto->sto", sums.weights, errors[sums.places]))
            deepest = sums.places[:, -1]
            for place in np.unique(deepest):
                best = int(np.argmin(np.where(deepest == place, sizes, math.inf)))
                if sizes[best] < _WORTH_A_SUM * alone[place]:
                    counts = tuple(self._counts[each] for each in sums.places[best])
                    weights = tuple(sums.weights[best].tolist())
                    ways.append(Way(self.entry, counts, weights, float(sizes[best])))
        return ways

    def _gates(self, steps: int) -> int:
        return self._moment.prices.gates(self.entry, steps)

    def _next_counts(self) -> list[int]:
        if not self._counts:
            return list(range(1, _FIRST_COUNTS + 1))
        last = self._counts[-1]
        stride = max(last // _COUNTS_IN_A_DOUBLING, 1)
        return list(range(last + stride, 2 * last + 1, stride))

    def _size(self, errors: Floats) -> Floats:
        """The last two axes are the times and the observables."""
        return self._aim.combined(np.abs(errors).max(axis=-2))


def _best_of_each_method(ladders: list[_Ladder]) -> list[_Ladder]:
    by_method: defaultdict[str, list[_Ladder]] = defaultdict(list)
    for ladder in sorted(ladders, key=lambda each: each.cost_of_accuracy):
        by_method[ladder.entry.recipe.method].append(ladder)
    return [x for x in ladders if x in by_method[x.entry.recipe.method][:_KEPT_ARRANGEMENTS]]
