"""Weighted sums of circuits with different numbers of steps, in which the leading errors cancel.

With r steps, a formula of order p errs like a/r^p + b/r^(p+1) + ..., and a symmetric one has only
every other power. The weights add up to 1 and remove the first one or two. They are not fitted.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._formulas.formula import Formula

MOST_CIRCUITS = 3
_MOST_WEIGHT = 3.0  # Their 1-norm, which multiplies noise and sampling error.


class Sums(NamedTuple):
    """A row for each sum: the rising ``places`` of its circuits in a list, and their weights."""

    places: Indices
    weights: Floats


def sums_of(formula: Formula, counts: Sequence[int], circuits: int) -> Sums:
    """Return every sum of so many circuits that has small weights. The ``counts`` must rise."""
    gap = 2 if formula.kernel.symmetric else 1
    powers = tuple(formula.order + gap * k for k in range(circuits - 1))
    return _sums(tuple(counts), formula.kernel.span, powers)


@lru_cache(maxsize=64)
def _sums(counts: tuple[int, ...], span: int, powers: tuple[int, ...]) -> Sums:
    size = 1 + len(powers)
    whole_kernels = [place for place, count in enumerate(counts) if count % span == 0]
    places = np.array(list(combinations(whole_kernels, size)), np.int64).reshape(-1, size)
    steps = np.array(counts, float)[places]
    lengths = steps[:, :1] / steps
    equations = np.stack([lengths**power for power in (0, *powers)], axis=1)
    weights = np.linalg.solve(equations, np.eye(size)[0])
    is_small = np.abs(weights).sum(axis=1) <= _MOST_WEIGHT
    return Sums(places[is_small], weights[is_small])
