"""A formula's circuit, as simulators read it."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula, Layer
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._formulas.rounding import Rounding
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._simulation import limits


@dataclass(frozen=True, eq=False)
class Circuit:
    """``reps`` steps of a formula for ``time``, with its angles in double precision.

    It stands for something that is ``excess`` away from the formula's ideal circuit. A stage of a
    longer circuit knows the ``whole``.
    """

    formula: Formula
    time: float
    reps: int
    excess: float = 0.0
    whole: "Circuit | None" = None

    @property
    def tau(self) -> float:
        return self.time * self.formula.scale / self.reps

    @cached_property
    def repeats(self) -> list[tuple[tuple[Layer, ...], int]]:
        return self.formula.repeats(self.reps)

    @cached_property
    def size(self) -> int:
        return rotation_count(self.formula.static, self.reps)

    @property
    def listing_work(self) -> float:
        """The work of writing out the ``repeats``, which only a drive's does not repeat."""
        if self.formula.static is self.formula:
            return 0.0
        return self.size * limits.LISTED_ROTATION_WORK + self.reps * limits.LISTED_STEP_WORK

    @cached_property
    def error(self) -> float:
        """A bound on the spectral distance from what it stands for, the phases below included."""
        phases = 16 * UNIT_ROUNDOFF * sum(map(abs, self._phases))
        return Rounding(self.formula, self.time).angles(self.reps) + phases + self.excess

    @property
    def exact_phase(self) -> float:
        """Turning by this phase takes out that of H's identity term, as on the exact side."""
        return self._phases[0]

    @property
    def phase(self) -> float:
        """That, together with the phase of the circuit's own identity terms."""
        return math.fsum(self._phases)

    def in_stages(self, count: int) -> list["Circuit"]:
        """Cut a drive's circuit into stages of ``count`` steps. The first has all the excess."""
        formula = self.formula
        assert isinstance(formula, DrivenFormula)
        steps = formula.layers_by_step(formula.steps(self.reps))
        stages = []
        for first in range(0, self.reps, count):
            stage = formula.one_step_of(chain(*steps[first : first + count]))
            excess = 0.0 if first else self.excess
            stages.append(Circuit(stage, self.time / self.reps, 1, excess, self))
        return stages

    @cached_property
    def _phases(self) -> list[float]:
        formula = self.formula
        phases = [_identity_part(formula.generator) * self.time * formula.scale]
        if any((strings.terms.weights() == 0).any() for strings in formula.strings()):
            phases += [
                -times * self.tau**degree * _identity_part(factor)
                for layers, times in self.repeats
                for layer in layers
                for degree, factor in layer.factors()
            ]
        return phases


def _identity_part(x: PauliSum) -> float:
    return float(x.coeffs[x.terms.weights() == 0].sum())
