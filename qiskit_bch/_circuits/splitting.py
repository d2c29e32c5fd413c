"""Writing a piece of a circuit as Pauli rotations and then a Clifford gate.

How a piece is split is a guess at what its author meant. The distance from the piece to the split
is measured afterwards, so no bound rests on the guess.
"""

import cmath
import math
from collections.abc import Sequence
from enum import Enum, auto
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from qiskit.exceptions import QiskitError
from scipy import linalg

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.small_gates.cliffords import MOVES, SWAP
from qiskit_bch._algebra.small_gates.operations import (
    ROUNDING_PER_PRODUCT,
    Operation,
    product_of,
    rotations_for,
)
from qiskit_bch._algebra.small_gates.paulis import LETTERS, PAIR_PAULIS, Matrix
from qiskit_bch._circuits import spins
from qiskit_bch._circuits.cliffords import Clifford, clifford_near
from qiskit_bch._circuits.pieces import Gate
from qiskit_bch._circuits.spins import NEGLIGIBLE

IDENTITY = np.eye(2, dtype=complex)
_REFINEMENTS, _CONVERGED = 30, 1e-14
_LEAST_TRACE = 3.0  # Of 4. Below it, refining the angles seldom converges.


class Style(Enum):
    """Which gates are taken for Clifford gates."""

    MERGED = auto()  # A run is its nearest Clifford gate, after a small rotation. For compilers.
    BY_ANGLE = auto()  # Each gate is one as a whole, or else is kept. For long steps.
    AS_WRITTEN = auto()  # Rotation gates are kept at any angle. For steps such as rzz(π/2).


class Split(NamedTuple):
    """‖piece - exp(i ``phase``) ``clifford`` ``rotations``‖ ≤ ``error``, in the spectral norm.

    If it ``is_blurred``, the rotations were fitted to a matrix and do not commute. Their angles
    then add up to the piece's generator only to first order.
    """

    rotations: Sequence[Operation]
    clifford: Clifford | None
    phase: float
    error: float
    is_blurred: bool = False
    is_timed: bool = False


def splits_of(gates: tuple[Gate, ...], style: Style) -> list[Split]:
    if style is Style.MERGED and len(gates) > 1:
        return [_merged(gates)]
    return [_alone(gate, style) for gate in gates]


def misfit_of(matrix: Matrix, product: Matrix, factors: int) -> tuple[float, float]:
    """Return φ, and a bound on ‖matrix - exp(iφ) product‖ if both took so many ``factors``."""
    phase = cmath.phase(np.vdot(product, matrix))
    misfit = float(np.linalg.norm(matrix - cmath.exp(1j * phase) * product))
    return phase, misfit + ROUNDING_PER_PRODUCT * (factors + 1)


def pauli_weights(hermitian: Matrix) -> Floats:
    """Return a 4 x 4 matrix's coefficient of each string, by its code."""
    return (PAIR_PAULIS.reshape(16, 16).conj() @ hermitian.ravel()).real / 4


def _alone(gate: Gate, style: Style) -> Split:
    is_single = len(gate.matrix) == 2
    matrix = spins.on_pair(gate.matrix, IDENTITY) if is_single else gate.matrix
    is_small = abs(gate.angle) < math.pi / 4
    if not (gate.axis and (gate.is_timed or is_small or style is Style.AS_WRITTEN)):
        if (clifford := clifford_near(matrix, NEGLIGIBLE)) is not None:
            return _measured((gate,), matrix, [], clifford)
        if is_single and style is Style.MERGED:
            return _merged((gate,))
    if gate.axis:
        rotation = gate.axis, (0,) if is_single else (0, 1), gate.angle
        return Split([rotation], None, gate.phase, gate.error, is_timed=gate.is_timed)
    if is_single:
        return _measured((gate,), matrix, spins.fewest_rotations(gate.matrix), None)
    if abs(np.trace(MOVES[SWAP] @ matrix)) > abs(np.trace(matrix)) + 1:
        swap = clifford_near(MOVES[SWAP].astype(complex), NEGLIGIBLE)
        return _measured((gate,), matrix, _pair_rotations(MOVES[SWAP] @ matrix), swap)
    return _measured((gate,), matrix, _pair_rotations(matrix), None)


def _merged(gates: tuple[Gate, ...]) -> Split:
    matrix = reduce(lambda product, gate: gate.matrix @ product, gates, IDENTITY)
    nearest = spins.nearest_clifford(matrix)
    rotations = spins.fewest_rotations(nearest.conj().T @ matrix)
    clifford = clifford_near(spins.on_pair(nearest, IDENTITY), NEGLIGIBLE)
    return _measured(gates, spins.on_pair(matrix, IDENTITY), rotations, clifford)


def _measured(
    gates: tuple[Gate, ...], matrix: Matrix, rotations: list[Operation], clifford: Clifford | None
) -> Split:
    product = product_of(rotations)
    if clifford is not None:
        product = clifford.matrix @ product
    phase, error = misfit_of(matrix, product, len(gates) + len(rotations))
    error += sum(gate.error for gate in gates)
    return Split(rotations, clifford, phase, error, not _commute(rotations))


def _pair_rotations(matrix: Matrix) -> list[Operation]:
    """Return the terms of a matrix's logarithm if they commute, and otherwise a Strang step.

    The step's angles are refined until its product is the matrix. They then differ from the terms
    only at third order.
    """
    wanted = _logarithm(matrix)
    if _commute(rotations := _rotations_by(wanted)):
        return rotations
    angles = wanted
    for _ in range(_REFINEMENTS if abs(np.trace(matrix)) > _LEAST_TRACE else 0):
        half = _rotations_by(angles / 2, 0.0)
        missing = wanted - _logarithm(product_of(half + half[::-1]))
        if np.abs(missing).max() < _CONVERGED:
            half = _rotations_by(angles / 2)
            return half + half[::-1]
        angles = angles + missing
    try:
        return rotations_for(matrix)
    except QiskitError:
        return rotations  # They miss the matrix, which is charged.


def _logarithm(matrix: Matrix) -> Floats:
    """Return the angles θ_P, with that of the identity 0, of a matrix ∝ exp(-i Σ θ_P P / 2)."""
    triangle, basis = linalg.schur(matrix * cmath.exp(-1j * cmath.phase(np.trace(matrix))))
    angles = pauli_weights(-2 * (basis * np.angle(np.diag(triangle))) @ basis.conj().T)
    angles[0] = 0
    return angles


def _rotations_by(angles: Floats, least: float = NEGLIGIBLE) -> list[Operation]:
    return [
        (LETTERS[code % 4] + LETTERS[code // 4], (0, 1), angle)
        for code, angle in enumerate(angles.tolist())
        if abs(angle) > least
    ]


def _commute(rotations: Sequence[Operation]) -> bool:
    strings = [dict(zip(qubits, letters, strict=True)) for letters, qubits, _ in rotations]
    return not any(
        sum(len({"I", a[qubit], b.get(qubit, "I")}) == 3 for qubit in a) % 2
        for a, b in combinations(strings, 2)
    )
