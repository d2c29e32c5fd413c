"""The search for the best way to get one point.

The way that looks best is built, and then forecast in full. Each time, what was found corrects the
outlook of all the others. The search ends when a way that is fully known still looks best.
"""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from qiskit_bch._experiments.aims import OUT_OF_REACH, Aim
from qiskit_bch._experiments.apparatus import Apparatus, Effect
from qiskit_bch._experiments.menu import Allowance, Menu, Way, menu_for
from qiskit_bch._experiments.moment import Moment, StepCircuit
from qiskit_bch._experiments.outlook import Outlook
from qiskit_bch._experiments.points import Chosen, Measured
from qiskit_bch._forecasts.endpoints import Endpoint
from qiskit_bch._forecasts.parts import OutOfWork
from qiskit_bch._planning.problem import Entry

# Shares of the work for a point: for the rough errors, and for the noise of one circuit.
_MENU_SHARE, _NOISE_SHARE = 0.25, 0.06
_FAVOURITE_SHARE = 0.01  # Of the effort's budget, unless that is more than a point has.
_PRUNING_SHARE = 0.05  # Of the error, for gates that are left out.
_HOPES = (1.0, 1.3, 1.8)  # How many times too high an outlook may be. Each has its turn.
_WILD_HOPE = 3.0  # In a large system, most gates may be far from an observable.
_MOST_OVERTIME = 16  # Circuits and forecasts past the work for a point, to meet a tolerance.
_IMPROVEMENTS = (1.2 ** np.arange(1, 80)).tolist()
_CORRECTIONS = 2
_ACCURATE_SHARE = 0.25  # Of the error that is allowed, for the Trotter error.


class PointSearch:
    """The search at one moment.

    Attributes:
        crowding: The variance of a sum of strings, over that of unrelated ones.
        least_spread: That of a single shot, with ideal gates and readout.
    """

    def __init__(
        self,
        moment: Moment,
        entries: list[Entry],
        endpoint: Endpoint,
        apparatus: Apparatus,
        aim: Aim,
        work: float,
        earlier: "PointSearch | None",
    ) -> None:
        """It spends about ``work``, and starts from what an ``earlier`` point's search saw."""
        self._moment = moment
        self._endpoint = endpoint
        self._apparatus = apparatus
        self._aim = aim
        self._work = work
        self._last_call = moment.workspace.spent + work
        self.crowding = endpoint.crowding(moment.formula(entries[0]))
        self.least_spread = float(aim.combined(np.sqrt(apparatus.variances(self.crowding))))
        for_favourite = min(_FAVOURITE_SHARE * moment.workspace.effort.work, work)
        allowance = Allowance(_MENU_SHARE * work, for_favourite)
        queue, neighbour, borrowed = entries, None, []
        if earlier is not None:
            queue, neighbour = earlier.menu.queue, earlier.best.way
            borrowed = earlier._outlook.witnesses
        self.menu: Menu = menu_for(moment, queue, neighbour, endpoint, aim, allowance)
        self._outlook: Outlook = Outlook(
            self.menu.ways, moment.prices, aim, self.least_spread, borrowed
        )

    @cached_property
    def best(self) -> Chosen:
        """The way of the least score, which may still miss a tolerance. Raises OutOfWork."""
        with suppress(OutOfWork):
            self._search()
        if not self._outlook.known:
            raise OutOfWork
        known = self._outlook.known.values()
        return min(known, key=lambda each: float(self._aim.scores(each.figures(self._aim))))

    def improvement_for(self, error: float, shots: float, is_rough: bool = False) -> float:
        """Return about how many times less the gates must err, for so small a total error.

        That is infinite if no way would then do. A rough answer takes no simulation.
        """
        for factor in _IMPROVEMENTS:
            figures = self._outlook.with_better_gates(factor)
            totals = figures.total(shots)
            way = int(np.argmin(totals))
            if totals[way] > error:
                continue
            if is_rough:
                return float(factor)
            # The first way to fit leaves noise little room, so a more accurate one may ask less.
            is_accurate = figures.trotter <= _ACCURATE_SHARE * error
            accurate = int(np.argmin(np.where(is_accurate, totals, np.inf)))
            candidates = {way, accurate} if is_accurate.any() else {way}
            simulated = []
            for each in candidates:
                room = error - float(figures.trotter[each])
                with suppress(OutOfWork):
                    simulated.append(self._simulated(factor, self._outlook.ways[each], room, shots))
            return min(simulated, default=float(factor))
        return math.inf

    @property
    def _is_late(self) -> bool:
        return self._moment.workspace.spent >= self._last_call

    def _search(self) -> None:
        known = self._outlook.known
        overtime = 0
        hopes = _HOPES if self._endpoint.is_exact else (*_HOPES, _WILD_HOPE)
        for hope in hopes:
            while (way := self._next_way(hope)) not in known:
                if known and overtime >= _MOST_OVERTIME:
                    return
                if self._is_late:
                    overtime += 1
                self._advance(way)

    def _next_way(self, hope: float) -> int:
        outlook = self._outlook
        if self._is_late:
            hope = 1.0
        figures = outlook.figures(hope, 1.0 if self._endpoint.is_exact else math.sqrt(hope))
        if figures.cost.any() and not any(each.circuit.cost for each in outlook.witnesses):
            # The cheapest circuit with any gates shows at little cost what each does.
            return int(np.argmin(np.where(figures.cost > 0, figures.cost, np.inf)))
        scores = self._aim.scores(figures)
        is_ready = outlook.is_built & (scores < OUT_OF_REACH)
        if self._is_late and is_ready.any():  # No more is built, unless a tolerance needs it.
            scores = np.where(is_ready, scores, np.inf)
        return int(np.argmin(scores))

    def _advance(self, number: int) -> None:
        """Build the deepest of a way's circuits that is still missing, or else forecast it."""
        outlook = self._outlook
        way = outlook.ways[number]
        rungs = outlook.rungs_of(number)
        if missing := [each for each in rungs if each not in outlook.measured]:
            error = min(outlook.figures().total(self._aim.shots)[number], self._aim.typical_error)
            allowance = _PRUNING_SHARE * error / sum(map(abs, way.weights))
            circuit = self._moment.circuit(way.entry, outlook.rungs[missing[-1]].steps, allowance)
            outlook.learn(missing[-1], Measured(circuit, self._effect(circuit, self._apparatus)))
            return
        formula = self._moment.formula(way.entry)
        forecast = self._endpoint.forecast(formula, way.counts, np.array(way.weights))
        outlook.known[number] = Chosen(way, tuple(outlook.measured[x] for x in rungs), forecast)

    def _effect(self, circuit: StepCircuit, apparatus: Apparatus) -> Effect:
        work = _NOISE_SHARE * self._work
        workspace = self._moment.workspace
        return apparatus.effect(lambda: circuit.prepared, self.crowding, work, workspace)

    def _simulated(self, factor: float, way: Way, room: float, shots: float) -> float:
        """Correct an improvement by simulating the better gates, which must leave so much error."""
        circuits = [self._moment.circuit(way.entry, steps, 0.0) for steps in way.counts]
        sizes = np.abs(way.weights)
        for _ in range(_CORRECTIONS):
            apparatus = self._apparatus.improved(factor)
            effects = [self._effect(each, apparatus) for each in circuits]
            noise = float(self._aim.combined(sizes @ [each.noise for each in effects]))
            spread = self._aim.combined(np.sqrt(sizes**2 @ [x.spread**2 for x in effects]))
            left = room - float(spread) / math.sqrt(shots)
            if not noise or left <= 0:
                break
            factor = max(factor * noise / left, _IMPROVEMENTS[0])
        return factor
