"""What a formula's circuit costs, counted on the gates that the synthesis emits."""

from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.jit import kernel
from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._formulas.controlled import controlled_gates, controlled_rotations
from qiskit_bch._formulas.formula import Formula

COSTS = ("two_qubit_gates", "two_qubit_depth", "rotations")

# Depth is followed gate by gate this far, well past the largest circuit that is ever built.
_FOLLOWED_GATES = 50_000_000


class Cost(NamedTuple):
    """The count asked for. Rotations break ties."""

    amount: int
    rotations: int


def circuit_cost(formula: Formula, reps: int, fountain: bool, measure: str) -> Cost:
    pieces = controlled_rotations(formula, 1 / formula.scale, reps, fountain)
    rotations = sum(len(piece.rotations) * piece.times for piece in pieces)
    if measure == "rotations":
        return Cost(rotations, rotations)
    count, depths = 0, np.zeros(formula.num_qubits, np.int64)
    for piece, times in pieces:
        gates = controlled_gates(piece, fountain, formula.controls)
        pairs = [gate.qubits for gate in gates if gate.name == "cx"]
        if measure == "two_qubit_gates" or not pairs:
            count += len(pairs) * times
            continue
        followed = min(times, 1 + _FOLLOWED_GATES // len(pairs))
        before = int(depths.max())
        _deepen(depths, np.array(pairs, np.int64), followed)
        count += (int(depths.max()) - before) * times // followed
    return Cost(count, rotations)


@kernel
def _deepen(depths: Indices, pairs: Indices, times: int) -> None:
    for _ in range(times):
        for k in range(len(pairs)):
            a, b = pairs[k, 0], pairs[k, 1]
            depths[a] = depths[b] = max(depths[a], depths[b]) + 1
