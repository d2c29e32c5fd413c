"""The brackets of patterns, found once and then applied at every place and in every layer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_bch._algebra.pauli.table_kernels import CANCELLED
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._numerics.jit import summing_kernel
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

Codes = NDArray[np.int32]
_at = np.uint64  # Unsigned indices skip a wraparound check, which lets loops be vectorised.


class Links(NamedTuple):
    """Pattern c owns the links ``starts[c]:starts[c + 1]``.

    At place p it anticommutes with the factor's pattern ``partners[k]`` at p + ``shifts[k]``.
    Their bracket is pattern ``products[k]`` // 2 at p + ``moves[k]``, times 2, or -2 if that code
    is odd. Links that are only weighed have no products.
    """

    starts: Indices
    partners: Codes
    shifts: Codes
    products: Codes
    moves: Codes


class Rows(NamedTuple):
    """Pattern c has the coefficients ``values[starts[c]:starts[c + 1]]``, one for each place.

    ``sizes[c]`` bounds their 1-norm. Where it is 0 they are all 0, and their memory is not set.
    """

    starts: Indices
    values: Floats
    sizes: Floats


@summing_kernel
def bracket(links: Links, x: Rows, peaks: Floats, y: Rows, scale: float, out: Rows) -> int:
    """Add ``scale`` [x, y] to ``out``, and count the products. ``peaks`` bound the rows of x."""
    starts, partners, shifts, products, moves = links
    x_starts, x_values, _ = x
    y_starts, y_values, y_sizes = y
    out_starts, out_values, out_sizes = out
    count = 0
    for c in range(len(y_sizes)):
        for k in range(starts[c], starts[c + 1] if y_sizes[c] else 0):
            g = _at(partners[k])
            size = 2 * abs(scale) * peaks[g] * y_sizes[c]
            if size == 0:
                continue
            row, factor = products[k] >> 1, scale * (2 - 4 * (products[k] & 1))
            if out_sizes[row] == 0:
                for place in range(out_starts[row], out_starts[row + 1]):
                    out_values[_at(place)] = 0.0
            out_sizes[row] += size
            first = max(0, -shifts[k])
            end = min(y_starts[c + 1] - y_starts[c], x_starts[g + _at(1)] - x_starts[g] - shifts[k])
            a, b = _at(x_starts[g] + shifts[k] + first), _at(y_starts[c] + first)
            to = _at(out_starts[row] + moves[k] + first)
            for p in range(_at(end - first)):
                out_values[to + p] += factor * x_values[a + p] * y_values[b + p]
            count += end - first + 16
    return count


@summing_kernel
def add(total: Rows, x: Rows, scale: float) -> float:
    """Add ``scale`` x to ``total``, and return the 1-norm of the rounding error.

    The sizes of x are tightened on the way. A row of x that has cancelled is set to zero.
    """
    starts, values, sizes = total
    _, x_values, x_sizes = x
    error = 0.0
    for c in range(len(x_sizes)):
        if x_sizes[c] == 0:
            continue
        first, length, addend, size = _at(starts[c]), _at(starts[c + 1] - starts[c]), 0.0, 0.0
        for p in range(length):
            addend += abs(x_values[first + p])
        if addend <= CANCELLED * x_sizes[c]:
            error, x_sizes[c] = error + abs(scale) * addend, 0.0
            continue
        for p in range(length if sizes[c] == 0 else _at(0)):
            values[first + p] = 0.0
        for p in range(length):
            values[first + p] += scale * x_values[first + p]
            size += abs(values[first + p])
        x_sizes[c], sizes[c] = addend, size
        error += UNIT_ROUNDOFF * (size + 2 * abs(scale) * addend)
    return error


@summing_kernel
def weigh_rows(links: Links, x: Rows, levels: Floats, y: Rows) -> tuple[float, int]:
    """Bound the Σ |y_j| a_j of :func:`weigh`, reading no values of y against a level row of x.

    ``levels`` bounds each row of x, or is negative for a row that is too uneven for that.
    """
    starts, partners, shifts, _, _ = links
    x_starts, x_values, _ = x
    y_starts, y_values, y_sizes = y
    total, count = 0.0, 0
    for c in range(len(y_sizes)):
        for k in range(starts[c], starts[c + 1] if y_sizes[c] else 0):
            g = _at(partners[k])
            count += 4
            if levels[g] >= 0:
                total += levels[g] * y_sizes[c]
                continue
            first = max(0, -shifts[k])
            end = min(y_starts[c + 1] - y_starts[c], x_starts[g + _at(1)] - x_starts[g] - shifts[k])
            a, b = _at(x_starts[g] + shifts[k] + first), _at(y_starts[c] + first)
            for p in range(_at(end - first)):
                total += abs(x_values[a + p] * y_values[b + p])
            count += end - first + 12
    return total, count


@summing_kernel
def weigh(
    links: Links, x: Rows, y: Rows, times: int, squared: bool, scratch: Floats
) -> tuple[float, int]:
    """Return Σ v or Σ v², and the pairs' count, for v = |y_j| a_j^times.

    Here a_j = Σ{|x_i| : i anticommutes with j}. ``scratch`` has room for two rows.
    """
    starts, partners, shifts, _, _ = links
    x_starts, x_values, x_sizes = x
    y_starts, y_values, y_sizes = y
    weights, values = scratch[0], scratch[1]
    total, count = 0.0, 0
    for c in range(len(y_sizes)):
        if y_sizes[c] == 0:
            continue
        length = y_starts[c + 1] - y_starts[c]
        for p in range(_at(length)):
            weights[p], values[p] = 0.0, abs(y_values[_at(y_starts[c]) + p])
        for k in range(starts[c], starts[c + 1]):
            g = _at(partners[k])
            if x_sizes[g]:
                first = max(0, -shifts[k])
                end = min(length, x_starts[g + _at(1)] - x_starts[g] - shifts[k])
                a = _at(x_starts[g] + shifts[k] + first)
                for p in range(_at(end - first)):
                    weights[_at(first) + p] += abs(x_values[a + p])
                count += end - first + 16
        for _time in range(times):
            for p in range(_at(length)):
                values[p] *= weights[p]
        for p in range(_at(length)):
            total += values[p] * (values[p] if squared else 1.0)
    return total, count
