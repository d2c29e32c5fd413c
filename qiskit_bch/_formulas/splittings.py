"""Symmetric splittings, as sweeps over the groups that alternate in direction.

A scheme is the weights of the sweeps in the first half of its step; they add up to 1/2.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._formulas.formula import Layer, Step, merged


class Splitting(NamedTuple):
    order: int
    sweeps: tuple[float, ...]

    def step(self, groups: Sequence[PauliSum]) -> Step:
        layers = (
            Layer.of(group, weight)
            for sweep, weight in enumerate(self.sweeps)
            for group in (reversed(groups) if sweep % 2 else groups)
        )
        return Step(merged(layers), symmetric=True)


def suzuki(order: int) -> Splitting:
    sweeps = [0.5, 0.5]
    for reached in range(4, order + 1, 2):
        outer = 1 / (4 - 4 ** (1 / (reached - 1)))
        sweeps = [w * c for w in (outer, outer, 1 - 4 * outer, outer, outer) for c in sweeps]
    return Splitting(order, tuple(sweeps[: len(sweeps) // 2]))


def _from_two_groups(order: int, *weights: float) -> Splitting:
    """Convert the published a₁, b₁, a₂, ... of exp(a₁A) exp(b₁B) exp(a₂A) ...

    Each is the sum of two neighbouring sweeps. The last sweep follows from the total.
    """
    sweeps = list(accumulate(weights, lambda previous, weight: weight - previous))
    return Splitting(order, (*sweeps, 0.5 - sum(sweeps)))


SPLITTINGS = {
    "Strang": suzuki(2),
    "Suzuki 4": suzuki(4),
    "Suzuki 6": suzuki(6),
    # Omelyan, Mryglod and Folk (2002): the optimised leapfrog, and the extended Forest–Ruth scheme.
    "Omelyan 2": _from_two_groups(2, 0.1931833275037836),
    "Omelyan 4": _from_two_groups(
        4, 0.1786178958448091, 0.5 + 0.2123418310626054, -0.06626458266981849
    ),
    # Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002): S6 and S10.
    "Blanes-Moan 4": _from_two_groups(
        4,
        0.0792036964311957,
        0.209515106613362,
        0.353172906049774,
        -0.143851773179818,
        -0.0420650803577195,
    ),
    "Blanes-Moan 6": _from_two_groups(
        6,
        0.0502627644003922,
        0.148816447901042,
        0.413514300428344,
        -0.132385865767784,
        0.0450798897943977,
        0.067307604692185,
        -0.188054853819569,
        0.432666402578175,
        0.541960678450780,
    ),
}
