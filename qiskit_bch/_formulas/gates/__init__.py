"""Exact circuits for Pauli rotations, in CX and one-qubit gates.

Rotations keep their own angles, and every other gate is a Clifford gate. So nothing is rounded or
approximated, angles may be symbolic, and no global phase arises.
"""

from collections.abc import Sequence
from itertools import groupby

from qiskit_bch._formulas.gates.blocks import block_gates, commuting_blocks
from qiskit_bch._formulas.gates.gate import Gate, turn
from qiskit_bch._formulas.gates.strings import fountains, ladders
from qiskit_bch._formulas.rotations import Rotation


def gates_of(rotations: Sequence[Rotation], fountain: bool) -> list[Gate]:
    """Return gates whose product is that of the rotations, none of which may be the identity."""
    gates: list[Gate] = []
    for weight, group in groupby(rotations, lambda rotation: min(len(rotation[0]), 3)):
        run = list(group)
        if weight == 1:
            gates += (turn(letter, qubits[0], angle) for letter, qubits, angle in run)
        elif weight == 2:
            gates += (gate for block in commuting_blocks(run) for gate in block_gates(block))
        else:
            gates += fountains(run) if fountain else ladders(run)
    return gates
