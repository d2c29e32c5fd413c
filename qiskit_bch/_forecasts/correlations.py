"""Correlations between the factors of a string that no patch holds together.

Their values are multiplied, which is right only while no qubit can reach two of them. After that,
the same factors at a distance that a patch does hold show how much the correlation may err.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of, pack_labels
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._forecasts import limits
from qiskit_bch._forecasts.bench import Bench, Reading, Sitting, Window
from qiskit_bch._forecasts.cones import Cones
from qiskit_bch._forecasts.patches import Surroundings
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._workspace import Workspace


class Pair(NamedTuple):
    """The numbers of two parts that are factors of one string."""

    factor: int
    partner: int


class Dropped(NamedTuple):
    """Correlations that were left out. They would have these ``errors`` at a short distance.

    At their own, they can hardly have grown past ``most``.
    """

    errors: Floats
    most: float

    def scaled(self, factor: float) -> Floats:
        """Return the errors to expect, with steps that change an error by ``factor``."""
        return np.minimum(factor * self.errors, self.most)


class Correlations:
    def __init__(self, surroundings: Surroundings, bench: Bench, cones: Cones) -> None:
        self._geometry, self._state = surroundings.geometry, surroundings.state
        self._bench, self._cones = bench, cones
        self._origins: dict[tuple[int, float], Indices] = {}
        self._labels = {
            number: labels_of(part.operator.terms)[0]
            for number, part in enumerate(bench.parts)
            if part.products is not None
        }

    def dropped(
        self,
        readings: dict[int, Reading],
        negligible: float,
        sitting: Sitting,
        budget: Budget,
        workspace: Workspace,
    ) -> Dropped | None:
        """Return None if what was left out of each observable is ``negligible``."""
        weight, most = self._weight(readings), 1.0
        # Factors that share no qubit down to some angle are correlated by about its square at most.
        while weight * most > negligible:
            angle = math.sqrt(most) / 10
            if pairs := self._linked(readings, angle, workspace):
                return Dropped(weight * self._errors_nearby(pairs, sitting, budget), weight * most)
            most = angle**2
        return None

    def _linked(
        self, readings: dict[int, Reading], angle: float, workspace: Workspace
    ) -> list[Pair]:
        """Return factors that were read apart, though one qubit can turn both by ``angle``.

        One pair stands for all that have the same letters.
        """
        by_letters: dict[tuple[str, ...], Pair] = {}
        for pair in self._read_apart(readings):
            letters = tuple(sorted(self._labels[number][0] for number in pair))
            if letters not in by_letters:
                first, second = (self._origin(number, angle, workspace) for number in pair)
                if np.isin(first, second).any():
                    by_letters[letters] = pair
        return list(by_letters.values())

    def _errors_nearby(self, pairs: list[Pair], sitting: Sitting, budget: Budget) -> Floats:
        """Return the largest error of the pairs' correlations at each time, once they are near."""
        errors = np.zeros(len(sitting.timetable.times))
        for pair in pairs:
            try:
                ours, exact = sitting.values(self._drawn_together(pair), budget)
            except OverBudget:
                continue
            gaps = np.abs(_connected(ours) - _connected(exact))
            errors = np.maximum(errors, gaps.max(axis=1, initial=0))
        return errors

    def _read_apart(self, readings: dict[int, Reading]) -> Iterator[Pair]:
        for number, part in enumerate(self._bench.parts):
            if part.products is not None and not readings[number].is_whole:
                partners = np.unique(part.products.partners[~readings[number].is_held])
                for partner in partners[partners >= 0].tolist():
                    yield Pair(number, partner)

    def _origin(self, number: int, angle: float, workspace: Workspace) -> Indices:
        """Return the qubits that a factor's value depends on, before the state is prepared."""
        if (number, angle) not in self._origins:
            cone = self._cones.of([self._bench.parts[number].operator], angle, workspace)
            self._origins[number, angle] = self._state.around(cone)[0]
        return self._origins[number, angle]

    def _drawn_together(self, pair: Pair) -> Window:
        """Return a window for the factor, then for each copy of its partner and their product.

        The copies lie in the outer half of the factor's patch.
        """
        geometry = self._geometry
        patch = self._bench.window(pair.factor, limits.PATCH_SIZES[limits.TRIAL_SIZE]).patch
        letters, qubits = self._labels[pair.factor]
        moved_letters, far_qubits = self._labels[pair.partner]
        far_site = geometry.qubits_of(geometry.site_of[[far_qubits[0]]])
        places = np.searchsorted(far_site, far_qubits)
        outer = geometry.site_of[patch.qubits[len(patch.qubits) // 2 :]]
        labels = [(letters, qubits, 1.0)]
        for site in np.setdiff1d(outer, geometry.site_of[qubits[0]]):
            if geometry.sizes[site] == len(far_site):
                moved = tuple(geometry.qubits_of(np.array([site]))[places].tolist())
                labels.append((moved_letters, moved, 1.0))
                labels.append((letters + moved_letters, qubits + moved, 1.0))
        width = self._state.num_qubits
        strings = (PauliSum(width, pack_labels([label], width)) for label in labels)
        return Window(patch, [], tuple(map(patch.operator, strings)))

    def _weight(self, readings: dict[int, Reading]) -> float:
        """Return the most that the strings read apart add up to in one observable."""
        weights = np.zeros(1 + max(part.owner for part in self._bench.parts))
        for number, part in enumerate(self._bench.parts):
            if part.products is not None:
                weights[part.owner] += part.products.shares(~readings[number].is_held).one_norm()
        return float(weights.max())


def _connected(values: Floats) -> Floats:
    """Return ⟨AB⟩ - ⟨A⟩⟨B⟩ for each copy B, from the values of a window that is drawn together."""
    return values[:, 2::2] - values[:, :1] * values[:, 1::2]
