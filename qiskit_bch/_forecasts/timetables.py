"""What is run on each patch: the circuit in stages, and a far finer formula beside it."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.flips import flip_numbers
from qiskit_bch._algebra.pauli.grouping import commuting_groups
from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.splittings import SPLITTINGS
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.simulator import Dynamics

_MOST_STAGES = 64
# An error that is seen only a few times may pass through zero at each, so shorter runs are added.
_FEW_STEPS, _SHORTER = 3, (0.7, 0.85)
# A step of order 6 may turn a qubit so far, where errors of that size are to be measured.
_END_ANGLE, _END_ACCURACY = 2.5, 0.01
_END_SHARES = (0.5, 0.7, 0.85, 1.0)


class _Reference(NamedTuple):
    """A splitting, and the most that its step may turn a qubit."""

    name: str
    angle: float


_OF_ORDER_4, _OF_ORDER_6 = _Reference("Malezic-Ostmeyer 4", 2), _Reference("Malezic-Ostmeyer 6", 3)


class Side(NamedTuple):
    """Lists of circuits, each to run from the start. ``formula`` has all their strings."""

    formula: Formula
    runs: list[list[Circuit]]


class Timetable(NamedTuple):
    """The two sides are compared at ``times``, which may repeat.

    Attributes:
        order: Sorts the values of our side by their times.
        weights: If given, a row of these combines those values for each comparison.
        exact_rows: The value of the exact side for each comparison.
    """

    times: Floats
    ours: Side
    exact: Side
    order: np.ndarray
    weights: Floats | None = None
    exact_rows: np.ndarray | slice = slice(None)

    def paired(self, ours: Floats, exact: Floats) -> tuple[Floats, Floats]:
        """Take the values at the end of each circuit, and return those of each comparison."""
        ours = ours[self.order]
        return ours if self.weights is None else self.weights @ ours, exact[self.exact_rows]


class Timetabler:
    """Timetables for one evolution. No qubit of interest turns faster than ``strength``.

    The finer formula may group its strings ``by_letter``, which classical spins run fastest.
    """

    def __init__(
        self, dynamics: Dynamics, time: float, strength: float, by_letter: bool = False
    ) -> None:
        self._dynamics, self.time, self._by_letter = dynamics, time, by_letter
        self.angle = abs(time) * dynamics.scale * strength

    def fine_steps(self, order: int) -> int:
        """Return a count past which a formula's error only shrinks, and keeps its shape."""
        return max(8, math.ceil(self.angle * min(2.5, 4 / order)))

    def splitting(self, name: str) -> Formula:
        """Return a formula whose groups conserve whatever H does."""
        dynamics, splitting = self._dynamics, SPLITTINGS[name]
        step = splitting.step(self._groups)
        formula = Formula(name, splitting.order, dynamics.scale, dynamics.generator, step)
        return formula if dynamics.drive is None else DrivenFormula.of(formula, dynamics.drive)

    def timetable(self, formula: Formula, reps: int) -> Timetable:
        span = formula.kernel.span
        length = span * math.ceil(reps / span / _MOST_STAGES)
        ends = np.array([*range(length, reps, length), reps])
        if isinstance(formula, DrivenFormula):
            return self._driven(formula, reps, ends)
        runs = [self._stages(formula, ends / reps, np.diff(ends, prepend=0))]
        shares = ends / reps
        if len(ends) <= _FEW_STEPS:
            runs += [[Circuit(formula, share * self.time, reps)] for share in _SHORTER]
            shares = np.append(shares, _SHORTER)
        order = np.argsort(shares)
        shares = shares[order]
        name, density = self._reference(formula, reps)
        counts = np.ceil(np.diff(shares, prepend=0) * density - 1e-9).astype(int)
        reference = self.splitting(name)
        exact = Side(reference, [self._stages(reference, shares, counts)])
        return Timetable(self.time * shares, Side(formula, runs), exact, order)

    def at_the_end(
        self, formula: Formula, counts: Sequence[int], weights: Floats, accuracy: float
    ) -> Timetable:
        """Compare each row of ``weights`` on the circuits with so many steps, at the whole time.

        Before each come the same circuits at shorter times. The exact side is the same for all
        formulas, and errs far less than ``accuracy`` times an observable's norm.
        """
        angle = _END_ANGLE * min(accuracy / _END_ACCURACY, 1.0) ** (1 / 6)
        density = max(self.angle / angle, 1.0)
        reference = self.splitting(_OF_ORDER_6.name)
        shares = np.array(_END_SHARES)
        steps = np.ceil(np.diff(shares, prepend=0) * density).astype(int)
        if isinstance(formula, DrivenFormula):
            assert isinstance(reference, DrivenFormula)
            places = np.interp(np.arange(1 + steps.sum()), [0, *steps.cumsum()], [0, *shares])
            finer = _resolving(formula, places)
            exact = _written_out(reference, finer, np.searchsorted(finer, shares.round(13)))
            sides = (_until(formula, share, reps) for reps in counts for share in shares)
            ours = Side(formula.static, [run for side in sides for run in side.runs])
        else:
            exact = Side(reference, [self._stages(reference, shares, steps)])
            circuits = (Circuit(formula, x * self.time, reps) for reps in counts for x in shares)
            ours = Side(formula, [[each] for each in circuits])
        rows = np.tile(np.arange(len(shares)), len(weights))
        order = np.arange(len(ours.runs))
        by_time = np.kron(weights, np.eye(len(shares))).astype(float)
        return Timetable(self.time * shares[rows], ours, exact, order, by_time, rows)

    def _reference(self, formula: Formula, reps: int) -> tuple[str, float]:
        """Return a splitting and a number of steps at which it errs far less than the circuit."""
        reference = _OF_ORDER_4 if formula.order <= 2 else _OF_ORDER_6
        least = 2.0 * reps if formula.order >= 5 else reps
        if formula.order <= 2 and not formula.kernel.sweeps:
            least *= max(_strang_steps_in(formula), 1.0)
        return reference.name, max(least, self.angle / reference.angle)

    def _stages(self, formula: Formula, shares: Floats, counts: np.ndarray) -> list[Circuit]:
        """Equal stages are one object, which a simulator prepares only once."""
        known: dict[tuple[float, int], Circuit] = {}
        pairs = zip(np.diff(shares, prepend=0).tolist(), counts.tolist(), strict=True)
        return [
            known.setdefault((round(gap, 12), count), Circuit(formula, gap * self.time, count))
            for gap, count in pairs
        ]

    def _driven(self, formula: DrivenFormula, reps: int, ends: np.ndarray) -> Timetable:
        edges = formula.edges(reps)
        name, density = self._reference(formula, reps)
        places = np.linspace(0, reps, 1 + math.ceil(density / reps) * reps)
        finer = np.interp(places, np.arange(reps + 1), edges)
        finer = _resolving(formula, np.concatenate([finer, edges]))
        reference = self.splitting(name)
        assert isinstance(reference, DrivenFormula)
        exact = _written_out(reference, finer, np.searchsorted(finer, edges[ends].round(13)))
        ours = _written_out(formula, edges, ends)
        return Timetable(self.time * edges[ends], ours, exact, np.arange(len(ends)))

    @cached_property
    def _groups(self) -> list[PauliSum]:
        """Strings that flip the same qubits come in a row, and so end up in one group."""
        generator = self._dynamics.generator
        acting = generator.take(np.flatnonzero(generator.terms.weights())).nonzero()
        if self._by_letter:
            keys = letter_matrix(acting.terms, acting.num_qubits).max(axis=1).toarray().ravel()
        else:
            keys = flip_numbers(acting.terms, acting.num_qubits)
        return commuting_groups(acting.take(np.argsort(keys, kind="stable")))


def _strang_steps_in(formula: Formula) -> float:
    """Judge from its length how many steps hide in one, as in a circuit that was not recognised."""
    kernel = formula.kernel
    rotations = kernel.factors.terms.size * (2 if kernel.symmetric else 1)
    return rotations / kernel.span / (2 * max(formula.generator.size, 1))


def _resolving(formula: DrivenFormula, edges: Floats) -> Floats:
    """Add the edges that a reference needs to resolve the schedules, however weak they are."""
    cells = (each.edges for each in formula.drive.schedules if not len(each.kinks))
    return np.unique(np.concatenate([edges, formula.drive.kinks(), *cells]).round(13))


def _until(formula: DrivenFormula, share: float, reps: int) -> Side:
    """Return so many steps for a share of the time. The edges must cover the rest too."""
    edges = np.unique(np.append(share * formula.edges(reps), 1.0))
    return _written_out(formula, edges, np.array([reps]))


def _written_out(formula: DrivenFormula, edges: Floats, ends: np.ndarray) -> Side:
    """Return the steps between some edges, in stages that stop after so many of them."""
    steps = formula.layers_by_step(formula.steps_between(edges))
    time = formula.drive.time / len(steps)
    stages = (formula.one_step_of(chain(*steps[a:b])) for a, b in pairwise([0, *ends]))
    return Side(formula.static, [[Circuit(stage, time, 1) for stage in stages]])
