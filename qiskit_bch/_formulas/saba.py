"""Formulas for a large diagonal part D and a small rest: Laskar and Robutel's SABA family.

Seen from the frame that turns with D, the rest is a small, quickly varying Hamiltonian. A step
integrates it by Gauss–Legendre quadrature: D runs from node to node, and at each node one sweep
applies the rest with that node's weight. With n nodes, the error that is linear in the rest has
order 2n. Sweeps alternate in direction, which makes the step symmetric.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import LOW_HALF
from qiskit_bch._formulas.formula import Formula, Layer, Step, merged
from qiskit_bch._formulas.groupings import by_flips


class SabaRecipe(NamedTuple):
    """A step has ``nodes`` sweeps, an even number. Equally spaced, they sit at midpoints.

    Of the groups of terms that flip the same qubits, the ``dropped`` weakest are left out. The
    ``rare`` next weakest are swept only ``rare_nodes`` times in a step.
    """

    nodes: int = 2
    equally_spaced: bool = False
    dropped: int = 0
    rare: int = 0
    rare_nodes: int = 2

    @property
    def method(self) -> str:
        return "alternating sweeps" if self.equally_spaced else f"SABA {self.nodes}"

    @property
    def order(self) -> int:
        return 2

    @property
    def arrangement(self) -> str:
        words = "diagonal outside; by flips"
        if self.rare:
            words += f"; {self.rare} weak groups in {self.rare_nodes} of {self.nodes} sweeps"
        return words + f"; the {self.dropped} weakest dropped" * bool(self.dropped)

    def build(self, hamiltonian: Hamiltonian) -> Formula:
        return _build(self, hamiltonian)


class Parts(NamedTuple):
    """A Hamiltonian in units of ``scale``. Its ``groups`` each flip one set of qubits."""

    scale: float
    offset: float
    generator: PauliSum
    diagonal: PauliSum
    groups: list[PauliSum]

    @property
    def strengths(self) -> np.ndarray:
        return np.array([group.one_norm() / group.size for group in self.groups])


@lru_cache(maxsize=2)
def parts_of(hamiltonian: Hamiltonian) -> Parts:
    traceless, offset = hamiltonian.without_identity()
    scale = traceless.scale()
    generator = traceless.divided_by(scale).generator()
    terms = generator.terms.nonzero()
    flips = terms.sum_per_term((terms.words & LOW_HALF) != 0) > 0
    diagonal, rest = (
        PauliSum(generator.num_qubits, terms.take(np.flatnonzero(mask))) for mask in (~flips, flips)
    )
    return Parts(scale, offset, generator, diagonal, sorted(by_flips(rest), key=_flipped_qubits))


def _flipped_qubits(group: PauliSum) -> list[int]:
    _, qubits, codes = letters_of(group.terms.take(np.zeros(1, np.int64)))
    return list(qubits[codes > 1])


@lru_cache(maxsize=8)  # Qiskit expands one gate several times.
def _build(recipe: SabaRecipe, hamiltonian: Hamiltonian) -> Formula:
    parts = parts_of(hamiltonian)
    ranks = np.argsort(np.argsort(parts.strengths.astype(np.float32), kind="stable"))
    order = range(len(parts.groups))
    first_common = recipe.dropped + recipe.rare
    common = [parts.groups[k] for k in order if ranks[k] >= first_common]
    rare = [parts.groups[k] for k in order if recipe.dropped <= ranks[k] < first_common]
    sweeps = _sweeps(common, recipe.nodes, recipe.equally_spaced)
    sweeps += _sweeps(rare, recipe.rare_nodes, recipe.equally_spaced) if rare else []
    layers, reached = [], 0.0
    for place, sweep in [*sorted(sweeps, key=lambda each: each[0]), (0.5, [])]:
        if place > reached and parts.diagonal.size:
            layers.append(Layer.of(parts.diagonal, place - reached))
        layers += sweep
        reached = place
    step = Step(merged(layers), symmetric=True)
    return Formula(recipe.method, 2, parts.scale, parts.generator, step, offset=parts.offset)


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
