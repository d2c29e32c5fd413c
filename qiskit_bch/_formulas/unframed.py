"""A formula without its frame. The frame is a change of basis, which no eigenvalue sees."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import NamedTuple

from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._formulas.formula import Formula, FormulaRecipe, Layer


@dataclass(frozen=True, eq=False)
class UnframedFormula(Formula):
    """It emits no frame. ``left_out`` tells a prover in which basis it is most accurate."""

    left_out: tuple[Layer, ...] = ()


def with_its_frame(formula: Formula) -> Formula:
    """Return a formula whose circuit has the same eigenvalues."""
    if isinstance(formula, UnframedFormula):
        return replace(formula, frame=formula.left_out, left_out=())
    return formula


class Unframed(NamedTuple):
    framed: FormulaRecipe

    @property
    def method(self) -> str:
        return self.framed.method

    @property
    def order(self) -> int:
        return self.framed.order

    @property
    def arrangement(self) -> str:
        return f"{self.framed.arrangement}; no change of basis at the ends"

    def build(self, hamiltonian: Hamiltonian) -> Formula:
        return _unframed(self.framed.build(hamiltonian))


@lru_cache(maxsize=8)  # Qiskit expands one gate several times.
def _unframed(formula: Formula) -> Formula:
    parts = {field.name: getattr(formula, field.name) for field in fields(Formula)}
    return replace(UnframedFormula(**parts), frame=(), left_out=formula.frame)
