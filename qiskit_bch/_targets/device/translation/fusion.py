"""Fusing a block of many rotations into at most three on both qubits, with its error measured."""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.exceptions import QiskitError

from qiskit_bch._algebra.small_gates.operations import (
    ROUNDING_PER_PRODUCT,
    Operation,
    product_of,
    rotations_for,
)
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

PHASE_UNIT = math.pi / 8  # Clifford gates and rotations have no other determinants.
_LARGEST_MISFIT = 2e-13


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
