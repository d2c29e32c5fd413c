"""Recovering a step from a bare sequence of rotations, as another synthesis emits it."""

import numpy as np

from qiskit_bch._algebra.pauli.flips import run_numbers
from qiskit_bch._algebra.pauli.grouping import earliest_layers
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices, Terms, block_count
from qiskit_bch._formulas.formula import PackedLayers, Step
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

# Two halves whose angles agree this closely are treated as mirror images. The gap is counted.
_SAME = 64 * UNIT_ROUNDOFF
# With so many strings on each block of qubits, finding the fewest layers can take quadratic time.
_CROWDED_STRINGS = 20_000


def step_from_sequence(num_qubits: int, rotations: Terms, span: int, angle_error: float) -> Step:
    """Sort the factors exp(-i τ c_k P_k) into commuting layers, without changing their product.

    ``angle_error`` is how far, relatively, the emitted angles may lie from these.
    """
    rotations = rotations.nonzero()
    strings, coeffs = PauliSum(num_qubits), rotations.coeffs
    ids = strings.add_terms(rotations, 0.0)
    from_start, from_end = _layer_numbers(rotations, strings, ids)
    # Rotations nearer the start can all be commuted to the front, and those nearer the end to the
    # back. Those in the middle commute with each other, so half of each goes either way.
    first_share = np.sign(from_end - from_start) / 2 + 0.5
    first = from_start * strings.size + ids, coeffs * first_share
    last = from_end * strings.size + ids, coeffs * (1 - first_share)
    mass = float(np.abs(coeffs).sum())
    asymmetry = _distance(first, last)
    symmetric = bool(asymmetry <= _SAME * mass and from_start.any())

    keys, places = np.unique(first[0], return_inverse=True)
    totals = np.bincount(places, first[1] if symmetric else coeffs)
    merges = int(np.bincount(places).max(initial=1)) - 1
    layer_of, string_of = np.divmod(keys[totals != 0], max(strings.size, 1))
    terms = strings.terms.take(string_of).with_coeffs(totals[totals != 0].astype(float))
    layers = PackedLayers(num_qubits, terms, layer_of)
    deviation = (angle_error + 2 * merges * UNIT_ROUNDOFF) * mass
    if symmetric:
        deviation += asymmetry
    return Step(layers, symmetric, span, deviation, rotations)


def _layer_numbers(rotations: Terms, strings: PauliSum, ids: Indices) -> tuple[Indices, Indices]:
    """Number layers of commuting rotations, from the start and from the end.

    Commuting rotations as far as they go shows any symmetry. A long list need not be searched so
    if it is plainly symmetric, or plainly not.
    """
    is_mirrored = np.array_equal(ids, ids[::-1])
    if strings.size > _CROWDED_STRINGS * block_count(strings.num_qubits) and (
        is_mirrored or len(ids) == strings.size
    ):
        runs = run_numbers(rotations, strings.num_qubits)
        return runs, runs[-1] - runs
    from_start = earliest_layers(strings, ids)
    if is_mirrored:
        return from_start, from_start[::-1]
    return from_start, earliest_layers(strings, ids[::-1].copy())[::-1]


def sequence_distance(num_qubits: int, a: Terms, b: Terms) -> float:
    """Return the 1-norm by which two sequences differ, once commuting rotations are sorted."""
    strings = PauliSum(num_qubits)
    a, b = a.nonzero(), b.nonzero()
    a_ids, b_ids = strings.add_terms(a, 0.0), strings.add_terms(b, 0.0)
    return _distance(
        (earliest_layers(strings, a_ids) * strings.size + a_ids, a.coeffs),
        (earliest_layers(strings, b_ids) * strings.size + b_ids, b.coeffs),
    )


def _distance(a: tuple[Indices, Floats], b: tuple[Indices, Floats]) -> float:
    keys, places = np.unique(np.concatenate([a[0], b[0]]), return_inverse=True)
    a_totals = np.bincount(places[: len(a[0])], a[1], len(keys))
    b_totals = np.bincount(places[len(a[0]) :], b[1], len(keys))
    return float(np.abs(a_totals - b_totals).sum())
