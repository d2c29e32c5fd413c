"""Cheap guesses at the steps that a certificate will ask for. They rank; they prove nothing."""

import math
from typing import NamedTuple

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.work import SECOND, Budget
from qiskit_bch._certificates.expansion.conjugator import find_conjugator
from qiskit_bch._certificates.expansion.recurrence import expand
from qiskit_bch._formulas.formula import Formula

GUESS_WORK = 1.5 * SECOND
_CONJUGATED_GUESS_WORK = 0.15 * SECOND


class ErrorModel(NamedTuple):
    """The error of r steps is about ``constant`` / r^``order`` × (1 + ``correction`` / r)."""

    order: int
    constant: float
    correction: float
    work: float

    def steps(self, tolerance: float) -> int:
        steps = 1.0
        for _ in range(20):
            error = self.constant * (1 + self.correction / steps)
            steps = min(max(1.0, (error / tolerance) ** (1 / self.order)), 2.0**53)
        return math.ceil(steps)


def leading_term_model(formula: Formula, time: float, norm: str) -> ErrorModel:
    """Model the error by its leading term. Raises OverBudget if that is not cheap."""
    step, order, budget = formula.kernel, formula.order, Budget(GUESS_WORK)
    time = formula.scaled_time(time)
    expansion = expand(formula, step, order + 1, norm, budget)
    error = expansion.terms[order]

    def size(x: PauliSum) -> float:
        # On lattices and molecules alike, the spectral norm is near √n times the 2-norm.
        spread = 1 if norm == "frobenius" else math.sqrt(formula.num_qubits)
        return min(x.one_norm(), spread * x.two_norm())

    leading = time * size(error)
    if budget.spent <= _CONJUGATED_GUESS_WORK and not expansion.is_noise(order):
        generator = find_conjugator(
            formula.generator, error, expansion.terms[order - 1], time, size
        )
        if generator is not None:
            algebra = PauliAlgebra(formula.num_qubits)
            residual = algebra.add(algebra.bracket(formula.generator, generator, -1), error)
            leading = time * size(residual) + 2 * size(generator)
    # Each deeper expansion that the certificate can afford removes part of the remainder.
    surviving = min(1.0, max(0.002, (budget.spent / GUESS_WORK) ** 1.5))
    remainder = surviving * time**2 * expansion.tails.get(order + 1, 0.0)
    constant = leading * time**order * expansion.weight(order) / step.span
    return ErrorModel(order, constant, remainder / leading if leading else 0.0, budget.spent)


def remainder_model(formula: Formula, time: float, norm: str) -> ErrorModel:
    """Model a second-order formula by its cheapest bound, for when nothing deeper is cheap."""
    budget = Budget()
    expansion = expand(formula, formula.kernel, 2, norm, budget)
    constant = expansion.weight(2) * expansion.tails.get(2, 0.0) * formula.scaled_time(time) ** 3
    return ErrorModel(2, constant, 0.0, budget.spent)


def extrapolated_model(second_order: ErrorModel, formula: Formula, time: float) -> ErrorModel:
    """Model a fourth-order splitting that is too costly to expand, from Strang's formula.

    Each further bracket multiplies a 1-norm by about the 1-norm of H. The factor is a fit to the
    certificates of small molecules.
    """
    growth = formula.scaled_time(time) * formula.generator.one_norm()
    return ErrorModel(4, 0.1 * second_order.constant * growth**2, 0.0, math.inf)
