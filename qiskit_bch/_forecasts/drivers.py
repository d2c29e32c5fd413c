"""Finding what moves an observable that stays still on its own patch.

A front that starts far away, such as a hole or a domain wall, moves an observable only once it
arrives. A patch that lacks it shows no error at all, and would forecast none.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._forecasts import limits
from qiskit_bch._forecasts.bench import Bench, Reading, Sitting
from qiskit_bch._forecasts.cones import Cones
from qiskit_bch._forecasts.outside import Outside
from qiskit_bch._forecasts.parts import NoForecast
from qiskit_bch._forecasts.patches import Surroundings
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._workspace import Workspace

# Motions, relative to the norm: too little to tell much, and none but rounding.
_STILL, _NONE = 0.05, 1e-9
_DRIVEN = 10  # Times the motion on its own patch.
_STRONGER = 4  # Times the terms on any qubit near the observable.


class Search:
    """It ``was_cut_short`` if it could not afford to try all that might move a still part."""

    def __init__(
        self, cones: Cones, surroundings: Surroundings, bench: Bench, workspace: Workspace
    ) -> None:
        self._cones, self._surroundings, self._workspace = cones, surroundings, workspace
        self._bench, self._geometry = bench, surroundings.geometry
        self.was_cut_short = False

    def with_drivers(
        self, readings: dict[int, Reading], sitting: Sitting, budget: Budget
    ) -> tuple[Bench, int]:
        """Return a bench whose patches hold the drivers, and how many observables stay still on it.

        Raises NoForecast if a part does not move, and something out of reach might be the cause.
        """
        parts = list(self._bench.parts)
        still = [k for k, each in readings.items() if each.motion < _STILL and not each.is_whole]
        moving = [k for k in readings if k not in still]
        if not still:
            return self._bench, 0
        is_frozen = max(each.motion for each in readings.values()) < _NONE
        has_products = any(part.products is not None for part in parts)
        if is_frozen and has_products:
            raise NoForecast(
                "a forecast needs a patch that holds the observable, but it is a correlation "
                "between qubits that are too far apart"
            )
        if not moving and has_products and not self._has_front():
            return self._bench, 0  # A patch that joined the factors would be all edge, and costly.
        searches = [[k] for k in self._exposed(still, moving)] if moving else [still]
        for numbers in searches:
            motion = max(readings[k].motion for k in numbers)
            if (way := self._affordable_way(numbers, motion, sitting, budget)) is not None:
                for k in numbers:
                    parts[k] = replace(parts[k], sites=way)
                still = [k for k in still if k not in numbers]
        if not moving:
            return Bench(self._surroundings, parts), 0
        owners = {part.owner for k, part in enumerate(parts) if k not in still}
        return Bench(self._surroundings, parts, still), len({x.owner for x in parts} - owners)

    def feels_stronger_terms(self, strength: float) -> bool:
        """Whether the light cone has a qubit that turns far faster than ``strength``."""
        is_stronger = self._geometry.strengths > _STRONGER * strength
        every = range(len(self._bench.parts))
        return bool(is_stronger.any() and is_stronger[self._cone(every)].any())

    def _has_front(self) -> bool:
        outside = Outside(self._surroundings, self._bench, 0, self._cones)
        return outside.has_front(limits.PATCH_SIZES[0], self._workspace)

    def _exposed(self, still: list[int], moving: list[int]) -> list[int]:
        """Return the still parts that a front could reach without meeting a patch or a moving part.

        Any other front shows its error there first.
        """
        unseen = np.setdiff1d(self._cone(still), self._bench.smallest_patches)
        if len(unseen):
            unseen = np.setdiff1d(unseen, self._cone(moving))
        if not len(unseen):
            return []
        return [k for k in still if np.isin(self._cone([k]), unseen).any()]

    def _affordable_way(
        self, numbers: list[int], motion: float, sitting: Sitting, budget: Budget
    ) -> Indices | None:
        try:
            least = max(_DRIVEN * motion, _NONE)
            return self._ways_to_drivers(numbers, least, sitting, budget)
        except OverBudget:
            if motion >= _NONE:
                self.was_cut_short = True
                return None
            raise NoForecast(
                "a forecast needs a patch that holds what drives the observable, but it does not "
                "move on any patch that can be simulated, and qubits further away can reach it"
            ) from None

    def _ways_to_drivers(
        self, numbers: list[int], least: float, sitting: Sitting, budget: Budget
    ) -> Indices | None:
        """Try thin patches out to each site in the light cone, and join the shortest that move."""
        parts, geometry = self._bench.parts, self._geometry
        home = np.unique(np.concatenate([parts[k].sites for k in numbers]))
        cone = self._cone(numbers)
        unseen = set(geometry.site_of[np.setdiff1d(cone, self._bench.smallest_patches)].tolist())
        ways: list[Indices] = []
        for site in geometry.nearest(home).tolist():
            if site not in unseen:
                continue
            way = geometry.joined([site, *home.tolist()])
            if ways and len(way) > len(ways[0]):
                break
            window = self._bench.window_on(way, numbers)
            readings = self._bench.read(window, sitting, budget)
            if max(each.motion for each in readings.values()) > least:
                ways.append(way)
        return np.unique(np.concatenate(ways)) if ways else None

    def _cone(self, numbers: Iterable[int]) -> Indices:
        operators = (self._bench.parts[k].operator for k in numbers)
        return self._cones.of(operators, limits.CONE_ANGLE, self._workspace)
