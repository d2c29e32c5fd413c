"""What one site adds to the distance of W = V†U from a multiple of the identity.

For the letters P = X and Z on the site, let D_P = W P W† - P and A_P = -P D_P / 2. Averaging W over
conjugation by P moves it by A_P W. Let K = E (A_X + E_X A_Z), where E_X is that average for X and
E averages over all the sites on the left.
"""

import math
from functools import reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._algebra.small_gates.paulis import LETTER_MATRICES
from qiskit_bch._certificates.shallow import limits
from qiskit_bch._certificates.shallow.trains import SAFETY, Loss, Train
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.work import Budget

Z, X = 1, 2


class Site(NamedTuple):
    """Upper bounds.

    Attributes:
        moved: On ‖A_X‖ + ‖A_Z‖; for the Frobenius norm, on the root of their squares' sum.
        own: On ‖K‖.
        own_at_zeros: On |⟨0…0|K|0…0⟩|.
        lost: How much of ``own`` is the loss of the trains.
        span: The sites of the trains, from this one.
    """

    moved: Loss
    own: Loss
    own_at_zeros: float
    lost: Loss
    span: range


class _Window(NamedTuple):
    """The part of D_P on some sites, as a matrix, and the norms of its other parts."""

    matrix: np.ndarray
    rest: Loss


def site_of(site: int, by_x: Train, by_z: Train, budget: Budget) -> Site:
    """Take W P W† for both letters."""
    first = min(by_x.first, by_z.first)
    last = max(by_x.last, by_z.last)
    trains = {X: by_x.widened(first, last), Z: by_z.widened(first, last)}
    width = limits.DENSE_SITES
    start = max(min(site - (width - 1) // 2, last + 1 - width), first)
    around = range(start, min(start + width, last + 1))
    ahead = range(site, min(site + width, last + 1))
    sweeps = 2 + around[0] - first
    entries = sum(core.size for train in trains.values() for core in train.cores)
    sweep_work = limits.SPLIT_WORK * 2 * (last - first + 1) + 100 * limits.QR_WORK * entries
    budget.spend(sweeps * sweep_work + 3 * (8.0 ** len(around) + 60 * 4 ** len(around)))

    sizes = []
    for letter, train in trains.items():
        window = _window(train, letter, site, around, is_left_averaged=False)
        sizes.append(_norms(window.matrix).plus(window.rest).plus(train.loss))
    moved = Loss(
        sum(each.spectral for each in sizes) / 2, math.hypot(*(x.frobenius for x in sizes)) / 2
    )

    windows = {letter: _window(x, letter, site, ahead, True) for letter, x in trains.items()}
    a_x, a_z = (-_times_letter(letter, windows[letter].matrix) / 2 for letter in (X, Z))
    own = a_x + (a_z + _times_letter(X, _times_letter(X, a_z).T).T) / 2
    lost = _halved(by_x.loss.plus(by_z.loss))
    rest = _halved(windows[X].rest.plus(windows[Z].rest)).plus(lost)
    at_zeros = abs(own[0, 0]) * SAFETY + rest.spectral
    return Site(moved, _norms(own).plus(rest), at_zeros, lost, range(first - site, last - site + 1))


def _window(train: Train, letter: int, site: int, sites: range, is_left_averaged: bool) -> _Window:
    """The strings that leave the window are sorted by how far they reach on either side."""
    cores = train.cores
    start, end = sites[0] - train.first, sites[-1] - train.first
    # The identity on all the sites before each core, and after it.
    lefts = list(accumulate((core[:, 0] for core in cores), np.matmul, initial=np.ones((1, 1))))
    backward = (core[:, 0].T for core in reversed(cores))
    rights = list(accumulate(backward, np.matmul, initial=np.ones((1, 1))))[-2::-1]

    coefficients = reduce(_joined, cores[start : end + 1], lefts[start]) @ rights[end].T
    coefficients = coefficients.reshape([4] * len(sites))
    coefficients[tuple(letter if each == site else 0 for each in sites)] -= 1
    rounding = _contraction_rounding(train)
    rest = Loss.on(len(sites), 2 * rounding)
    for first in range(start if is_left_averaged else 0, start + 1):
        held = lefts[first]
        for last in range(first, len(cores)):
            core = cores[last][:, 1:] if last == first < start else cores[last]
            joined = _joined(held, core)
            if last > end or (last == end and first < start):
                strings = (joined[:, 1:] if last > end else joined) @ rights[last].T
                size = float(np.linalg.norm(strings)) + rounding
                rest = rest.plus(Loss.on(last - first + 1, size))
            # An orthogonal factor keeps a small length accurate, as a sum of squares would not.
            held = np.linalg.qr(joined.reshape(-1, core.shape[2]), mode="r")  # type: ignore[assignment]
    return _Window(_matrix(coefficients), rest)


def _joined(left: Floats, right: Floats) -> Floats:
    return np.tensordot(left, right, 1)


def _contraction_rounding(train: Train) -> float:
    """Bound the Frobenius norm that is lost in multiplying out any part of a train.

    That allows for a product, for a QR factorisation and for a change of basis at each core.
    """
    ranks = np.array([len(core) for core in train.cores])
    return float(UNIT_ROUNDOFF * np.sum((ranks + 1) ** 1.5 + 32 * ranks + 16) * (1 + train.norm))


def _matrix(coefficients: Floats) -> np.ndarray:
    """The first site is the left factor."""
    count = coefficients.ndim
    matrix: np.ndarray = coefficients
    for _ in range(count):
        matrix = np.tensordot(matrix, LETTER_MATRICES, (0, 0))
    return matrix.transpose([*range(0, 2 * count, 2), *range(1, 2 * count, 2)]).reshape(
        2**count, -1
    )


def _times_letter(letter: int, matrix: np.ndarray) -> np.ndarray:
    """Multiply from the left, on the first site."""
    return np.asarray(LETTER_MATRICES[letter] @ matrix.reshape(2, -1)).reshape(matrix.shape)


def _norms(matrix: np.ndarray) -> Loss:
    frobenius = float(np.linalg.norm(matrix)) / math.sqrt(len(matrix))
    return Loss(SAFETY * float(np.linalg.norm(matrix, 2)), SAFETY * frobenius)


def _halved(loss: Loss) -> Loss:
    return Loss(loss.spectral / 2, loss.frobenius / 2)
