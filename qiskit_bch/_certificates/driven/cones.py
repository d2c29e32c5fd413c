"""Cutting a driven formula down to the qubits that some Pauli strings can feel.

The cut's price is that of ``Patch``, with each coefficient replaced by its largest size in each bin
of time. The angles only rise, so the price also covers the evolution up to any earlier time.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._certificates.light_cone.lieb_robinson import UPWARD, Factor, sine
from qiskit_bch._certificates.light_cone.patch import Patch
from qiskit_bch._certificates.light_cone.strings import letter_matrix, supports
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import DrivenFormula

_BINS = 64
_ENVELOPE_DEGREE = 6
_NEGLIGIBLE = 1e-40  # What a series leaves out is added to every angle, and then grows.


class Cone:
    """The part of a formula on some ``qubits``, which hold the ``sources``, renumbered from 0."""

    def __init__(
        self,
        whole: DrivenFormula,
        qubits: Indices,
        sources: sparse.csr_array,
        keeps: Callable[[sparse.csr_array], np.ndarray] | None = None,
    ) -> None:
        self._whole, self._patch = whole, Patch(whole.static, qubits, keeps)
        self.qubits, self.sources = qubits, sources[:, qubits]
        self._start = self._patch.probes.at_start(self.sources)
        self._split = self._patch._split(whole.generator)
        self._rows = whole.drive.rows_of(whole.generator.terms)

    @cached_property
    def formula(self) -> DrivenFormula:
        """The same rotations, with the same steps, as the whole formula has within the cone."""
        drive, rows = self._whole.drive, self._rows[self._split.inner]
        strings = self._split.inner_strings.terms.with_coeffs(drive.strings.coeffs[rows])
        inner = replace(
            drive,
            num_qubits=len(self.qubits),
            parts=(strings,),
            amplitudes=drive.amplitudes[rows],
            offset=0.0,
        )
        return replace(DrivenFormula.of(self._patch.formula(), inner), pace=self._whole.pace)

    @cached_property
    def cut_of_evolution(self) -> Floats:
        """Bound what the cut changes in each exactly evolved source."""
        loss, split = np.zeros(self._start.shape[1]), self._split
        if self._patch.is_whole:
            return loss
        cut_strings = self._patch.probes.factors(split.cut_letters)
        for sizes, table in self._spreading():
            loss += 2 * UPWARD * sizes[split.cut] @ sine(cut_strings @ table)
        return loss + 4 * self._envelope[1]  # Into the enveloped H and back, on both sides of O.

    def cut_of_circuit(self, reps: int) -> float:
        """Bound what the cut changes in any one source, by one table for them all."""
        if self._patch.is_whole:
            return 0.0
        whole = self._whole
        steps = whole.layers_by_step(whole.steps(reps))
        layers = (layer for step in steps[::-1] for layer in step[::-1])
        tau, start = whole.scaled_time(whole.drive.time) / reps, self._start.max(1, keepdims=True)
        return float(self._patch.through(layers, tau, start)[1][0])

    def reach(self) -> Floats:
        """Return about how much the sources feel each qubit, by the start of the evolution."""
        *_, (_, table) = self._spreading()
        return self._patch.probes.by_qubit(table.max(axis=1))

    def _spreading(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield each bin's sizes of the terms, and the angles after it, from the last bin back."""
        factor, table = Factor(self._patch.probes, self._split.inner_letters), self._start
        for sizes in self._envelope[0][self._rows].T[::-1]:
            table = factor.after_any(table, sizes[self._split.inner], _NEGLIGIBLE)
            yield sizes, table

    @cached_property
    def _envelope(self) -> tuple[Floats, float]:
        return _envelope(self._whole.drive)


def qubits_felt(formula: DrivenFormula, sources: sparse.csr_array) -> Callable[[float], Indices]:
    """Return a function from an angle to qubits at whose edge the sources' angles stay below it.

    This only chooses: any qubits that hold the sources give a true bound.
    """
    width, generator = formula.num_qubits, PauliSum(formula.num_qubits, formula.drive.strings)
    seeds = supports(sources).sum(axis=0) > 0
    # Two strings on all the sources' qubits stand in for them.
    joint = sparse.csr_array(np.outer([1, 2], seeds))
    reach = np.where(seeds, np.inf, Cone(formula, np.arange(width), joint).reach())
    touches = supports(letter_matrix(generator.terms, width))
    return lambda angle: np.flatnonzero(seeds | (touches.T @ (touches @ (reach > angle)) > 0))


def _envelope(drive: Drive) -> tuple[Floats, float]:
    """Return, by string and bin, the bin's length times the largest size of the coefficient.

    That is for polynomials in place of the schedules. Also return a bound on ∫‖H - H̃‖ dt.
    """
    bins = np.linspace(0, 1, _BINS + 1)
    peaks, distances = np.zeros((len(drive.schedules), _BINS)), np.zeros(len(drive.schedules))
    for k, schedule in enumerate(drive.schedules):
        edges = np.union1d(bins, schedule.edges)
        coeffs, distances[k], _ = schedule.fit(edges, _ENVELOPE_DEGREE)
        peaks[k] = np.maximum.reduceat(np.abs(coeffs).sum(axis=0), edges.searchsorted(bins[:-1]))
    sizes = UPWARD * abs(drive.time) * abs(drive.amplitudes)
    return sizes @ peaks / _BINS, float((sizes @ distances).sum())
