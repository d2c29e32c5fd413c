"""Formulas for a large diagonal part D and a small rest: Laskar and Robutel's SABA family.

Seen from the frame that turns with D, the rest is a small, quickly varying Hamiltonian. A step
integrates it by Gauss–Legendre quadrature: D runs from node to node, and at each node one sweep
applies the rest with that node's weight. With n nodes, the error that is linear in the rest has
order 2n. Sweeps alternate in direction, which makes the step symmetric.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._formulas.excitations import Parts, parts_of
from qiskit_bch._formulas.formula import Formula, Layer, Step, merged
from qiskit_bch._formulas.splittings import SPLITTINGS


class SabaRecipe(NamedTuple):
    """A step has ``nodes`` sweeps, an even number. Equally spaced, they sit at midpoints.

    Of the groups of terms that flip the same qubits, the ``dropped`` weakest are left out. The
    ``rare`` next weakest are swept only ``rare_nodes`` times in a step. A ``sequence`` puts
    the groups of ``parts_of`` in another order.
    """

    nodes: int = 2
    equally_spaced: bool = False
    dropped: int = 0
    rare: int = 0
    rare_nodes: int = 2
    sequence: tuple[int, ...] = ()

    @property
    def method(self) -> str:
        return f"{'midpoint sweeps' if self.equally_spaced else 'SABA'} {self.nodes}"

    @property
    def order(self) -> int:
        return 2

    @property
    def arrangement(self) -> str:
        rare = f"; {self.rare} weak groups swept {self.rare_nodes} times a step, not {self.nodes}"
        return _arrangement(self) + rare if self.rare else _arrangement(self)

    def build(self, hamiltonian: Hamiltonian) -> Formula:
        return _build(self, hamiltonian)

    def step(self, parts: Parts) -> Step:
        first_common = self.dropped + self.rare
        sweeps = _sweeps(parts.ranked(first_common), self.nodes, self.equally_spaced)
        if rare := parts.ranked(self.dropped, first_common):
            sweeps += _sweeps(rare, self.rare_nodes, self.equally_spaced)
        layers, reached = [], 0.0
        for place, sweep in [*sorted(sweeps, key=lambda each: each[0]), (0.5, [])]:
            if place > reached + 1e-9 and parts.diagonal.size:
                layers.append(Layer.of(parts.diagonal, place - reached))
                reached = place
            layers += sweep
        return Step(merged(layers), symmetric=True)


class SplittingRecipe(NamedTuple):
    """One of the general ``SPLITTINGS``, with the same sweeps and the diagonal at their start."""

    method: str
    dropped: int = 0
    sequence: tuple[int, ...] = ()

    @property
    def order(self) -> int:
        return SPLITTINGS[self.method].order

    @property
    def arrangement(self) -> str:
        return _arrangement(self)

    def build(self, hamiltonian: Hamiltonian) -> Formula:
        return _build(self, hamiltonian)

    def step(self, parts: Parts) -> Step:
        diagonal = [parts.diagonal] if parts.diagonal.size else []
        return SPLITTINGS[self.method].step(diagonal + parts.ranked(self.dropped))


@lru_cache(maxsize=8)  # Qiskit expands one gate several times.
def _build(recipe: SabaRecipe | SplittingRecipe, hamiltonian: Hamiltonian) -> Formula:
    parts = parts_of(hamiltonian)
    step = recipe.step(parts.reordered(recipe.sequence) if recipe.sequence else parts)
    return Formula(
        recipe.method, recipe.order, parts.scale, parts.generator, step, offset=parts.offset
    )


def _arrangement(recipe: SabaRecipe | SplittingRecipe) -> str:
    words = "diagonal, then excitations"
    if recipe.sequence:
        words += " in the device's order"
    if recipe.dropped:
        words += f"; weakest {recipe.dropped} dropped"
    return words


def _sweeps(
    groups: list[PauliSum], nodes: int, equally_spaced: bool
) -> list[tuple[float, list[Layer]]]:
    """Return the sweeps in the first half of a step, each with its place in the step."""
    places, weights = np.polynomial.legendre.leggauss(nodes)
    if equally_spaced:
        places, weights = (2 * np.arange(nodes) + 1) / nodes - 1, np.full(nodes, 2 / nodes)
    return [
        ((places[k] + 1) / 2, [Layer.of(g, weights[k] / 2) for g in groups[:: -1 if k % 2 else 1]])
        for k in range(nodes // 2)
    ]
