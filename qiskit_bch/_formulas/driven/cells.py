"""Cutting 0 ≤ u ≤ 1 into cells, on each of which f(u) is provably close to a polynomial."""

import heapq
import math
from typing import NamedTuple

from flint import arb

from qiskit_bch._formulas.driven.enclosures import NOT_REAL, Undefined, ball_arithmetic, taylor
from qiskit_bch._formulas.driven.expressions import BadSchedule, Node
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

MAX_CELLS = 20_000

_NARROWEST = 2.0**-50
# Errors relative to the schedule's size: the aim, and what is accepted after MAX_CELLS.
_AIM, _ACCEPTED = 1e-15, 1e-5
_IMAGINARY_NOISE = 1e-13
_TINY, _HUGE = 1e-30, 1e150


class Cell(NamedTuple):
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


def enclose(node: Node, time: float, degree: int) -> tuple[list[Cell], float]:
    """Return cells in order, with polynomials p of up to ``degree``, and a bound on ∫|f - p| du."""
    with ball_arithmetic(degree + 2):
        cells = sorted(_refined(node, time), key=lambda cell: cell.start)
    size = max(sum(map(abs, cell.coeffs)) for cell in cells)
    worst = max(cells, key=lambda cell: cell.imaginary)
    if worst.imaginary > _IMAGINARY_NOISE * size + _TINY:
        raise _bad(NOT_REAL, worst.middle * time)
    error = math.fsum(-cell.priority for cell in cells) + worst.imaginary
    if error > _ACCEPTED * size + _TINY:
        raise _bad(f"cannot be bounded with {MAX_CELLS:,} intervals", min(cells).middle * time)
    return cells, error * (1 + 1e-9) + 2 * UNIT_ROUNDOFF * size


def _refined(node: Node, time: float) -> list[Cell]:
    """Keep halving the cell that errs most."""
    for end in (0.0, time):
        _taylor_at_point(node, arb(end), arb(0))
    heap = [_cell(node, time, 0.0, 1.0)]
    finished: list[Cell] = []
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


def _cell(node: Node, time: float, start: float, width: float) -> Cell:
    """By Taylor's theorem, the terms below degree n err by at most the n-th over the whole cell."""
    unit = arb(time) * width / 2
    middle = arb(time) * start + unit
    at_middle = _taylor_at_point(node, middle, unit)
    try:
        over_cell = taylor(node, middle + unit * arb(0, 1), unit)
    except Undefined as cause:
        if width <= _NARROWEST:
            raise _bad(str(cause), float(middle)) from None
        return Cell(-math.inf, width, start)
    remainders = [float(ball.abs_upper()) for ball in over_cell[1 : len(at_middle) + 1]]
    choices = [(bound, at_middle[: degree + 1]) for degree, bound in enumerate(remainders)]
    error, balls = min(choices or [(0.0, over_cell[:1])], key=lambda choice: choice[0])
    error += sum(float(ball.real.rad()) + float(ball.imag.rad()) for ball in balls)
    coeffs = tuple(float(ball.real.mid()) for ball in balls)
    if not error + sum(map(abs, coeffs)) < _HUGE:
        if width <= _NARROWEST:
            raise _bad("is too large", float(middle))
        return Cell(-math.inf, width, start)
    imaginary = sum(abs(float(ball.imag.mid())) for ball in balls)
    return Cell(-error * width, width, start, coeffs, imaginary, is_rough=not choices)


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
