"""Fusing a block of many rotations into at most three on both qubits, with its error measured."""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.synthesis import TwoQubitWeylDecomposition

from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._targets.device.operations import PAIR_PAULIS, Matrix, Operation
from qiskit_bch._targets.device.translation.blocks import clifford_matrix, code_of

PHASE_UNIT = math.pi / 8  # Clifford gates and rotations have no other determinants.
_LARGEST_MISFIT = 2e-13
_NEGLIGIBLE_ANGLE = 2e-15
# Forming a 4 x 4 unitary and multiplying by it, in the spectral norm.
ROUNDING_PER_PRODUCT = 40 * UNIT_ROUNDOFF


class Fused(NamedTuple):
    """‖exp(i ``phase`` π/8) ``rotations`` - block‖ ≤ ``error``, in the spectral norm."""

    rotations: list[Operation]
    phase: int
    error: float


@lru_cache(maxsize=1 << 12)
def fused(block: tuple[Operation, ...]) -> Fused | None:
    """Return Cartan's decomposition of a block of numeric angles, unless it comes out inexact."""
    matrix = product_of(block)
    try:
        rotations = rotations_for(matrix)
    except QiskitError:
        return None
    product = product_of(rotations)
    phase = round(cmath.phase(np.vdot(product, matrix)) / PHASE_UNIT)
    misfit = float(np.linalg.norm(cmath.exp(1j * phase * PHASE_UNIT) * product - matrix))
    if not misfit <= _LARGEST_MISFIT + UNIT_ROUNDOFF * len(block):
        return None
    products = len(block) + len(rotations) + 1
    return Fused(rotations, phase, misfit + ROUNDING_PER_PRODUCT * products)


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
    total, difference = -cmath.phase(top), cmath.phase(bottom)
    angles = total - difference, 2 * math.atan2(abs(bottom), abs(top)), total + difference
    return [(letter, (qubit,), angle) for letter, angle in zip("ZYZ", angles, strict=True)]
