"""Sorting Pauli strings into groups that commute."""

from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.pair_kernels import (
    BlockIndex,
    find_partners,
    index_by_block,
    partner_scratch,
    swap_halves,
)
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import HALF, Indices, Terms, Words
from qiskit_bch._numerics.jit import kernel, patient_kernel, popcount

_ROWS_PER_CALL = 2048  # Returning to Python now and then lets Ctrl-C through.
# With so many terms on so few qubits, an index by qubits would rule out few partners.
_CROWDED_TERMS, _CROWDED_QUBITS = 4000, 256
_MANY_COMPARISONS = 1e8


class _Indexed(NamedTuple):
    lookup: BlockIndex
    terms: Terms


def commuting_groups(x: PauliSum) -> list[PauliSum]:
    """Split ``x`` into few commuting sums: each term joins the first group that it can."""
    labels, heads, previous = np.full((3, x.size + 1), -1)
    indexed = None if x.is_narrow else _indexed(x)
    for first in range(0, x.size, _ROWS_PER_CALL):
        end = min(first + _ROWS_PER_CALL, x.size)
        if indexed is None:
            _first_fit_narrow(x.terms.words, first, end, labels, heads, previous)
        else:
            _first_fit(indexed.lookup, indexed.terms, first, end, labels)
    return [PauliSum(x.num_qubits, part) for part in x.terms.split(labels[:-1])]


def earliest_layers(strings: PauliSum, sequence: Indices) -> Indices:
    """Give each rotation of a sequence of ``strings`` the first layer that it can commute into.

    The rotations of a layer commute, and the layers' product is the sequence's.
    """
    if strings.size > _CROWDED_TERMS and strings.num_qubits <= _CROWDED_QUBITS:
        return _earliest_crowded_layers(strings, sequence)
    latest, layers = np.full(strings.size, -1), np.empty(len(sequence), np.int64)
    indexed = _indexed(strings)
    for first in range(0, len(sequence), _ROWS_PER_CALL):
        part = slice(first, first + _ROWS_PER_CALL)
        _layer(indexed.lookup, indexed.terms, sequence[part], latest, layers[part])
    return layers


def _indexed(x: PauliSum) -> _Indexed:
    """Where short strings join many pairs of qubits, blocks of one qubit rule out far more."""
    by_block = np.square(np.bincount(x.terms.blocks), dtype=float).sum()
    if by_block > _MANY_COMPARISONS:
        starts, qubits, codes = letters_of(x.terms)
        if np.square(np.bincount(qubits), dtype=float).sum() < by_block / 2:
            bits = codes.astype(np.uint64)
            words = bits >> np.uint64(1) | (bits & np.uint64(1)) << HALF
            terms = Terms(starts, qubits.astype(np.int32), words, x.coeffs)
            return _Indexed(index_by_block(terms, x.num_qubits), terms)
    return _Indexed(x.block_index(), x.terms)


def _earliest_crowded_layers(strings: PauliSum, sequence: Indices) -> Indices:
    layers, heads, previous = np.full((3, len(sequence)), -1)
    words = strings.terms.rows(strings.num_qubits)[sequence]
    for first in range(0, len(sequence), _ROWS_PER_CALL):
        end = min(first + _ROWS_PER_CALL, len(sequence))
        _layer_from_the_top(words, first, end, layers, heads, previous)
    return layers


@kernel
def _layer_from_the_top(
    words: Words, first: int, end: int, layers: Indices, heads: Indices, previous: Indices
) -> None:
    """Let each rotation sink through the layers. Where terms are crowded, it soon stops.

    ``heads`` and ``previous`` chain the members of each layer.
    """
    top = layers[:first].max() if first else -1
    for row in range(first, end):
        below = top
        member = heads[top] if top >= 0 else -1
        while member >= 0:
            crossings = 0
            for block in range(words.shape[1]):
                crossings += popcount(swap_halves(words[row, block]) & words[member, block])
            if crossings & 1:
                break
            member = previous[member]
            if member < 0:
                below -= 1
                member = heads[below] if below >= 0 else -1
        layer = below + 1
        layers[row], previous[row], heads[layer] = layer, heads[layer], row
        top = max(top, layer)


@patient_kernel(lambda index, _, sequence, *__: len(index.owners) * len(sequence) // 4)
def _layer(
    index: BlockIndex, terms: Terms, sequence: Indices, latest: Indices, layers: Indices
) -> None:
    odd, found = partner_scratch(index)
    for position in range(len(sequence)):
        layer = 0
        for k in range(find_partners(index, terms, sequence[position], odd, found)):
            layer = max(layer, latest[found[k]] + 1)
        layers[position] = latest[sequence[position]] = layer


@kernel
def _first_fit(index: BlockIndex, terms: Terms, first: int, end: int, labels: Indices) -> None:
    odd, found = partner_scratch(index)
    barred_for = np.full(len(labels) + 2, -1)  # By label + 1, as unplaced terms have label -1.
    for term in range(first, end):
        for k in range(find_partners(index, terms, term, odd, found)):
            barred_for[labels[found[k]] + 1] = term
        labels[term] = 0
        while barred_for[labels[term] + 1] == term:
            labels[term] += 1


@patient_kernel(lambda _, first, end, *__: end * (end - first) // 4)
def _first_fit_narrow(
    words: Words, first: int, end: int, labels: Indices, heads: Indices, previous: Indices
) -> None:
    """First fit for dense interactions: most groups are ruled out by their first few members.

    ``heads`` and ``previous`` chain the members of each group.
    """
    for term in range(first, end):
        swapped, group = swap_halves(words[term]), 0
        member = heads[0]
        while member >= 0:
            if popcount(swapped & words[member]) & 1:
                group += 1
                member = heads[group]
            else:
                member = previous[member]
        labels[term], previous[term], heads[group] = group, heads[group], term
