"""Cutting a problem down to a few qubits, with the others frozen in their initial state."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix, terms_of
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._forecasts import limits
from qiskit_bch._forecasts.geometry import Geometry
from qiskit_bch._formulas.formula import Formula, Layer, Step
from qiskit_bch._simulation.states import MatrixGate, State

_Z, _X, _Y = 1, 2, 3
_MOST_QUBITS_FOR_A_MEAN = 12  # A qubit that is entangled more widely counts as fully mixed.
_DUST = 1e-14


class _Letters(NamedTuple):
    """Strings, and the number that stands for each letter where it is frozen."""

    matrix: sparse.csr_array
    frozen: Floats


class _Cut(NamedTuple):
    """The strings that are left in a patch. ``matrix`` takes the old coefficients to theirs."""

    strings: PauliSum
    matrix: sparse.csr_array


class Surroundings:
    """The whole problem, and what a frozen qubit does to the terms that touch it.

    It keeps the mean of one letter, that by which it acts most, and the other two count as zero.
    Strings that commute then still commute once they are cut, so a formula keeps its order.
    In a Jordan–Wigner string it is a sign.
    """

    def __init__(self, generator: PauliSum, state: State, geometry: Geometry) -> None:
        self.generator, self.state, self.geometry = generator, state, geometry
        self._letters: dict[PauliSum, _Letters] = {}

    def letters(self, x: PauliSum) -> _Letters:
        if x not in self._letters:
            matrix = letter_matrix(x.terms, x.num_qubits)
            frozen = self._means[matrix.data, matrix.indices]
            if (in_string := self.geometry.in_string(matrix)).any():
                frozen[in_string] = self.state.means()["Z"][matrix.indices[in_string]]
            self._letters[x] = _Letters(matrix, frozen)
        return self._letters[x]

    @cached_property
    def _means(self) -> Floats:
        """By a letter's code and by qubit."""
        generator, means = self.generator, means_of(self.state)
        letters = letter_matrix(generator.terms, generator.num_qubits)
        weights = np.diff(letters.indptr)
        sizes = np.where(weights > 1, np.abs(generator.coeffs), 0.0)
        pulls = np.zeros_like(means)
        np.add.at(pulls, (letters.data, letters.indices), np.repeat(sizes, weights))
        axes = np.argmax(pulls * np.abs(means), axis=0)
        if self.geometry.is_fermionic:
            axes[:] = _Z
        is_kept = (np.arange(4)[:, None] == axes) & (np.abs(means) > _DUST)
        return np.where(is_kept, means, 0.0)


class Patch:
    """The problem on ``qubits``, which are renumbered from 0 in the order given."""

    def __init__(self, surroundings: Surroundings, qubits: Indices) -> None:
        self.qubits, self._surroundings = qubits, surroundings
        self._is_inside = np.isin(np.arange(surroundings.generator.num_qubits), qubits)
        self._cuts: dict[PauliSum, _Cut] = {}
        self.generator = self.operator(surroundings.generator)

    @cached_property
    def state(self) -> State:
        """A gate that reaches outside is left out, which spoils the state near the edge alone."""
        whole = self._surroundings.state
        if whole.factors is None:
            axes = len(self.qubits) - 1 - self.qubits[::-1]
            amplitudes = whole.vector().reshape([2] * len(axes)).transpose(axes).ravel()
            return State("", len(axes), amplitudes=amplitudes)
        place = {qubit: k for k, qubit in enumerate(self.qubits.tolist())}
        gates = tuple(
            MatrixGate(tuple(place[qubit] for qubit in qubits), matrix)
            for qubits, matrix in whole.gates
            if all(qubit in place for qubit in qubits)
        )
        return State("", len(place), whole.factors[self.qubits], gates)

    @cached_property
    def is_whole(self) -> bool:
        """Whether no term and no gate was cut, so that nothing outside matters."""
        whole = self._surroundings
        ends = whole.geometry.ends(whole.letters(whole.generator).matrix)
        is_cut = (ends @ self._is_inside > 0) & (ends @ ~self._is_inside > 0)
        sides = (self._is_inside[list(gate.qubits)] for gate in whole.state.gates)
        return not is_cut.any() and not any(each.any() and not each.all() for each in sides)

    def holds(self, x: PauliSum) -> np.ndarray:
        """Say which strings lie wholly inside."""
        return self._surroundings.letters(x).matrix @ ~self._is_inside == 0

    def operator(self, x: PauliSum) -> PauliSum:
        strings, matrix = self._cut(x)
        return strings.with_coeffs(matrix @ x.coeffs)

    def cutting_work(self, wholes: Iterable[Formula]) -> float:
        """Return about the work of :meth:`formula` on each, and of this patch if it is new."""
        layers = [x for whole in wholes for step in whole.distinct_steps for x in step.layers]
        uncut = {layer.strings for layer in layers} - self._cuts.keys()
        if uncut:
            uncut.add(self._surroundings.generator)
        letters = sum(self._surroundings.letters(x).matrix.nnz for x in uncut)
        work = limits.CUT_LAYER_WORK * len(layers) + limits.CUT_STRINGS_WORK * len(uncut)
        return work + limits.CUT_LETTER_WORK * letters

    def formula(self, whole: Formula) -> Formula:
        """Cut a formula whose steps repeat."""

        def cut_down(step: Step) -> Step:
            return Step(self._layers(step.layers), step.symmetric, step.span)

        return replace(
            whole,
            name="",
            generator=self.generator,
            kernel=cut_down(whole.kernel),
            leftover=whole.leftover and cut_down(whole.leftover),
            frame=self._layers(whole.frame),
        )

    def _layers(self, layers: Sequence[Layer]) -> tuple[Layer, ...]:
        pairs = ((layer, self._cut(layer.strings)) for layer in layers)
        return tuple(
            Layer(cut.strings, {d: cut.matrix @ coeffs for d, coeffs in layer.coeffs.items()})
            for layer, cut in pairs
            if cut.strings.size
        )

    def _cut(self, x: PauliSum) -> _Cut:
        if x not in self._cuts:
            letters, frozen = self._surroundings.letters(x)
            factors = np.where(self._is_inside[letters.indices], 1.0, frozen)
            factors = np.multiply.reduceat(np.append(factors, 1.0), letters.indptr[:-1])
            rows = np.flatnonzero((letters @ self._is_inside > 0) & (factors != 0))
            # Sorted strings let patches that are alike share one simulation.
            inside = letters[rows][:, self.qubits].toarray()
            distinct, places = np.unique(inside, axis=0, return_inverse=True)
            terms = terms_of(sparse.csr_array(distinct), np.ones(len(distinct)))
            entries = factors[rows], (places.ravel(), rows)
            matrix = sparse.csr_array(entries, (len(distinct), x.size))
            self._cuts[x] = _Cut(PauliSum(len(self.qubits), terms), matrix)
        return self._cuts[x]


def means_of(state: State) -> Floats:
    """Return the mean of each letter on each qubit, by the letter's code."""
    means = np.zeros((4, state.num_qubits))
    if state.factors is None:
        return means
    means[[_Z, _X, _Y]] = [state.means()[letter] for letter in "ZXY"]
    for qubit in {qubit for gate in state.gates for qubit in gate.qubits}:
        qubits, nearby = state.around(np.array([qubit]))
        means[:, qubit] = 0
        if len(qubits) <= _MOST_QUBITS_FOR_A_MEAN:
            below = 1 << int(np.searchsorted(qubits, qubit))
            zero, one = nearby.vector().reshape(-1, 2, below).transpose(1, 0, 2)
            overlap, z = 2 * np.vdot(zero, one), np.vdot(zero, zero) - np.vdot(one, one)
            means[[_Z, _X, _Y], qubit] = z.real, overlap.real, overlap.imag
    return means
