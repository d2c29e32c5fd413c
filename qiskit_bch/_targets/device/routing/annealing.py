"""Placing qubits so that those that interact are close, by simulated annealing."""

from collections.abc import Sequence

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._numerics.jit import kernel
from qiskit_bch._targets.device.links import Pair

_COOLING = 0.01  # The last temperature over the first.


def annealed(width: int, pairs: Sequence[Pair], costs: Floats, moves: int, seed: int) -> list[int]:
    """Give each of ``width`` qubits a row of ``costs``, for a low sum of the pairs' entries."""
    ends = np.array([*pairs, *((b, a) for a, b in pairs)], np.int64)
    ends = ends[np.argsort(ends[:, 0], kind="stable")]
    starts = np.searchsorted(ends[:, 0], np.arange(len(costs) + 1))
    generator = np.random.default_rng(seed)
    places = generator.permutation(len(costs))
    temperatures = 0.5 * costs.std() * _COOLING ** np.linspace(0, 1, moves)
    _anneal(
        starts,
        ends[:, 1].copy(),
        np.ascontiguousarray(costs),
        places,
        generator.integers(width, size=moves),
        generator.integers(len(costs), size=moves),
        temperatures * generator.exponential(size=moves),
    )
    return [int(place) for place in places[:width]]


@kernel
def _anneal(
    starts: Indices,
    partners: Indices,
    costs: Floats,
    places: Indices,
    firsts: Indices,
    seconds: Indices,
    thresholds: Floats,
) -> None:
    for move in range(len(firsts)):
        a, b = firsts[move], seconds[move]
        change = 0.0
        for own, other in ((a, b), (b, a)):
            for k in range(starts[own], starts[own + 1]):
                if partners[k] != other:
                    there = places[partners[k]]
                    change += costs[places[other], there] - costs[places[own], there]
        if change < thresholds[move]:
            places[a], places[b] = places[b], places[a]
