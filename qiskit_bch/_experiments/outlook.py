"""What to expect of every way to get a point, from the few that have been built and forecast."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._experiments.aims import Aim, Figures
from qiskit_bch._experiments.menu import Way
from qiskit_bch._experiments.points import Chosen, Measured
from qiskit_bch._experiments.pricing import PriceList
from qiskit_bch._experiments.sums import MOST_CIRCUITS
from qiskit_bch._planning.problem import Entry

_NOISE_POWER = 0.75  # Of the gates, past the deepest circuit that was built.
_LARGEST_LOGARITHM = 100.0


class Rung(NamedTuple):
    """A circuit, which several ways may share."""

    entry: Entry
    steps: int


class _ByRung(NamedTuple):
    cost: Floats
    noise: Floats
    spread: Floats
    doubt: Floats
    charge: Floats


class Outlook:
    """Ways and rungs go by their numbers.

    Attributes:
        measured: The rungs that have been built.
        known: The ways that have been forecast in full.
    """

    def __init__(
        self,
        ways: Sequence[Way],
        prices: PriceList,
        aim: Aim,
        least_spread: float,
        borrowed: Sequence[Measured],
    ) -> None:
        """Until a circuit with any gates is built, ``borrowed`` ones show what gates do."""
        self.ways = ways
        self.rungs: list[Rung] = []
        self.measured: dict[int, Measured] = {}
        self.known: dict[int, Chosen] = {}
        self._aim = aim
        self._least_spread = least_spread
        self._borrowed = borrowed
        self._rough = np.array([way.rough_error for way in ways])

        # Each way is a row of rungs, filled up with its first at no weight.
        numbers: dict[tuple[int, int], int] = {}
        self._rows = np.zeros((len(ways), MOST_CIRCUITS), np.int64)
        self._weights = np.zeros(self._rows.shape)
        for row, way in enumerate(ways):
            for column, steps in enumerate(way.counts):
                if (id(way.entry), steps) not in numbers:
                    numbers[id(way.entry), steps] = len(self.rungs)
                    self.rungs.append(Rung(way.entry, steps))
                self._rows[row, column] = numbers[id(way.entry), steps]
            self._rows[row, len(way.counts) :] = self._rows[row, 0]
            self._weights[row, : len(way.counts)] = np.abs(way.weights)
        self._gates = np.array([prices.gates(*rung) for rung in self.rungs], float)

    @property
    def witnesses(self) -> list[Measured]:
        """The circuits from which the noise of others is foreseen."""
        own = list(self.measured.values())
        return own if any(each.circuit.cost for each in own) else [*own, *self._borrowed]

    @property
    def is_built(self) -> np.ndarray:
        """For each way, whether all its rungs are."""
        return np.asarray(np.isin(self._rows, list(self.measured)).all(axis=1))

    def rungs_of(self, way: int) -> list[int]:
        return list(self._rows[way, : len(self.ways[way].counts)].tolist())

    def learn(self, rung: int, measured: Measured) -> None:
        self.measured[rung] = measured
        self._gates[rung] = measured.circuit.cost

    def figures(self, hope: float = 1.0, trotter_hope: float = 1.0) -> Figures:
        """What is only foreseen may be so many times too high."""
        rungs = self._foreseen(self._gates, hope)
        for number, (circuit, effect) in self.measured.items():
            rungs.cost[number] = circuit.cost
            rungs.charge[number] = circuit.charge
            rungs.noise[number] = self._aim.combined(effect.noise)
            rungs.spread[number] = self._aim.combined(effect.spread)
            rungs.doubt[number] = self._aim.combined(effect.doubt)
        figures = self._by_way(rungs, trotter_hope)
        for way, chosen in self.known.items():
            for column, figure in zip(figures, chosen.figures(self._aim), strict=True):
                column[way] = figure
        return figures

    def with_better_gates(self, factor: float) -> Figures:
        """Gates that err some times less count as so many times fewer."""
        rungs = self._foreseen(self._gates / factor)
        without_gates = self._foreseen(np.zeros(1)).noise  # That of one-qubit gates falls too.
        return self._by_way(rungs._replace(noise=rungs.noise - (1 - 1 / factor) * without_gates))

    def _foreseen(self, gates: Floats, hope: float = 1.0) -> _ByRung:
        witnesses = sorted(self.witnesses, key=lambda each: each.circuit.cost)
        seen = np.array([each.circuit.cost for each in witnesses], float)
        noises = np.array([self._aim.combined(each.effect.noise) for each in witnesses])
        spreads = np.array([self._aim.combined(each.effect.spread) for each in witnesses])
        return _ByRung(
            cost=gates / math.sqrt(hope),
            noise=_noise_at(gates, seen, noises) / hope,
            spread=_spread_at(gates, seen, spreads, self._least_spread),
            doubt=np.zeros(len(gates)),
            charge=np.zeros(len(gates)),
        )

    def _by_way(self, rungs: _ByRung, trotter_hope: float = 1.0) -> Figures:
        """Larger patches change the errors of all ways in much the same proportion."""

        def weighted(by_rung: Floats) -> Floats:
            return self._weights * by_rung[self._rows]

        ratios = [
            float(self._aim.combined(chosen.forecast.errors)) / self._rough[way]
            for way, chosen in self.known.items()
            if self._rough[way]
        ]
        errors = self._rough * statistics.median_low(ratios or [1.0]) / trotter_hope
        margin = statistics.median_low([x.forecast.margin for x in self.known.values()] or [1.0])
        return Figures(
            cost=rungs.cost[self._rows].max(axis=1),
            circuits=np.count_nonzero(self._weights, axis=1).astype(float),
            trotter=errors + weighted(rungs.charge).sum(axis=1),
            noise=weighted(rungs.noise).sum(axis=1),
            spread=np.linalg.norm(weighted(rungs.spread), axis=1),
            caution=(margin - 1) * errors + weighted(rungs.doubt).sum(axis=1),
        )


def _noise_at(gates: Floats, seen: Floats, noises: Floats) -> Floats:
    """It grows from nothing, ever more slowly. Where it is seen to fall again, that is luck."""
    places = np.append(0.0, seen)
    rising = np.maximum.accumulate(np.append(0.0, noises))
    beyond = np.maximum(gates / max(places[-1], 1.0), 1.0) ** _NOISE_POWER
    return np.interp(gates, places, rising) * beyond


def _spread_at(gates: Floats, seen: Floats, spreads: Floats, least: float) -> Floats:
    """Its logarithm is about a straight line in the gates. That is level but for cancellation."""
    if not len(seen):
        return np.full(len(gates), least)
    logarithms = np.log(spreads)
    slope = 0.0
    if seen[-1] > seen[0]:
        slope = max(logarithms[-1] - logarithms[0], 0.0) / (seen[-1] - seen[0])
    foreseen = logarithms[0] + slope * (gates - seen[0])
    return np.exp(np.clip(foreseen, math.log(least), _LARGEST_LOGARITHM))
