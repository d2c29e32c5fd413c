"""Choosing the qubits that some Pauli strings can feel, and the price of cutting off the rest.

Under a drive each coefficient is replaced by its largest size in each bin of time. Angles only
rise, so every price also covers any earlier time.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix, supports
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._certificates.light_cone import limits
from qiskit_bch._certificates.light_cone.lieb_robinson import UPWARD, Factor, sine
from qiskit_bch._certificates.light_cone.patch import Keeps, Patch, grown, reach_of
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.work import Budget
from qiskit_bch._simulation.simulator import Dynamics
from qiskit_bch._workspace import Workspace

_BINS, _DRIVEN_BINS = 16, 64
_ENVELOPE_DEGREE = 6
_NEGLIGIBLE = 1e-40  # What a series leaves out is added to every angle, and then grows.


def felt_qubits(
    dynamics: Dynamics, sources: sparse.csr_array, time: float, angle: float, workspace: Workspace
) -> Indices:
    """Return qubits at whose edge the sources' angles stay below about ``angle``.

    This only chooses: any qubits that hold the sources give a true bound. Raises OverBudget.
    """
    generator = dynamics.generator
    if dynamics.drive is None:
        reach = workspace.shared(reach_of, generator, sources, time, angle, workspace)
    else:
        reach = workspace.shared(_driven_reach, dynamics, sources, time, workspace)
    touches = supports(letter_matrix(generator.terms, generator.num_qubits))
    return np.flatnonzero(grown(reach > angle, touches))


class Cut:
    """An evolution for the scaled ``time``, cut down to ``qubits`` that hold the ``sources``.

    The prices bound, in the spectral norm, what that changes in each evolved source.
    """

    def __init__(
        self,
        whole: Dynamics,
        qubits: Indices,
        sources: sparse.csr_array,
        time: float,
        keeps: Keeps | None = None,
    ) -> None:
        self.qubits, self._whole, self._time = qubits, whole, time
        self._patch, self._sources = Patch(whole.generator, qubits, keeps), sources[:, qubits]
        self._split = self._patch.split(whole.generator)
        self._of_evolution: Floats | None = None

    @cached_property
    def dynamics(self) -> Dynamics:
        """What evolves within the patch."""
        inner = Dynamics(self._split.inner_strings, self._whole.scale)
        if (drive := self._whole.drive) is None:
            return inner
        rows = drive.rows_of(self._whole.generator.terms)[self._split.inner]
        drive = replace(
            drive,
            num_qubits=len(self.qubits),
            parts=(inner.generator.terms.with_coeffs(drive.strings.coeffs[rows]),),
            amplitudes=drive.amplitudes[rows],
            offset=0.0,
        )
        return replace(inner, drive=drive)

    def formula(self, whole: Formula) -> Formula:
        """Return the same rotations, with the same steps, as a formula has within the patch."""
        inner = self._patch.formula(whole.static)
        if not isinstance(whole, DrivenFormula):
            return inner
        assert self.dynamics.drive is not None
        return replace(DrivenFormula.of(inner, self.dynamics.drive), pace=whole.pace)

    def of_evolution(self, budget: Budget | None = None) -> Floats:
        if self._of_evolution is None:
            self._of_evolution = self._price_of_evolution(budget or Budget())
        return self._of_evolution

    def _price_of_evolution(self, budget: Budget) -> Floats:
        patch, split, loss = self._patch, self._split, np.zeros(self._sources.shape[0])
        if patch.is_whole:
            return loss
        if (drive := self._whole.drive) is None:
            table = patch.probes.arrivals(self._sources, self._time, _BINS, budget)
            prices = [patch.cut_of_evolution(table[:, k], self._time) for k in range(1, _BINS + 1)]
            return np.mean(prices, axis=0)
        cut_strings = patch.probes.factors(split.cut_letters)
        envelope, distance = _envelope(drive)
        for sizes, table in self.spreading(drive, envelope, budget):
            loss += 2 * UPWARD * sizes[split.cut] @ sine(cut_strings @ table)
        return loss + 4 * distance  # Into the enveloped H and back, on both sides of O.

    def of_circuit(self, whole: Formula, reps: int, budget: Budget | None = None) -> float:
        """One table serves for all the sources, so this is the price for any of them."""
        if not any(len(self._patch.split(strings).cut) for strings in whole.strings()):
            return 0.0
        budget = budget or Budget()
        layer_count = reps * len(whole.kernel.all_layers()) / whole.kernel.span
        budget.spend(limits.CALL_WORK * layer_count)  # For listing them.
        if isinstance(whole, DrivenFormula):  # Unmerged, so that it holds after each step too.
            repeats = [(step, 1) for step in whole.layers_by_step(whole.steps(reps))]
        else:
            repeats = whole.repeats(reps)
        layers = (x for piece, times in repeats[::-1] for _ in range(times) for x in piece[::-1])
        start = self._patch.probes.at_start(self._sources).max(axis=1, keepdims=True)
        _, (loss,) = self._patch.through(layers, self._time / reps, start, budget)
        return float(loss)

    def spreading(
        self, drive: Drive, envelope: Floats, budget: Budget
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield each bin's sizes of the terms, and the angles after it, from the last bin back."""
        probes, split = self._patch.probes, self._split
        factor = Factor(probes, split.inner_letters, budget)
        table = probes.at_start(self._sources)
        for sizes in envelope[drive.rows_of(self._whole.generator.terms)].T[::-1]:
            table = factor.after_any(table, sizes[split.inner], _NEGLIGIBLE, budget)
            yield sizes, table


def _driven_reach(
    dynamics: Dynamics, sources: sparse.csr_array, time: float, workspace: Workspace
) -> Floats:
    """Return about how much the sources feel each qubit."""
    assert dynamics.drive is not None
    seeds = supports(sources).sum(axis=0) > 0
    # Two strings on all the sources' qubits stand in for them.
    joint = sparse.csr_array(np.outer([1, 2], seeds))
    uncut = Cut(dynamics, np.arange(len(seeds)), joint, time)
    *_, (_, table) = uncut.spreading(
        dynamics.drive, _envelope(dynamics.drive)[0], workspace.budget()
    )
    by_qubit = table[-3 * len(seeds) :]
    return np.where(seeds, np.inf, by_qubit.reshape(len(seeds), -1).max(axis=1))


def _envelope(drive: Drive) -> tuple[Floats, float]:
    """Return, by string and bin, the bin's length times the largest size of the coefficient.

    That is for polynomials in place of the schedules. Also return a bound on ∫‖H - H̃‖ dt.
    """
    bins = np.linspace(0, 1, _DRIVEN_BINS + 1)
    peaks, distances = (
        np.zeros((len(drive.schedules), _DRIVEN_BINS)),
        np.zeros(len(drive.schedules)),
    )
    for k, schedule in enumerate(drive.schedules):
        edges = np.union1d(bins, schedule.edges)
        coeffs, distances[k], _ = schedule.fit(edges, _ENVELOPE_DEGREE)
        peaks[k] = np.maximum.reduceat(np.abs(coeffs).sum(axis=0), edges.searchsorted(bins[:-1]))
    sizes = UPWARD * abs(drive.time) * abs(drive.amplitudes)
    return sizes @ peaks / _DRIVEN_BINS, float((sizes @ distances).sum())
