"""A uniform field that every layer conserves, such as a chemical potential, is applied once."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.terms import Terms
from qiskit_bch._formulas.rotations import string_bits
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF


class Repeat(NamedTuple):
    """Layers exp(-i Σ c P) of commuting terms c P, and how often they run."""

    layers: list[Terms]
    times: int


def with_field_last(runs: list[Repeat]) -> tuple[list[Repeat], float]:
    """Return runs with the same product, and a bound on the rounding of the field's total angle.

    They change only if the lone Z terms of each layer are a multiple of one sum of Z, and that sum
    commutes with every layer.
    """
    fields, totals, rest = [], [], []
    for layers, times in runs:
        rest.append(Repeat([], times))
        for layer in layers:
            is_field = np.array([letters == "Z" for letters, _ in labels_of(layer)], bool)
            if is_field.any():
                fields.append(layer.take(np.flatnonzero(is_field)))
                totals.append(times * fields[-1].coeffs[0])
                if np.ptp(fields[-1].coeffs):
                    return runs, 0.0
            rest[-1].layers.append(layer.take(np.flatnonzero(~is_field)))
    supports = {frozenset(qubit for _, (qubit,) in labels_of(field)) for field in fields}
    if len(fields) < 2 or len(supports) > 1:
        return runs, 0.0
    (qubits,) = supports
    if not all(_commutes(layer, qubits) for run in rest for layer in run.layers):
        return runs, 0.0
    field = fields[0].with_coeffs(np.full(len(qubits), math.fsum(totals)))
    rounding = 4 * UNIT_ROUNDOFF * len(qubits) * math.fsum(map(abs, totals))
    return [*rest, Repeat([field], 1)], rounding


def _commutes(layer: Terms, field: frozenset[int]) -> bool:
    """Whether the commutator with the field's Σ Z is exactly 0. Z turns X into -Y, and Y into X."""
    commutator = defaultdict(list)
    for (letters, qubits), coeff in zip(labels_of(layer), layer.coeffs.tolist(), strict=True):
        x, z = string_bits(letters, qubits)
        for letter, qubit in zip(letters, qubits, strict=True):
            if letter != "Z" and qubit in field:
                commutator[x, z ^ (1 << qubit)].append(coeff if letter == "Y" else -coeff)
    return not any(map(math.fsum, commutator.values()))
