"""Running both sides of a timetable on one patch."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._forecasts import limits
from qiskit_bch._forecasts.parts import pay
from qiskit_bch._forecasts.patches import Patch
from qiskit_bch._forecasts.timetables import Side
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.threads import serial_blas
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._simulation.amplitudes import SectorVectors, StateVectors
from qiskit_bch._simulation.bases.register import Layout, Register
from qiskit_bch._simulation.columns import ColumnSimulator
from qiskit_bch._simulation.limits import VECTOR_ENTRIES
from qiskit_bch._simulation.simulator import Dynamics, Subject
from qiskit_bch._workspace import Workspace, content_key

_SMALL_SECTOR = 0.4  # Of the register. A parity alone does not pay.
_SETUP_SHARE = 0.3  # Of the work that a sector quotes for a step that it has never seen.


class _LargeSectorVectors(SectorVectors):
    max_states = limits.SECTOR_STATES


class Trial:
    """One side on one patch. Trials with equal keys have equal values."""

    def __init__(
        self,
        side: Side,
        patch: Patch,
        operators: tuple[PauliSum, ...],
        in_sector: bool,
        workspace: Workspace,
    ) -> None:
        self._in_sector, self._workspace = in_sector, workspace
        self._subject = Subject(patch.state, operators)
        self._counts = Counter(circuit for run in side.runs for circuit in run)
        wholes = dict.fromkeys([side.formula, *(circuit.formula for circuit in self._counts)])
        pay(patch.cutting_work(wholes), workspace)
        formulas = {whole: patch.formula(whole) for whole in wholes}
        self._formula = formulas[side.formula]
        self._cut = {each: replace(each, formula=formulas[each.formula]) for each in self._counts}
        self._runs = [[self._cut[circuit] for circuit in run] for run in side.runs]

    @property
    def side(self) -> Side:
        """What is left of the side on the patch."""
        return Side(self._formula, self._runs)

    @cached_property
    def key(self) -> Hashable:
        """The strings of a drive's stages are those of the formula, so their angles will do."""
        stages = [
            (circuit.time, circuit.reps, self._counts[whole], _angles(circuit.formula))
            for whole, circuit in self._cut.items()
        ]
        formula = self._formula
        shape = formula.scale, formula.kernel, formula.leftover, formula.frame
        return content_key((shape, self._subject, stages))

    @cached_property
    def work(self) -> float:
        """Raises OverBudget if no simulator holds the patch."""
        simulator, stages = self._simulator, self._counts.total()
        is_written_out = any(each.formula is not self._formula for each in self._cut.values())
        if is_written_out:  # A drive's stages cost alike, and each is slow to prepare.
            running = stages * simulator.foresee(self._runs[0][0])
        else:
            running = sum(
                n * simulator.foresee(self._cut[each]) for each, n in self._counts.items()
            )
        layers = sum(len(each.formula.kernel.layers) for each in self._cut.values())
        setups = stages if is_written_out else 1
        setup = limits.LAYER_WORK * layers + setups * _SETUP_SHARE * simulator.basis.step_work
        operators = self._subject.operators
        passes = sum(simulator.basis.product_work(x, simulator.widths)[0] for x in operators)
        reading = limits.VALUE_WORK * (len(operators) + 2) + passes
        return float(running + setup + stages * reading)

    def values(self) -> Floats:
        """Return the operators' values, with a row for the end of each circuit."""
        simulator = self._simulator
        with serial_blas():
            sides = (side for run in self._runs for side in simulator.run(run, Budget()))
            return np.array([simulator.values(side).values for side in sides])

    @cached_property
    def _simulator(self) -> ColumnSimulator:
        formula, subject, qubits = self._formula, self._subject, self._formula.num_qubits
        if self._in_sector and qubits >= limits.SECTOR_QUBITS:
            return _LargeSectorVectors.open(formula, subject, self._workspace)
        if 2**qubits > VECTOR_ENTRIES * self._workspace.effort.memory:
            raise OverBudget("the patch has too many qubits")
        register = Register(Layout.whole(qubits), is_busy=True)
        return StateVectors(Dynamics.of(formula), subject, register)


def has_small_sector(formula: Formula, patch: Patch, workspace: Workspace) -> bool:
    """Whether the formula keeps the patch's state within a small share of the basis states."""
    if patch.state.bits is None:
        return False
    try:
        subject = Subject(patch.state)
        simulator = _LargeSectorVectors.open(patch.formula(formula), subject, workspace)
    except OverBudget:
        return False
    return bool(simulator.basis.sizes[0] <= _SMALL_SECTOR * 2.0 ** len(patch.qubits))


def _angles(formula: Formula) -> Floats:
    coeffs = (each for layer in formula.kernel.layers for each in layer.coeffs.values())
    return np.concatenate([[], *coeffs])
