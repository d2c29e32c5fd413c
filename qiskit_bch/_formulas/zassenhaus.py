"""Formulas with commutator corrections.

Each correction is the lowest-degree defect of all that is emitted so far. So the order holds even
though a correction's own terms need not commute, and must be split in turn.
"""

from collections.abc import Callable, Sequence

import numpy as np

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.grouping import commuting_groups
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._formulas.formula import Layer, Step, merged
from qiskit_bch._formulas.groupings import by_pair
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._progress import progress
from qiskit_bch._series.log_derivative import LogDerivative

MAX_CORRECTION_TERMS = 300_000

Split = Callable[[PauliSum], list[PauliSum]]


def plain_step(
    algebra: PauliAlgebra, generator: PauliSum, groups: Sequence[PauliSum], order: int
) -> Step:
    """Return exp(τ H_N) ... exp(τ H_1) exp(τ² C_2) ... exp(τ^order C_order), for generators H_k.

    For two groups this is the Zassenhaus formula with A = H_2 and B = H_1.
    """
    defect = LogDerivative(algebra, order)  # Of (the formula so far)⁻¹ exp(τG).
    defect.apply(generator)
    for group in progress(groups[::-1], "Deriving corrections"):
        defect.apply(group.scaled(-1))
    layers = [Layer.of(group) for group in reversed(groups)]
    for degree in range(2, order + 1):
        for piece in commuting_groups(_significant(defect.terms[degree - 1], 1 / degree)):
            layers.append(Layer.of(piece, degree=degree))
            defect.apply(piece.scaled(-1), degree)
    return Step(tuple(reversed(layers)))


def symmetric_steps(
    algebra: PauliAlgebra,
    generator: PauliSum,
    groups: Sequence[PauliSum],
    split: Split = by_pair,
    split_frame: Split = by_pair,
) -> tuple[tuple[Layer, ...], Step, Step]:
    """Return the frame, the double step and the single step of corrected Strang splitting.

    The frame is exp(τ² Σ_{j<k} [H_j, H_k] / 12). It removes from every step the part of Strang's
    error that is a commutator with G. The rest is corrected inside the last group's blocks.
    ``split`` cuts that group and its correction into commuting sums; ``split_frame``, the frame.
    """
    frame_generator, earlier = algebra.zero(), algebra.zero()
    for group in groups:
        algebra.add(frame_generator, algebra.bracket(earlier, group))
        algebra.add(earlier, group)
    pieces = split_frame(_significant(frame_generator, 1 / 12))
    frame = tuple(Layer.of(piece, degree=2) for piece in pieces)

    # A symmetric step with first half F errs by 2/3 of this τ² coefficient, times τ³.
    defect = LogDerivative(algebra, 3)
    defect.apply(generator.scaled(-1 / 2))
    for layer in progress([*frame, *(Layer.of(g, 1 / 2) for g in groups)], "Deriving corrections"):
        for degree, factor in layer.factors():
            defect.apply(factor, degree)
    middle = _interleave(groups[-1], _significant(defect.terms[2], -2 / 3), split)

    # Splitting the middle errs at τ⁴. That cancels when the second step takes it in reverse.
    outer = [Layer.of(group, 1 / 2) for group in groups[:-1]]
    double = Step(merged([*outer, *middle, *reversed(outer)]), symmetric=True, span=2)
    single = Step((*outer, *(layer.scaled(1 / 2) for layer in middle)), symmetric=True)
    return frame, double, single


def _significant(defect: PauliSum, weight: float) -> PauliSum:
    """Leave out terms no larger than the rounding error. The certificate counts what they miss."""
    kept = np.flatnonzero(np.abs(defect.coeffs) > defect.rounding)
    if len(kept) > MAX_CORRECTION_TERMS:
        raise OverBudget(
            f"a correction has {len(kept):,} terms, past the limit of {MAX_CORRECTION_TERMS:,}"
        )
    return defect.take(kept).scaled(weight)


def _interleave(group: PauliSum, correction: PauliSum, split: Split) -> list[Layer]:
    """Split exp(τ group + τ³ correction) so that terms on one pair of qubits share a layer."""
    union = PauliSum(group.num_qubits)
    places = {1: union.add_terms(group.terms, 0.0), 3: union.add_terms(correction.terms, 0.0)}
    coeffs = {degree: np.zeros(union.size) for degree in places}
    coeffs[1][places[1]], coeffs[3][places[3]] = group.coeffs, correction.coeffs
    layers = []
    for piece in split(union.with_coeffs(np.ones(union.size))):
        rows = union.add_terms(piece.terms, 0.0)
        layers.append(Layer(piece, {d: c[rows] for d, c in coeffs.items() if c[rows].any()}))
    return layers
