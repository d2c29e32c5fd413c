"""Carrying an operator through the exact evolution, and back through a circuit."""

import math
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.shallow.lines import BRACKETS, MEANS, Brickwork, Couplings
from qiskit_bch._certificates.shallow.trains import Loss, Train, Trimming
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

# The most that one Taylor series turns any site. A longer one has large terms of high rank.
_SUBSTEP_ANGLE = 0.7
_MOST_DEGREE = 80


class Carried(NamedTuple):
    """A train, and all the sites and bonds that were consulted on the way."""

    train: Train
    consulted: range

    def moved(self, distance: int) -> "Carried":
        train = Train(self.train.cores, self.train.first + distance, self.train.loss)
        return Carried(
            train, range(self.consulted.start + distance, self.consulted.stop + distance)
        )


def evolved(start: Train, couplings: Couplings, time: float, trimming: Trimming) -> Carried:
    """Return U O U† for U = exp(-iHt), by Taylor series.

    Let T_k be the terms as computed, the last being 0, and e_k = T_k + (i t / k) [H, T_(k-1)].
    Then p(s) = Σ T_k s^k misses its equation by Σ k e_k s^(k-1). The equation keeps every norm that
    is used here, so p(1) errs by at most Σ ‖e_k‖.
    """
    substeps = max(math.ceil(abs(time) * couplings.strength / _SUBSTEP_ANGLE), 1)
    total = start
    first, last = start.first, start.last
    for _ in range(substeps):
        terms = [total]
        for degree in range(1, _MOST_DEGREE + 1):
            first = min(first, terms[-1].first)
            last = max(last, terms[-1].last)
            term = _bracket(terms[-1], couplings, -time / substeps / degree, trimming)
            size = Loss.on(len(term.cores), term.norm)
            if size.spectral <= trimming.accuracy or degree == _MOST_DEGREE:
                kept = terms[-1]
                terms[-1] = Train(kept.cores, kept.first, kept.loss.plus(term.loss).plus(size))
                break
            terms.append(term)
        total = terms.pop()
        while terms:  # From the smallest, whose ranks are then cut the most.
            total = Train.sum_of(total, terms.pop(), trimming)
    return Carried(total, range(first - 1, last + 2))


def through(start: Train, circuit: Brickwork, trimming: Trimming) -> Carried:
    """Return V† O V. Gates that miss the train's sites leave it as it is."""
    train = start
    first, last = start.first, start.last
    layer = math.inf
    while True:
        first = min(first, train.first)
        last = max(last, train.last)
        bonds = range(train.first - 1, train.last + 1)
        earlier = (each for bond in bonds for each in circuit.on(bond) if each < layer)
        if (layer := max(earlier, default=-1)) < 0:
            return Carried(train, range(first - 1, last + 2))
        gates = {bond: circuit.on(bond)[layer] for bond in bonds if layer in circuit.on(bond)}
        train = train.through(gates, trimming)


def _bracket(train: Train, couplings: Couplings, factor: float, trimming: Trimming) -> Train:
    """Return i ``factor`` [H, O]. Its loss is only that of this product, and not the train's own.

    Each bond carries channels: one before a term has acted, one after it, and two for each letter
    with which a coupling begins, by [P ⊗ Q, A ⊗ B] = [P, A] ⊗ {Q, B}/2 + {P, A}/2 ⊗ [Q, B].
    """
    wide = train.widened(train.first - 1, train.last + 1)
    cores = []
    one_norm = 0.0
    before = np.zeros((4, 4))
    for site, core in enumerate(wide.cores, wide.first):
        own = factor * couplings.at(site)
        if site == wide.last:  # That coupling meets only identities.
            own = np.zeros((4, 4))
        one_norm += float(np.abs(own).sum())
        product = np.tensordot(_channels(before, own), core, (3, 1)).transpose(0, 3, 2, 1, 4)
        cores.append(product.reshape(product.shape[0] * len(core), 4, -1))
        before = own
    cores[0] = cores[0][:1]
    cores[-1] = cores[-1][:, :, 1:]
    # On the rest, the channel after a term has norm 1. The others' squares add up to 5 (Σ|c|)².
    tails = math.hypot(1, 3 * one_norm)
    result = Train.compressed(cores, wide.first, tails, trimming)
    rounding = _bracket_rounding(wide, one_norm)
    result.loss = result.loss.plus(Loss.on(len(cores), rounding))
    return result


def _channels(before: Floats, own: Floats) -> Floats:
    """Return a site's maps, by the channels on its left and on its right."""
    ending, beginning = (np.flatnonzero(each[:, 1:].any(axis=1)) for each in (before, own))
    maps = np.zeros((2 + 2 * len(ending), 2 + 2 * len(beginning), 4, 4))
    maps[0, 0] = maps[1, 1] = np.eye(4)
    maps[0, 1] = np.tensordot(own[:, 0], BRACKETS, 1)
    for number, letter in enumerate(beginning, 1):
        maps[0, 2 * number] = BRACKETS[letter]
        maps[0, 2 * number + 1] = MEANS[letter]
    for number, letter in enumerate(ending, 1):
        maps[2 * number, 1] = np.tensordot(before[letter, 1:], MEANS[1:], 1)
        maps[2 * number + 1, 1] = np.tensordot(before[letter, 1:], BRACKETS[1:], 1)
    return maps


def _bracket_rounding(train: Train, one_norm: float) -> float:
    """Only the core at which a term ends is rounded: its coefficient, and sums of 3 products.

    A core with r orthonormal rows has the Frobenius norm √r.
    """
    rank = max(len(core) for core in train.cores)
    return 64 * UNIT_ROUNDOFF * math.sqrt(rank) * one_norm * train.norm
