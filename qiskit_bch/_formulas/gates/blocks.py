"""Rotations on one pair of qubits, as blocks of 2 or 3 CX."""

from collections.abc import Iterator, Sequence

from qiskit_bch._formulas.gates.gate import Gate, apply, turn, undo
from qiskit_bch._formulas.gates.strings import ladders
from qiskit_bch._formulas.rotations import Rotation

# For two letters: the gates that turn them into ±X and ±Z and the third into ±Y, and the signs
# with which X, Y and Z then appear.
_TO_X_AND_Z = {
    "XZ": ((), (1, 1, 1)),
    "ZX": (("h",), (1, -1, 1)),
    "YZ": (("s",), (-1, 1, 1)),
    "XY": (("sx",), (1, -1, 1)),
    "YX": (("h", "s"), (1, 1, 1)),
    "ZY": (("s", "h"), (1, -1, -1)),
}


def commuting_blocks(rotations: Sequence[Rotation]) -> Iterator[list[Rotation]]:
    """Cut into runs on one pair of qubits that differ in both letters, and so commute."""
    block: list[Rotation] = []
    for letters, qubits, angle in rotations:
        if any(q != qubits or p[0] == letters[0] or p[1] == letters[1] for p, q, _ in block):
            yield block
            block = []
        block.append((letters, qubits, angle))
    yield block


def block_gates(block: list[Rotation]) -> list[Gate]:
    """One or two commuting rotations on a pair take 2 CX, and three take 3."""
    (first, (a, b), angle), *rest = block
    if not rest:
        return list(ladders(block))
    (a_gates, a_signs), (b_gates, b_signs) = (_TO_X_AND_Z[first[k] + rest[0][0][k]] for k in (0, 1))
    x_sign, y_sign, z_sign = (p * q for p, q in zip(a_signs, b_signs, strict=True))
    cx = Gate("cx", (a, b))
    # CX turns XX into X_a, ZZ into Z_b, and YY into -X_a Z_b.
    core = [cx, turn("X", a, x_sign * angle), turn("Z", b, z_sign * rest[0][2])]
    if len(rest) == 1:
        core.append(cx)
    else:
        # CZ turns X_a Z_b into X_a. Undoing CZ and CX together is one controlled -iY.
        core += [Gate("h", (b,)), cx, Gate("h", (b,)), turn("X", a, -y_sign * rest[1][2])]
        core += [Gate("sdg", (a,)), Gate("sdg", (b,)), cx, Gate("s", (b,))]
    return [*apply(a_gates, a), *apply(b_gates, b), *core, *undo(a_gates, a), *undo(b_gates, b)]
