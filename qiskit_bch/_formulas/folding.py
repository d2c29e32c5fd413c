"""Splittings whose groups are bonds together with the fields on their qubits.

On one pair of qubits, with couplings B and fields F along one axis, Euler's angles give

    exp(τ (B + F)) = exp(α(τ)) exp(β(τ)) exp(α(τ)),

where α holds only fields, β only commuting couplings, and both are odd power series. So the fields
take no two-qubit gate, and leave the splitting with fewer groups and a smaller error. The series
are cut past the splitting's order. They are then ordinary layers, whose error is counted in full.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.convert import letters_of
from qiskit_bch._algebra.pauli.grouping import commuting_groups
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, concatenate
from qiskit_bch._formulas.formula import Layer, Step, merged
from qiskit_bch._formulas.splittings import Splitting
from qiskit_bch._series.log_derivative import LogDerivative


class _Block(NamedTuple):
    """The layers α and β of one group."""

    fields: Layer
    couplings: Layer

    def at(self, weight: float) -> "_Block":
        """Return the layers for the step ``weight`` τ."""
        return _Block(
            *(Layer(x.strings, {d: weight**d * c for d, c in x.coeffs.items()}) for x in self)
        )

    def first_half(self) -> list[Layer]:
        return [self.fields, self.couplings.scaled(1 / 2)]


def folded_step(
    splitting: Splitting, generator: PauliSum, groups: Sequence[PauliSum]
) -> tuple[tuple[Layer, ...], Step] | None:
    """Return a frame and a step, or None if folding would cost gates or change nothing.

    ``groups`` are commuting. Their one-qubit terms are shared equally among each qubit's bonds.
    """
    fields = generator.take(np.flatnonzero(generator.terms.weights() == 1)).nonzero()
    bonds = [group.take(np.flatnonzero(group.terms.weights() > 1)) for group in groups]
    bonds = [group for group in bonds if group.size]
    if len(bonds) < 2 or len(commuting_groups(fields)) != 1 or not all(map(_is_matching, bonds)):
        return None
    wholes, blocks = [], []
    for group, share in zip(bonds, _shares(fields, bonds), strict=True):
        own = fields.terms.with_coeffs(share * fields.coeffs).nonzero()
        wholes.append(PauliSum(group.num_qubits, concatenate([group.terms, own])))
        if (block := _euler_angles(wholes[-1], fields, splitting.order + 1)) is None:
            return None
        blocks.append(block)
    if all(len(block.couplings.coeffs) == 1 for block in blocks):
        return None

    # The first and last blocks of the half step are halves of blocks twice as long. Cutting those
    # inside β lets them join up again. At the ends of the circuit, the frame makes up for the cut.
    (start, opening), *inner, (end, closing) = splitting.stages(len(blocks))
    layers = blocks[start].at(2 * opening).first_half()[::-1]
    frame = _frame(wholes[start].scaled(opening), layers, splitting.order)
    for index, weight in inner:
        block = blocks[index].at(weight)
        layers += [*block, block.fields]
    layers += blocks[end].at(2 * closing).first_half()
    return None if frame is None else (frame, Step(merged(layers), symmetric=True))


def _is_matching(group: PauliSum) -> bool:
    """Whether all terms lie on disjoint pairs of qubits."""
    pairs = PauliSum.of(group.num_qubits, group.terms.supports())
    qubits = letters_of(pairs.terms)[1]
    return bool((pairs.terms.weights() == 2).all()) and len(np.unique(qubits)) == len(qubits)


def _shares(fields: PauliSum, bonds: Sequence[PauliSum]) -> Floats:
    """Return each group's share of each field. A qubit with no bond goes to the first group."""
    qubits = letters_of(fields.terms)[1]
    touches = np.array([np.isin(qubits, letters_of(group.terms)[1]) for group in bonds], float)
    touches[0, ~touches.any(axis=0)] = 1
    return touches / touches.sum(axis=0)


def _euler_angles(whole: PauliSum, fields: PauliSum, top_degree: int) -> _Block | None:
    """Find α and β one degree at a time, as the defect of the degrees before."""
    strings = PauliSum.of(whole.num_qubits, fields.terms)  # The couplings follow the fields.
    series: dict[int, PauliSum] = {1: whole}
    for degree in range(3, top_degree + 3, 2):
        block = _as_block(series, strings, fields)
        if degree > top_degree:
            break
        # A symmetric product errs by 2/d of its first half's coefficient of τ^(d-1), times τ^d.
        defect = _defect(whole.scaled(-1 / 2), block.first_half(), degree)
        series[degree] = _significant(defect[-1]).scaled(-2 / degree)
    couplings = block.couplings.strings
    commute = len(commuting_groups(couplings)) == 1 and _is_matching(couplings)
    return block if commute and _cx_count(couplings) == _cx_count(whole) else None


def _as_block(series: dict[int, PauliSum], strings: PauliSum, fields: PauliSum) -> _Block:
    places = {d: strings.add_terms(x.terms, 0.0) for d, x in series.items() if x.size}
    coeffs = {
        d: np.bincount(at, series[d].coeffs, strings.size).astype(float) for d, at in places.items()
    }
    rows = np.arange(fields.size, strings.size)
    couplings = strings.take(rows).with_coeffs(np.ones(len(rows)))
    return _Block(
        Layer(fields, {d: c[: fields.size] / 2 for d, c in coeffs.items()}),
        Layer(couplings, {d: c[rows] for d, c in coeffs.items()}),
    )


def _frame(whole: PauliSum, layers: Sequence[Layer], order: int) -> tuple[Layer, ...] | None:
    """Return the layer that, followed by ``layers``, gives exp(τ ``whole``). It is even in τ."""
    defect = _defect(whole, [layer.scaled(-1) for layer in reversed(layers)], order)
    series = {d: _significant(defect[d - 1]).scaled(1 / d) for d in range(2, order + 1, 2)}
    nothing = PauliSum(whole.num_qubits)
    layer = _as_block(series, PauliSum(whole.num_qubits), nothing).couplings
    if not layer.strings.size:
        return ()
    return (layer,) if len(commuting_groups(layer.strings)) == 1 else None


def _defect(first: PauliSum, layers: Iterable[Layer], depth: int) -> list[PauliSum]:
    """Return the logarithmic derivative of exp(τ ``first``) followed by ``layers``."""
    derivative = LogDerivative(PauliAlgebra(first.num_qubits), depth)
    derivative.apply(first)
    for layer in layers:
        for degree, factor in layer.factors():
            derivative.apply(factor, degree)
    return derivative.terms


def _significant(x: PauliSum) -> PauliSum:
    return x.take(np.flatnonzero(np.abs(x.coeffs) > x.rounding))


def _cx_count(x: PauliSum) -> int:
    """One or two commuting rotations on a pair take 2 CX, and three take 3."""
    supports = x.terms.take(np.flatnonzero(x.terms.weights() == 2)).supports()
    counts = PauliSum.of(x.num_qubits, supports.with_coeffs(np.ones(supports.size))).coeffs
    return int(np.maximum(counts, 2).sum())
