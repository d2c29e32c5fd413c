"""A formula's circuit and the exact evolution, on the blocks that both conserve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Indices
from qiskit_bch._algebra.pauli.work import Budget, OverBudget
from qiskit_bch._certificates.sectors.blocks import Blocks
from qiskit_bch._certificates.sectors.planes import Matrix, PlaneRotations
from qiskit_bch._certificates.sectors.reach import SEARCH_WORK, all_sectors, largest_flip, sector_of
from qiskit_bch._certificates.sectors.runs import Run, runs_of_layers, runs_of_step, runs_of_sum
from qiskit_bch._formulas.formula import Formula, Step

_PRODUCT_COST = 0.15  # Of two complex matrices, over the cube of their size.


@dataclass(frozen=True)
class Space:
    """Which blocks to find: that of the basis state ``bits``, or all of them if it is None.

    An entry connects two states if it passes ``weak`` times the largest off-diagonal coefficient.
    """

    bits: tuple[int, ...] | None
    weak: float
    max_states: int


class BlockCircuit:
    """Raises OverBudget if the blocks are too large, or too costly to find."""

    def __init__(self, formula: Formula, space: Space, time: float) -> None:
        self._formula = formula
        self.time = math.copysign(formula.scaled_time(time), time)
        generator = _Generator.of(formula.generator)
        own = _blocks_of(generator, space)
        if own is None:
            raise OverBudget("the blocks of the hamiltonian are too large")
        steps = [step for step in (formula.kernel, formula.leftover) if step is not None]
        parts = [runs_of_step(step, formula.num_qubits) for step in steps]
        parts.append(runs_of_layers(formula.frame))
        parts.append(runs_of_layers(layer.mirrored() for layer in reversed(formula.frame)))
        self.blocks, weak = own, space.weak * largest_flip(formula.generator)
        try:
            rotations = [PlaneRotations(own, runs, 4 * weak) for runs in parts]
        except PlaneRotations.Leaks:
            self.blocks = _find(generator, space, [run for runs in parts for run in runs])
            rotations = [PlaneRotations(self.blocks, runs) for runs in parts]
        self._steps = dict(zip(steps, rotations, strict=False))
        self._frame, self._unframe = rotations[-2:]
        self._own = own

    @cached_property
    def sector(self) -> Indices:
        """The places of the states in H's own block, which the circuit's block holds."""
        return self.blocks.places(self._own.states)

    def matrix_work(self, reps: int) -> float:
        sizes = self.blocks.sizes
        counts = [count for _, count in self._formula.runs(reps)]
        products = sum(count.bit_length() + count.bit_count() - 1 for count in counts) - 1
        rotations = [self._steps[step] for step, _ in self._formula.runs(reps)]
        work = sum(each.work(sizes) for each in (*rotations, self._frame, self._unframe))
        return work + _PRODUCT_COST * (products + bool(self._formula.frame)) * self.blocks.cubes

    def vector_work(self, reps: int) -> float:
        return sum(times * each.work(1) for each, times in self._stages(reps))

    def period_work(self, reps: int) -> float:
        (step, _), *leftover = self._formula.runs(reps)
        return self.matrix_work(reps) if leftover else self._steps[step].work(self.blocks.sizes)

    def matrix(self, block: int, reps: int) -> tuple[Matrix, float]:
        """Return the circuit on a block, and a bound on its distance from the ideal one."""
        tau, size = self.time / reps, int(self.blocks.sizes[block])
        identity, total = np.eye(size, dtype=complex), None
        for rotations, times in self._stages(reps):
            if times == 1:
                total = rotations.applied(tau, block, identity if total is None else total)
            else:
                power = np.linalg.matrix_power(rotations.applied(tau, block, identity), times)
                total = power if total is None else power @ total
        assert total is not None
        return total, _compounded(self._error(reps, size) + (reps + 2) * product_rounding(size))

    def period(self, block: int, reps: int) -> tuple[Matrix, float, int]:
        """Return a matrix, its error, and the power of it that has the circuit's eigenvalues."""
        (step, count), *leftover = self._formula.runs(reps)
        if leftover:
            return *self.matrix(block, reps), 1
        tau, size, rotations = self.time / reps, int(self.blocks.sizes[block]), self._steps[step]
        matrix = rotations.applied(tau, block, np.eye(size, dtype=complex))
        return matrix, _compounded(self._step_error(step, tau, size)), count

    def vector(self, start: Matrix, reps: int) -> tuple[Matrix, float]:
        """Return the circuit's output for unit columns of the first block, and its error."""
        for rotations, times in self._stages(reps):
            start = rotations.applied(self.time / reps, 0, start, times)
        return start, _compounded(self._error(reps, 1))

    def _stages(self, reps: int) -> list[tuple[PlaneRotations, int]]:
        stages = [(self._steps[step], count) for step, count in self._formula.runs(reps)]
        return [(self._frame, 1), *stages, (self._unframe, 1)] if self._formula.frame else stages

    def _error(self, reps: int, columns: int) -> float:
        tau = self.time / reps
        return 2 * self._frame.error(tau, columns) + sum(
            count * self._step_error(step, tau, columns) for step, count in self._formula.runs(reps)
        )

    def _step_error(self, step: Step, tau: float, columns: int) -> float:
        return self._steps[step].error(tau, columns) + 2 * step.deviation * abs(tau)


def product_rounding(size: int) -> float:
    """Bound the norm of the rounding in a product of two unitary matrices."""
    return 4 * (size + 2) * size * UNIT_ROUNDOFF


def _compounded(error: float) -> float:
    """A factor that errs is not quite unitary, and may amplify the errors of the others."""
    return math.expm1(min(error, 10.0))


@dataclass(frozen=True)
class _Generator:
    """-iH, equal by content, so that the formulas for one Hamiltonian share its blocks."""

    content: tuple[int | bytes, ...]
    value: PauliSum = field(compare=False)

    @classmethod
    def of(cls, value: PauliSum) -> "_Generator":
        return cls((value.num_qubits, *(array.tobytes() for array in value.terms)), value)


@lru_cache(maxsize=2)
def _blocks_of(generator: _Generator, space: Space) -> Blocks | None:
    try:
        return _find(generator, space, [])
    except OverBudget:
        return None


def _find(generator: _Generator, space: Space, circuit: Sequence[Run]) -> Blocks:
    hamiltonian, weak = runs_of_sum(generator.value), space.weak * largest_flip(generator.value)
    # A step repeats its runs with other weights, and the heaviest connects the most.
    distinct = {
        (run.flips.tobytes(), run.phases.tobytes()): run
        for run in sorted(circuit, key=lambda run: np.abs(run.coeffs).sum())
    }
    links, budget = [*hamiltonian, *distinct.values()], Budget(SEARCH_WORK)
    if space.bits is None:
        return Blocks(hamiltonian, *all_sectors(links, weak, budget))
    states = sector_of(space.bits, links, weak, budget, space.max_states).states
    return Blocks(hamiltonian, states, np.zeros(len(states), np.int64))
