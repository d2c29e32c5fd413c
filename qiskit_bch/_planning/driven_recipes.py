"""Recipes for a Hamiltonian that depends on time: a splitting, and the lengths of its steps."""

from dataclasses import dataclass, field
from functools import cached_property

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.driven.survey import paced
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._formulas.formula import Formula, FormulaRecipe


@dataclass(frozen=True)
class DrivenRecipe:
    """The recipe ``splitting``, made to follow ``drive``. Its steps share the error equally."""

    splitting: FormulaRecipe
    drive: Drive = field(compare=False, repr=False)
    has_equal_steps: bool = False

    @property
    def method(self) -> str:
        return self.splitting.method

    @property
    def order(self) -> int:
        return self.splitting.order

    @property
    def arrangement(self) -> str:
        return self.splitting.arrangement

    def build(self, hamiltonian: Hamiltonian) -> DrivenFormula:
        """The ``hamiltonian`` can only be the drive's typical H, and is not read."""
        return self._formula

    @cached_property
    def _formula(self) -> DrivenFormula:
        formula = DrivenFormula.of(self.splitting.build(self.drive.typical), self.drive)
        return formula if self.has_equal_steps else paced(formula)


@dataclass(frozen=True)
class GivenSplitting:
    """The recipe for a formula that is already built."""

    formula: Formula
    arrangement: str = "as given"

    @property
    def method(self) -> str:
        return self.formula.name

    @property
    def order(self) -> int:
        return self.formula.order

    def build(self, hamiltonian: Hamiltonian) -> Formula:
        return self.formula
