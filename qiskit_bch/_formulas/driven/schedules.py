"""A schedule as a piecewise polynomial whose distance from the true function is proved.

Time is scaled here, so that the evolution runs over 0 ≤ u ≤ 1.
"""

import heapq
import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import arb
from numpy.polynomial import Legendre, Polynomial, legendre

from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._formulas.driven.enclosures import NOT_REAL, Undefined, ball_arithmetic, taylor
from qiskit_bch._formulas.driven.expressions import BadSchedule, Node

MAX_CELLS = 20_000

_DEGREE = 12
_NARROWEST = 2.0**-50
# Errors relative to the schedule's size: the aim, and what is accepted after MAX_CELLS.
_AIM, _ACCEPTED = 1e-15, 1e-5
_IMAGINARY_NOISE = 1e-13
_TINY, _HUGE = 1e-30, 1e150
# Gauss's rule on these nodes is exact for the square of a polynomial of degree _DEGREE.
_NODES, _WEIGHTS = legendre.leggauss(_DEGREE + 1)
# Roundings in one value: Horner's rule, the place of the node, and the quadrature.
_EVALUATION_ERROR = 8 * _DEGREE * UNIT_ROUNDOFF


class Fit(NamedTuple):
    """A polynomial q on each step, with bounds on how far it is from a schedule f.

    ``coeffs[d, j]`` multiplies y^d, where y runs from -1 to 1 over step j. ``distance`` bounds
    ∫|f - q| du over all steps, and ``drift`` the sum over the steps of |∫(f - q) du|.
    """

    coeffs: Floats
    distance: float
    drift: float


@dataclass(frozen=True, eq=False)
class Schedule:
    """A function f with ∫|f - p| du ≤ ``error``, where p is a polynomial on each cell.

    ``coeffs[d, i]`` multiplies y^d, where y runs from -1 to 1 over the cell between ``edges[i]``
    and ``edges[i + 1]``. ``kinks`` are near the places where f may not be smooth.
    """

    edges: Floats
    coeffs: Floats
    error: float
    kinks: Floats

    @classmethod
    def of(cls, node: Node, time: float) -> "Schedule":
        """Enclose u ↦ node(u time), always halving the cell that errs most."""
        with ball_arithmetic(_DEGREE + 2):
            cells = _cells(node, time)
        cells.sort(key=lambda cell: cell.start)
        coeffs = np.zeros((max(len(cell.coeffs) for cell in cells), len(cells)))
        for index, cell in enumerate(cells):
            coeffs[: len(cell.coeffs), index] = cell.coeffs
        size = np.abs(coeffs).sum(axis=0).max()
        worst = max(cells, key=lambda cell: cell.imaginary)
        if worst.imaginary > _IMAGINARY_NOISE * size + _TINY:
            raise _bad(NOT_REAL, worst.middle * time)
        error = math.fsum(-cell.priority for cell in cells) + worst.imaginary
        if error > _ACCEPTED * size + _TINY:
            raise _bad(f"cannot be bounded with {MAX_CELLS:,} intervals", min(cells).middle * time)
        return cls(
            np.array([*(cell.start for cell in cells), 1.0]),
            coeffs[: 1 + np.flatnonzero(coeffs.any(axis=1)).max(initial=0)],
            error * (1 + 1e-9) + 2 * UNIT_ROUNDOFF * size,
            np.array([cell.middle for cell in cells if cell.is_rough]),
        )

    @property
    def degree(self) -> int:
        """The degree of p if it is one polynomial, or else a high one."""
        return len(self.coeffs) - 1 if len(self.edges) == 2 else _DEGREE

    def size(self) -> float:
        """Return about the root mean square of f."""
        squares = _horner(self.coeffs, _NODES[:, None]) ** 2
        return math.sqrt(_WEIGHTS @ squares @ np.diff(self.edges) / 2)

    def fit(self, steps: Floats, degree: int) -> Fit:
        """Project on the polynomials of ``degree`` between each two of the edges ``steps``."""
        degree, cuts = min(degree, self.degree), np.union1d(steps, self.edges)
        halves = np.diff(cuts) / 2

        def place(edges: Floats) -> tuple[np.ndarray, Floats]:
            owner = np.searchsorted(edges, cuts[:-1], side="right") - 1
            offsets = cuts[:-1] - edges[owner] + halves * (1 + _NODES[:, None])
            return owner, offsets * (2 / np.diff(edges))[owner] - 1

        (cell, in_cell), (step, in_step) = place(self.edges), place(steps)
        values = _horner(self.coeffs[:, cell], in_cell)

        def integrals(integrand: Floats) -> Floats:
            return np.bincount(step, _WEIGHTS @ integrand * halves)

        basis = _legendre_basis(degree)
        moments = [(2 * k + 1) * integrals(values * _horner(p, in_step)) for k, p in basis.items()]
        coeffs = np.zeros((degree + 1, len(steps) - 1))
        for polynomial, moment in zip(basis.values(), moments, strict=True):
            coeffs[: len(polynomial)] += np.outer(polynomial, moment / np.diff(steps))

        # By Cauchy and Schwarz, ∫|r| ≤ √(length ∫r²) on each piece.
        residual = values - _horner(coeffs[:, step], in_step)
        distance = float(halves @ np.sqrt(2 * _WEIGHTS @ residual**2))
        drift = float(np.abs(integrals(residual)).sum())
        sizes = np.abs(self.coeffs).sum(axis=0)[cell] + np.abs(coeffs).sum(axis=0)[step]
        slack = self.error + _EVALUATION_ERROR * float(2 * halves @ sizes)
        slack += len(cuts) * UNIT_ROUNDOFF * distance
        return Fit(coeffs, distance + slack, drift + slack)


@cache
def _legendre_basis(degree: int) -> dict[int, Floats]:
    return {k: Legendre.basis(k).convert(kind=Polynomial).coef for k in range(degree + 1)}


def _horner(coeffs: Floats, y: Floats) -> Floats:
    total = coeffs[-1] + 0 * y
    for row in coeffs[-2::-1]:
        total = total * y + row
    return total


class _Cell(NamedTuple):
    """``priority`` is minus a bound on ∫|f - p| du, so that a heap yields the worst cell first."""

    priority: float
    width: float
    start: float
    coeffs: tuple[float, ...] = (0.0,)
    imaginary: float = 0.0
    is_rough: bool = False

    @property
    def middle(self) -> float:
        return self.start + self.width / 2


def _cells(node: Node, time: float) -> list[_Cell]:
    for end in (0.0, time):
        _taylor_at_point(node, arb(end), arb(0))
    heap, finished = [_cell(node, time, 0.0, 1.0)], []
    while heap and len(heap) + len(finished) < MAX_CELLS:
        cells = heap + finished
        size = max(abs(cell.coeffs[0]) for cell in cells)
        if -sum(cell.priority for cell in cells) <= _AIM * size + _TINY:
            break
        for _ in range(1 + len(heap) // 8):  # Adding up the errors after each cut would be slow.
            worst = heapq.heappop(heap)
            if worst.width <= _NARROWEST:
                finished.append(worst)
                continue
            for start in (worst.start, worst.middle):
                heapq.heappush(heap, _cell(node, time, start, worst.width / 2))
    return heap + finished


def _cell(node: Node, time: float, start: float, width: float) -> _Cell:
    """By Taylor's theorem, the terms below degree n err by at most the n-th over the whole cell."""
    unit = arb(time) * width / 2
    middle = arb(time) * start + unit
    at_middle = _taylor_at_point(node, middle, unit)
    try:
        over_cell = taylor(node, middle + unit * arb(0, 1), unit)
    except Undefined as cause:
        if width <= _NARROWEST:
            raise _bad(str(cause), float(middle)) from None
        return _Cell(-math.inf, width, start)
    remainders = [float(ball.abs_upper()) for ball in over_cell[1 : len(at_middle) + 1]]
    choices = [(bound, at_middle[: degree + 1]) for degree, bound in enumerate(remainders)]
    error, balls = min(choices or [(0.0, over_cell[:1])], key=lambda choice: choice[0])
    error += sum(float(ball.real.rad()) + float(ball.imag.rad()) for ball in balls)
    coeffs = tuple(float(ball.real.mid()) for ball in balls)
    if not error + sum(map(abs, coeffs)) < _HUGE:
        if width <= _NARROWEST:
            raise _bad("is too large", float(middle))
        return _Cell(-math.inf, width, start)
    imaginary = sum(abs(float(ball.imag.mid())) for ball in balls)
    return _Cell(-error * width, width, start, coeffs, imaginary, is_rough=not choices)


def _taylor_at_point(node: Node, time: arb, unit: arb) -> list[arb]:
    try:
        balls = taylor(node, time, unit)
    except Undefined as cause:
        raise _bad(str(cause), float(time)) from None
    if not balls[0].abs_upper() < _HUGE:
        raise _bad("is too large", float(time))
    return balls


def _bad(cause: str, time: float) -> BadSchedule:
    return BadSchedule(f"{cause} near time {time:.6g}")
