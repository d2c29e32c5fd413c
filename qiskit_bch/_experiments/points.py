"""What is known of one way to get a point, once its circuits are built and forecast."""

from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._experiments.aims import Aim, Figures
from qiskit_bch._experiments.apparatus import Effect
from qiskit_bch._experiments.menu import Way
from qiskit_bch._experiments.moment import StepCircuit
from qiskit_bch._forecasts.endpoints import EndError


class Measured(NamedTuple):
    circuit: StepCircuit
    effect: Effect


class Chosen(NamedTuple):
    """The errors are by observable. They add by their sizes, with no credit for luck."""

    way: Way
    parts: tuple[Measured, ...]
    forecast: EndError

    @property
    def charges(self) -> Floats:
        return np.array([each.circuit.charge for each in self.parts])

    @property
    def trotter(self) -> Floats:
        return self.forecast.errors + self._sizes @ self.charges

    @property
    def noise(self) -> Floats:
        return self._sizes @ [each.effect.noise for each in self.parts]

    @property
    def spread(self) -> Floats:
        return np.sqrt(self._sizes**2 @ [each.effect.spread**2 for each in self.parts])

    @property
    def noise_doubt(self) -> Floats:
        return self._sizes @ [each.effect.doubt for each in self.parts]

    def figures(self, aim: Aim) -> Figures:
        caution = (self.forecast.margin - 1) * self.forecast.errors + self.noise_doubt
        return Figures(
            np.array(max(each.circuit.cost for each in self.parts), float),
            np.array(len(self.parts), float),
            *map(aim.combined, (self.trotter, self.noise, self.spread, caution)),
        )

    @property
    def _sizes(self) -> Floats:
        return np.abs(self.way.weights)
