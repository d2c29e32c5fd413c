"""From a list of operations to its matrix, and back.

An operation is (name, qubits, angle), and one of:

- a rotation exp(-i angle P / 2) on one or two qubits, named by the letters of P;
- a one-qubit Clifford gate, named by its place in ``CLIFFORDS``, with no angle;
- one of the two-qubit Clifford gates ``MOVES``, with no angle. Each is its own inverse.
"""

import cmath
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from qiskit.synthesis import TwoQubitWeylDecomposition

from qiskit_bch._algebra.small_gates.cliffords import clifford_matrix
from qiskit_bch._algebra.small_gates.paulis import PAIR_PAULIS, Matrix, code_of
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

Operation: TypeAlias = tuple[Any, tuple[int, ...], Any]

_NEGLIGIBLE_ANGLE = 2e-15
# Forming a 4 x 4 unitary and multiplying by it, in the spectral norm.
ROUNDING_PER_PRODUCT = 40 * UNIT_ROUNDOFF


def rotations_for(matrix: Matrix) -> list[Operation]:
    """Return rotations whose product is a unitary on one or two qubits, up to a phase."""
    if len(matrix) == 2:
        return _euler_rotations(matrix, 0)
    # Without a fidelity, Qiskit does not round the angles to those of a simpler gate.
    weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    rotations = [
        *_euler_rotations(weyl.K2l, 0),
        *_euler_rotations(weyl.K2r, 1),
        ("XX", (0, 1), -2 * weyl.a),
        ("YY", (0, 1), -2 * weyl.b),
        ("ZZ", (0, 1), -2 * weyl.c),
        *_euler_rotations(weyl.K1l, 0),
        *_euler_rotations(weyl.K1r, 1),
    ]
    return [each for each in rotations if abs(each[2]) > _NEGLIGIBLE_ANGLE]


def product_of(operations: Sequence[Operation]) -> Matrix:
    """Return the 4 x 4 matrix of operations on the qubits 0 and 1."""
    matrix = PAIR_PAULIS[0]
    for name, qubits, angle in operations:
        if angle is None:
            matrix = clifford_matrix(name, qubits) @ matrix
        else:
            turned = PAIR_PAULIS[code_of(name, qubits)] @ matrix
            matrix = math.cos(angle / 2) * matrix - 1j * math.sin(angle / 2) * turned
    return matrix


def _euler_rotations(matrix: Matrix, qubit: int) -> list[Operation]:
    """Return rotations about Z, Y and Z whose product is the matrix, up to a phase."""
    top, bottom = matrix[:, 0] / cmath.sqrt(np.linalg.det(matrix))
    total = -cmath.phase(top)
    difference = cmath.phase(bottom)
    angles = total - difference, 2 * math.atan2(abs(bottom), abs(top)), total + difference
    return [(letter, (qubit,), angle) for letter, angle in zip("ZYZ", angles, strict=True)]
