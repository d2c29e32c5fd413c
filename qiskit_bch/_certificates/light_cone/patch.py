"""Cutting a formula down to the qubits that an observable can feel, at a counted price."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix, supports, terms_of
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._certificates.light_cone import limits
from qiskit_bch._certificates.light_cone.lieb_robinson import UPWARD, Factor, Probes, sine
from qiskit_bch._formulas.formula import Formula, Layer, PhaseRounding, Step
from qiskit_bch._numerics.work import Budget
from qiskit_bch._workspace import Workspace

# Says, from their letters, which of the strings within a patch stay uncut.
Keeps = Callable[[sparse.csr_array], np.ndarray]

_FIRST_RADIUS = 6
_TRIAL_BINS = 4


class Split(NamedTuple):
    """Some strings: the ``inner`` rows stay in the patch, and the ``cut`` rows touch it."""

    inner: Indices
    inner_letters: sparse.csr_array
    inner_strings: PauliSum
    cut: Indices
    cut_letters: sparse.csr_array


class Patch:
    """The terms and rotations that act within ``qubits``, which are renumbered from 0.

    Let A be an operator on the patch. Strings outside commute with it, and a cut string P acts on
    it only through its letters inside. So by Duhamel's formula, leaving both out of an evolution
    changes the evolved A by at most the integral of Σ |h_P| ‖[P, A(s)]‖ over the cut strings, where
    A(s) is evolved in the patch alone. The norm is spectral, and the sign of time is immaterial.
    """

    def __init__(
        self,
        generator: PauliSum,
        qubits: Indices,
        keeps: Keeps | None = None,
    ) -> None:
        self.qubits, self._generator, self._keeps = qubits, generator, keeps
        self._splits: dict[PauliSum, Split] = {}
        self._factors: dict[PauliSum, tuple[Factor, sparse.csr_array]] = {}
        self.probes = Probes(self.split(generator).inner_strings)
        self.is_whole = not len(self.split(generator).cut)

    def formula(self, whole: Formula) -> Formula:
        """Return the part of a formula for the generator that lies in the patch."""

        def cut_down(step: Step) -> Step:
            return Step(self._layers(step.layers), step.symmetric, step.span)

        return replace(
            whole,
            generator=self.probes.generator,
            kernel=cut_down(whole.kernel),
            leftover=whole.leftover and cut_down(whole.leftover),
            frame=self._layers(whole.frame),
            offset=0.0,
            phase_rounding=PhaseRounding(),
        )

    def cut_of_evolution(self, table: Floats, time: float) -> Floats:
        """Bound what the cut changes in each exactly evolved O. ``table`` holds for all times."""
        split = self.split(self._generator)
        weights = sine(self.probes.factors(split.cut_letters) @ table)
        return 2 * UPWARD * time * np.abs(self._generator.coeffs[split.cut]) @ weights

    def through(
        self, layers: Iterable[Layer], tau: float, table: Floats, budget: Budget | None = None
    ) -> tuple[Floats, Floats]:
        """Conjugate each O by the whole formula's ``layers`` in turn, at any step up to ``tau``.

        Return its angles afterwards, in the patch, and a bound on what the cut changes in it.
        """
        budget = budget or Budget()
        loss = np.zeros(table.shape[1])
        for layer in layers:
            split = self.split(layer.strings)
            if not len(split.inner) + len(split.cut):
                continue
            if layer.strings not in self._factors:
                factor = Factor(self.probes, split.inner_letters, budget)
                self._factors[layer.strings] = factor, self.probes.factors(split.cut_letters)
            factor, cut = self._factors[layer.strings]
            budget.spend(factor.work(table))
            sizes = np.sum([np.abs(c) * tau**degree for degree, c in layer.coeffs.items()], axis=0)
            table = factor.after_commuting(table, sizes[split.inner])
            loss += 2 * UPWARD * sizes[split.cut] @ sine(cut @ table)
        return table, loss

    def _layers(self, layers: Iterable[Layer]) -> tuple[Layer, ...]:
        pairs = ((layer, self.split(layer.strings)) for layer in layers)
        return tuple(
            Layer(split.inner_strings, {d: c[split.inner] for d, c in layer.coeffs.items()})
            for layer, split in pairs
            if len(split.inner)
        )

    def split(self, x: PauliSum) -> Split:
        if x not in self._splits:
            whole = letter_matrix(x.terms, x.num_qubits)
            inside = whole[:, self.qubits]
            held, weights = np.diff(inside.indptr), np.diff(whole.indptr)
            inner = np.flatnonzero((held == weights) & (held > 0))
            if self._keeps is not None:
                inner = inner[self._keeps(inside[inner])]
            cut = np.setdiff1d(np.flatnonzero(held), inner)
            terms = terms_of(inside[inner], x.coeffs[inner])
            self._splits[x] = Split(
                inner, inside[inner], PauliSum(len(self.qubits), terms), cut, inside[cut]
            )
        return self._splits[x]


def reach_of(
    generator: PauliSum, sources: sparse.csr_array, time: float, angle: float, workspace: Workspace
) -> Floats:
    """Return about how much some strings feel each qubit, wherever that is above ``angle``."""
    budget = workspace.budget()
    seeds = supports(sources).sum(axis=0) > 0
    # One string on all the sources' qubits stands in for them.
    joint = sparse.csr_array(3 * seeds[None, :].astype(np.int64))
    touches = supports(letter_matrix(generator.terms, generator.num_qubits))
    region, radius, reach = seeds, _FIRST_RADIUS, np.where(seeds, np.inf, 0.0)
    while (grown(reach > angle, touches) > region).any():
        for _ in range(radius):
            region = grown(region, touches)
        radius += radius // 2
        qubits = np.flatnonzero(region)
        budget.spend(limits.FACTOR_WORK + limits.LETTER_WORK * touches.nnz)
        probes = Patch(generator, qubits).probes
        table = probes.arrivals(joint[:, qubits], time, _TRIAL_BINS, budget)
        reach[qubits] = probes.by_qubit(table[:, -1])
        reach[seeds] = np.inf
    return reach


def grown(chosen: np.ndarray, touches: sparse.csr_array) -> np.ndarray:
    """Add the qubits that share a string with a chosen one."""
    return chosen | (touches.T @ (touches @ chosen) > 0)
