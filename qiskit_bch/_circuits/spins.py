"""One-qubit unitaries as quaternions: (w, x, y, z) is w - i (x X + y Y + z Z), up to a phase."""

import cmath
import math
from itertools import permutations, product

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.small_gates.operations import Operation
from qiskit_bch._algebra.small_gates.paulis import LETTERS, Matrix

# A smaller angle is taken for noise of the compiler. What is dropped is always charged.
NEGLIGIBLE = 1e-11
_NEAR_THE_POLE = 0.9


def quaternion_of(matrix: Matrix) -> Floats:
    (a, b), (c, d) = matrix.tolist()
    root = cmath.sqrt(a * d - b * c)
    top, bottom = a / root, c / root
    return np.array([top.real, -bottom.imag, bottom.real, -top.imag])


def matrix_of(quaternion: Floats) -> Matrix:
    """Return the unitary of any multiple of a quaternion."""
    w, x, y, z = (quaternion / math.hypot(*quaternion)).tolist()
    return np.array([[complex(w, -z), complex(-y, -x)], [complex(y, -x), complex(w, z)]])


def on_pair(first: Matrix, second: Matrix) -> Matrix:
    """Return the Kronecker product, more quickly than NumPy's general one."""
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(4, 4)


# The 24 Clifford gates, the identity first.
CLIFFORDS = np.array(
    [
        matrix_of(np.array(signs, float))
        for signs in sorted(product((0, 1, -1), repeat=4), key=lambda s: (s.count(0) < 3, -s[0]))
        if np.count_nonzero(signs) in (1, 2, 4) and signs > (0, 0, 0, 0)
    ]
)
_UNITS = [matrix_of(unit) for unit in np.eye(4)]


def _over(clifford: Matrix) -> Floats:
    """Return the linear map from the quaternion of M to that of M K†."""
    images = [unit @ clifford.conj().T for unit in _UNITS]
    return np.array([[np.vdot(unit, image).real / 2 for image in images] for unit in _UNITS])


_OVER_CLIFFORDS = np.array([_over(each) for each in CLIFFORDS])


def over_each_clifford(matrix: Matrix) -> Floats:
    """Return a row for each of the ``CLIFFORDS`` K: the quaternion of M K†."""
    return _OVER_CLIFFORDS @ quaternion_of(matrix)


def nearest_clifford(matrix: Matrix) -> Matrix:
    return CLIFFORDS[np.argmax(np.abs(over_each_clifford(matrix)[:, 0]))]


def fewest_rotations(matrix: Matrix, qubit: int = 0) -> list[Operation]:
    """Return up to three rotations whose product is about the matrix, up to a phase.

    Of the twelve orders of axes, it takes the one with the fewest angles and then the least. That
    finds again the rotations that a compiler has merged, if there were three at most.
    """
    q = quaternion_of(matrix).tolist()
    if q[0] < 0:
        q = [-each for each in q]
    axes = [axis for axis in (1, 2, 3) if 2 * abs(q[axis]) > NEGLIGIBLE]
    if len(axes) <= 1:
        return [(LETTERS[axis], (qubit,), 2 * math.atan2(q[axis], q[0])) for axis in axes]
    options: list[list[Operation]] = [
        [(LETTERS[axis], (qubit,), angle) for axis, angle in option if abs(angle) > NEGLIGIBLE]
        for order in permutations((1, 2, 3))
        for option in _euler_angles(q, *order)
    ]
    return min(options, key=lambda each: (len(each), sum(abs(angle) for *_, angle in each)))


def _euler_angles(q: list[float], i: int, j: int, k: int) -> list[list[tuple[int, float]]]:
    """Return the angles about the axes i, j, i, and unless they are ill-conditioned, i, j, k."""
    handedness = 1 if (j - i) % 3 == 1 else -1
    w, x, y, z = q[0], q[i], q[j], handedness * q[k]
    side = math.copysign(1, y)
    total, difference = math.atan2(x, w), math.atan2(side * z, side * y)
    middle = 2 * math.atan2(side * math.hypot(y, z), math.hypot(w, x))
    options = [[(i, total - difference), (j, middle), (i, total + difference)]]
    if abs(sine := 2 * (w * y - x * z)) < _NEAR_THE_POLE:
        first = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
        last = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        options.append([(i, first), (j, math.asin(sine)), (k, handedness * last)])
    return options
