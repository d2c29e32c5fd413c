"""Evolving columns on the blocks of any basis. A matrix is many state vectors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._numerics.work import Budget
from qiskit_bch._simulation import limits, taylor
from qiskit_bch._simulation.bases.basis import Basis, Piece
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.dense import Columns, Matrix, Spectrum
from qiskit_bch._simulation.simulator import Dynamics, Reading, Simulator, Subject

_PHASE_ROUNDING = 2.0**-50
_MIXING_PASSES = 4  # Over the columns, for each term of a Taylor series.


class Blockwise(NamedTuple):
    """The columns of each block, and the ``circuit`` that made them if there was one."""

    blocks: list[Columns]
    circuit: Circuit | None = None


class ColumnSimulator(Simulator[Blockwise]):
    """Follows one column or all of them in each block, by whichever method is the cheaper.

    ``blocks`` are those that it works on. A subclass says what to start from, and what to read.
    """

    def __init__(self, dynamics: Dynamics, subject: Subject, basis: Basis) -> None:
        super().__init__(dynamics, subject)
        self.basis, self.blocks = basis, list(range(len(basis.sizes)))
        self._terms = taylor.terms_of(dynamics)
        self._spectra: dict[int, Spectrum] = {}

    @property
    def widths(self) -> Indices:
        """The number of columns in each block."""
        return self.basis.sizes

    @property
    def entries(self) -> float:
        return float((self.basis.sizes * self.widths)[self.blocks].sum())

    def start(self, block: int) -> Matrix:
        return np.eye(self.basis.sizes[block], self.widths[block], dtype=complex)

    def foresee(self, circuit: Circuit) -> float:
        formula = circuit.formula
        pieces = self.basis.pieces(replace(circuit, formula=formula.static))
        if formula.static is formula:
            works = [np.minimum(self._by_steps(each), self._by_powers(each)) for each in pieces]
            return float(sum(each[self.blocks].sum() for each in works))
        work = sum(self._by_steps(each)[self.blocks].sum() for each in pieces)
        work += circuit.reps * (self.basis.step_work + limits.CALL_WORK * len(self.blocks))
        return float(work) + circuit.listing_work

    def run(self, circuits: Sequence[Circuit], budget: Budget) -> Iterator[Blockwise]:
        sides = [Columns(self.start(block)) for block in self.blocks]
        for circuit, repeats in groupby(circuits):  # A circuit that repeats is prepared once.
            budget.require(work := self.foresee(circuit))
            pieces = self.basis.pieces(circuit)
            powered = [self._by_powers(piece) < self._by_steps(piece) for piece in pieces]
            for _ in repeats:
                budget.spend(work)
                for piece, is_powered in zip(pieces, powered, strict=True):
                    sides = [
                        self._after(piece, block, side, is_powered[block])
                        for block, side in zip(self.blocks, sides, strict=True)
                    ]
                sides = [self._without_phase(side, circuit) for side in sides]
                yield Blockwise(sides, circuit)

    def evolve(self, times: Floats, budget: Budget) -> Iterator[Blockwise]:
        by_series, by_spectrum = self._series_work(times), self._spectrum_work(times)
        budget.spend(np.minimum(by_series, by_spectrum)[self.blocks].sum())
        flows = [
            self._by_spectrum(block, times)
            if by_spectrum[block] < by_series[block]
            else self._by_series(block, times)
            for block in self.blocks
        ]
        return (Blockwise([*sides]) for sides in zip(*flows, strict=True))

    def reading_work(self) -> float:
        return limits.READING_WORK + limits.BLOCK_WORK * len(self.blocks)

    def distances(self, ours: Blockwise, exact: Blockwise, budget: Budget) -> Reading:
        """A norm is the largest of those on the blocks, or else their root mean square."""
        if self.subject.up_to_phase:
            ours = _in_phase_with(exact, ours)
        readings = self.by_block(ours, exact)
        values = np.array([each.values for each in readings])
        losses = np.max([each.losses for each in readings], axis=0)
        if self.subject.norm == "frobenius":
            squares = np.average(values**2, axis=0, weights=self.basis.sizes[self.blocks])
            return Reading(np.sqrt(squares) * (1 + len(values) * 2.0**-51), losses)
        largest = values.argmax(axis=0)
        slack = [np.broadcast_to(each.slack, losses.shape) for each in readings]
        return Reading(values.max(axis=0), losses, np.array(slack)[largest, range(len(losses))])

    def by_block(self, ours: Blockwise, exact: Blockwise) -> list[Reading]:
        sides = zip(self.blocks, ours.blocks, exact.blocks, strict=True)
        return [self.compare(*each) for each in sides]

    def compare(self, block: int, ours: Columns, exact: Columns) -> Reading:
        """Return the :meth:`distances` on one block."""
        raise NotImplementedError

    def spectrum(self, block: int) -> Spectrum:
        if block not in self._spectra:
            hermitian = self.basis.hermitian(self._terms[0], block)
            self._spectra[block] = Spectrum.of(hermitian.matrix(), hermitian.norm, hermitian.error)
        return self._spectra[block]

    def _without_phase(self, side: Columns, circuit: Circuit) -> Columns:
        return _turned(side, circuit.exact_phase)

    def _after(self, piece: Piece, block: int, side: Columns, is_powered: bool) -> Columns:
        product, times = piece
        size, width = side.matrix.shape
        if is_powered:
            identity = Columns(np.eye(size, dtype=side.matrix.dtype))
            return self._after(Piece(product, 1), block, identity, False).power(times).after(side)
        matrix = product.applied(block, side.matrix, times)
        return side.moved_to(matrix, times * product.error(width))

    def _by_steps(self, piece: Piece) -> Floats:
        return float(piece.times) * piece.product.work(self.widths)

    def _by_powers(self, piece: Piece) -> Floats:
        sizes, products = self.basis.sizes, piece.times.bit_length() + piece.times.bit_count() - 1
        per_product = 2 * limits.CALL_WORK + limits.PRODUCT_WORK * sizes**3.0
        return piece.product.work(sizes) + products * per_product

    def _by_series(self, block: int, times: Floats) -> Iterator[Columns]:
        terms = [self.basis.hermitian(each, block) for each in self._terms]
        return taylor.evolved(self.dynamics, terms, Columns(self.start(block)), times)

    def _by_spectrum(self, block: int, times: Floats) -> Iterator[Columns]:
        for time in times:
            evolution = self.spectrum(block).evolution(time * self.dynamics.scale)
            if self.widths[block] == self.basis.sizes[block] > 1:
                yield evolution
            else:
                yield evolution.after(Columns(self.start(block)))

    def _series_work(self, times: Floats) -> Floats:
        norms = np.array([self.speed(each, each.coeffs) for each in self._terms])
        work = 10 * limits.CALL_WORK + _MIXING_PASSES * self.basis.sizes * self.widths
        for each in self._terms:
            work = work + self.basis.product_work(each, self.widths)
        return work * taylor.series_length(self.dynamics, norms, times)

    def _spectrum_work(self, times: Floats) -> Floats:
        if self.dynamics.drive is not None:
            return np.full(len(self.basis.sizes), math.inf)
        work = limits.SPECTRUM_WORK + len(times) * limits.PRODUCT_WORK
        return work * self.basis.sizes**3.0 + (10 + 3 * len(times)) * limits.CALL_WORK


def _in_phase_with(exact: Blockwise, ours: Blockwise) -> Blockwise:
    """Give all blocks the one phase that brings them nearest. Real columns show no phase."""
    if not np.iscomplexobj(ours.blocks[0].matrix):
        return ours
    pairs = zip(ours.blocks, exact.blocks, strict=True)
    phase = float(np.angle(sum(np.vdot(a.matrix, b.matrix) for a, b in pairs)))
    return ours._replace(blocks=[_turned(side, phase) for side in ours.blocks])


def _turned(side: Columns, phase: float) -> Columns:
    if not phase:
        return side
    rounding = _PHASE_ROUNDING * math.sqrt(side.matrix.shape[1])
    return side.moved_to(np.exp(1j * phase) * side.matrix, rounding)
