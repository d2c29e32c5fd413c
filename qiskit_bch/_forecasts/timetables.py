"""What is run on each patch: the circuit in stages, and a far finer formula beside it."""

import math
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
    """The circuits of both sides end at ``times``, in turn."""

    times: Floats
    ours: Side
    exact: Side
    order: np.ndarray  # Sorts the values of our side by their times.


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
        # The reference must also resolve the schedules, however weak they are.
        cells = (each.edges for each in formula.drive.schedules if not len(each.kinks))
        finer = np.unique(np.concatenate([finer, edges, formula.drive.kinks(), *cells]).round(13))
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


def _written_out(formula: DrivenFormula, edges: Floats, ends: np.ndarray) -> Side:
    """Return the steps between some edges, in stages that stop after so many of them."""
    steps = formula.layers_by_step(formula.steps_between(edges))
    time = formula.drive.time / len(steps)
    stages = (formula.one_step_of(chain(*steps[a:b])) for a, b in pairwise([0, *ends]))
    return Side(formula.static, [[Circuit(stage, time, 1) for stage in stages]])
