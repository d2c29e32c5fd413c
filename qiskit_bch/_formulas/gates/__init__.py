"""Exact circuits for Pauli rotations, in CX and one-qubit gates.

Rotations keep their own angles, and every other gate is a Clifford gate. So nothing is rounded or
approximated, angles may be symbolic, and no global phase arises.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

from qiskit_bch._formulas.gates.blocks import block_gates, commuting_blocks
from qiskit_bch._formulas.gates.frames import MAX_QUBITS, framed, sweeps_of
from qiskit_bch._formulas.gates.gate import Gate, turn
from qiskit_bch._formulas.gates.strings import fountains, ladders
from qiskit_bch._formulas.rotations import Label, Rotation

_MAX_FRAMED_ROTATIONS = 200_000


def gates_of(rotations: Sequence[Rotation], fountain: bool) -> list[Gate]:
    """Return gates whose product is that of the rotations, none of which may be the identity.

    With ``fountain``, a sweep over many wide strings shares one frame if that takes fewer CX.
    """
    width = 1 + max((max(qubits) for _, qubits, _ in rotations), default=0) if fountain else 0
    if not 2 < width <= MAX_QUBITS or len(rotations) > _MAX_FRAMED_ROTATIONS:
        return _one_by_one(rotations, fountain)
    sweeps = list(sweeps_of(rotations, width))
    if not any(_is_dense(sweep, width) for sweep in sweeps):
        return _one_by_one(rotations, fountain)
    gates: list[Gate] = []
    for sweep in sweeps:
        is_shorter = _frame_is_shorter(tuple((p, tuple(q)) for p, q, _ in sweep), width)
        gates += (is_shorter and framed(sweep, width)) or _one_by_one(sweep, fountain)
    return gates


@lru_cache(maxsize=64)
def _frame_is_shorter(labels: tuple[Label, ...], width: int) -> bool:
    sweep = [(letters, qubits, 1.0) for letters, qubits in labels]
    shared = framed(sweep, width) if _is_dense(sweep, width) else None
    return shared is not None and _cx_count(shared) < _cx_count(_one_by_one(sweep, True))


def _is_dense(sweep: Sequence[Rotation], width: int) -> bool:
    """Whether there are many wide strings, or more couplings than a lattice has."""
    wide = sum(len(letters) > 2 for letters, _, _ in sweep)
    pairs = {tuple(qubits) for letters, qubits, _ in sweep if len(letters) == 2}
    return wide >= width or len(pairs) > min(4 * width, max(width**2 / 3, width))


def _cx_count(gates: list[Gate]) -> int:
    return sum(gate.name == "cx" for gate in gates)


def _one_by_one(rotations: Sequence[Rotation], fountain: bool) -> list[Gate]:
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
