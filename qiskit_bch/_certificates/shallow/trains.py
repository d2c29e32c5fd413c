"""An operator on a run of sites, as a tensor train of its Pauli coefficients.

The 2-norm of the coefficients is the Frobenius norm ‖·‖_F / √(2ⁿ). On w sites, the spectral norm is
at most 2^(w/2) times that.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.shallow import limits
from qiskit_bch._certificates.shallow.lines import Gate
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import Budget, OverBudget

IDENTITY = np.eye(4)[0].reshape(1, 4, 1)
# LAPACK's orthogonal factors are far closer than this to isometries, all together.
SAFETY = 1 + 1e-6


class Loss(NamedTuple):
    """Bounds on the norms of what an operator has lost. No conjugation changes them."""

    spectral: float = 0.0
    frobenius: float = 0.0

    @classmethod
    def on(cls, sites: int, frobenius: float) -> "Loss":
        return cls(SAFETY * 2 ** (sites / 2) * frobenius, SAFETY * frobenius)

    def in_norm(self, norm: str) -> float:
        return self.frobenius if norm == "frobenius" else self.spectral

    def plus(self, other: "Loss") -> "Loss":
        return Loss(self.spectral + other.spectral, self.frobenius + other.frobenius)


class Trimming(NamedTuple):
    """A cut may lose about ``accuracy`` in the spectral norm. No train leaves its ``sites``."""

    accuracy: float
    sites: range
    home: int
    budget: Budget


class Train:
    """``cores[k]`` is for the site ``first + k``. All but the first have orthonormal rows.

    Attributes:
        loss: How far it is from the operator that it stands for.
    """

    def __init__(self, cores: Sequence[Floats], first: int, loss: Loss) -> None:
        self.cores = list(cores)
        self.first = first
        self.loss = loss

    @classmethod
    def of_letter(cls, code: int, site: int) -> "Train":
        return cls([np.eye(4)[code].reshape(1, 4, 1)], site, Loss())

    @classmethod
    def compressed(
        cls, cores: Sequence[Floats], first: int, tails: float, trimming: Trimming
    ) -> "Train":
        """Take any cores. Those right of any bond must form a matrix of norm at most ``tails``."""
        train = cls(cores, first, Loss())
        train._sweep_right({}, tails, trimming)
        train._sweep_left(trimming, truncates=True)
        return train

    @classmethod
    def sum_of(cls, a: "Train", b: "Train", trimming: Trimming) -> "Train":
        first = min(a.first, b.first)
        last = max(a.last, b.last)
        pairs = zip(a.widened(first, last).cores, b.widened(first, last).cores, strict=True)
        cores = [_side_by_side(x, y) for x, y in pairs]
        cores[0] = cores[0].sum(axis=0, keepdims=True)
        cores[-1] = cores[-1].sum(axis=2, keepdims=True)
        total = cls.compressed(cores, first, math.sqrt(2), trimming)
        rounding = Loss.on(len(cores), 4 * UNIT_ROUNDOFF * (a.norm + b.norm))
        total.loss = total.loss.plus(a.loss).plus(b.loss).plus(rounding)
        return total

    @property
    def last(self) -> int:
        return self.first + len(self.cores) - 1

    @property
    def norm(self) -> float:
        """The Frobenius norm."""
        return _length(self.cores[0])

    def widened(self, first: int, last: int) -> "Train":
        """Add identities. Moving the norm into a new first core rounds by under 2u of it."""
        cores = [*self.cores, *[IDENTITY] * (last - self.last)]
        if first < self.first:
            cores[0] = cores[0] / (self.norm or 1.0)
            cores[:0] = [self.norm * IDENTITY, *[IDENTITY] * (self.first - first - 1)]
        return Train(cores, first, self.loss)

    def through(self, gates: Mapping[int, Gate], trimming: Trimming) -> "Train":
        """Return it after gates on disjoint bonds, each of which meets one of its sites."""
        train = self.widened(min(self.first, *gates), max(self.last, max(gates) + 1))
        errors = sum(gate.error for gate in gates.values())
        train._lose((errors + 2 * UNIT_ROUNDOFF) * self.norm)
        train._sweep_right(gates, 1.0, trimming)
        train._sweep_left(trimming, truncates=False)
        return train

    def _sweep_right(self, gates: Mapping[int, Gate], tails: float, trimming: Trimming) -> None:
        """Leave all cores but the last with orthonormal columns."""
        cores = self.cores
        for k in range(len(cores) - 1):
            core, following = cores[k], cores[k + 1]
            rows = 4 * len(core)
            if (gate := gates.get(self.first + k)) is None:
                isometry, rest = self._split(core.reshape(rows, -1), None, tails, trimming.budget)
                joined = self._product(rest, following.reshape(len(following), -1), tails)
            else:
                joined = self._product(
                    core.reshape(rows, -1), following.reshape(len(following), -1)
                )
                self._lose(16 * 4 * UNIT_ROUNDOFF * _length(joined))
                joined = (gate.matrix @ joined.reshape(len(core), 16, -1)).reshape(rows, -1)
                isometry, joined = self._split(joined, self._cut(trimming), 1.0, trimming.budget)
            cores[k] = isometry.reshape(len(core), 4, -1)
            cores[k + 1] = joined.reshape(-1, *following.shape[1:])
        while self.last > trimming.home and self._drops(cores[-1], self.last, trimming):
            kept = cores.pop()[:, 0]
            before = cores[-1]
            cores[-1] = self._product(before.reshape(-1, len(kept)), kept).reshape(-1, 4, 1)

    def _sweep_left(self, trimming: Trimming, truncates: bool) -> None:
        cores = self.cores
        cut = self._cut(trimming) if truncates else None
        for k in range(len(cores) - 1, 0, -1):
            core, before = cores[k], cores[k - 1]
            isometry, rest = self._split(core.reshape(len(core), -1).T, cut, 1.0, trimming.budget)
            cores[k] = isometry.T.reshape(-1, *core.shape[1:])
            joined = self._product(before.reshape(-1, len(core)), rest.T)
            cores[k - 1] = joined.reshape(len(before), 4, -1)
        while self.first < trimming.home and self._drops(cores[0], self.first, trimming):
            kept = cores.pop(0)[:, 0]
            self.first += 1
            cores[0] = self._product(kept, cores[0].reshape(kept.size, -1)).reshape(1, 4, -1)

    def _drops(self, end: Floats, site: int, trimming: Trimming) -> bool:
        """Whether the end that holds the norm is to keep only its identity. Count that, if so."""
        size = _length(end[:, 1:])
        if site in trimming.sites and size > self._cut(trimming):
            return False
        self._lose(size)
        return True

    def _split(
        self, matrix: Floats, cut: float | None, tails: float, budget: Budget
    ) -> tuple[Floats, Floats]:
        """Write a matrix as an isometry times the rest. What is left over is measured."""
        per_entry = limits.QR_WORK if cut is None else limits.SVD_WORK
        budget.spend(limits.SPLIT_WORK + matrix.size * per_entry * (min(matrix.shape) + 100))
        if cut is None:
            isometry, rest = np.linalg.qr(matrix)
        else:
            try:
                left, values, right = np.linalg.svd(matrix, full_matrices=False)
            except np.linalg.LinAlgError:
                left, values, right = linalg.svd(matrix, False, lapack_driver="gesvd")
            rank = max(int(np.sum(np.cumsum(values[::-1] ** 2) > cut**2)), 1)
            if rank > limits.MOST_RANK:
                raise OverBudget("the circuit is too deep for its operators to be held")
            isometry, rest = left[:, :rank], values[:rank, None] * right[:rank]
        self._lose(tails * _length(matrix - self._product(isometry, rest, tails)))
        return isometry, rest

    def _product(self, a: Floats, b: Floats, tails: float = 1.0) -> Floats:
        """A sum of k products errs by at most k u times the sum of their sizes."""
        sizes = np.sqrt(np.einsum("ik,ik->k", a, a) * np.einsum("kj,kj->k", b, b))
        self._lose(tails * (len(b) + 1) * UNIT_ROUNDOFF * float(sizes.sum()))
        return a @ b

    def _cut(self, trimming: Trimming) -> float:
        return trimming.accuracy / 2 ** (len(self.cores) / 2)

    def _lose(self, frobenius: float) -> None:
        self.loss = self.loss.plus(Loss.on(len(self.cores), frobenius))


def _side_by_side(a: Floats, b: Floats) -> Floats:
    core = np.zeros((len(a) + len(b), 4, a.shape[2] + b.shape[2]))
    core[: len(a), :, : a.shape[2]] = a
    core[len(a) :, :, a.shape[2] :] = b
    return core


def _length(array: Floats) -> float:
    return float(np.linalg.norm(array))
