"""Cheap guesses at the steps that a certificate will ask for. They rank; they prove nothing."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.lattice.deferred import PeriodicSum, stored
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.work import SECOND, Budget
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.expansion.conjugator import fit_conjugator
from qiskit_bch._certificates.expansion.ladder import deepest_on_lattice
from qiskit_bch._certificates.expansion.recurrence import Expansion, expand
from qiskit_bch._certificates.expansion.tiling import is_lattice
from qiskit_bch._certificates.free_fermions import FreeFermionProver
from qiskit_bch._certificates.simulation.matrices import MatrixProver
from qiskit_bch._formulas.formula import Formula

GUESS_WORK = 1.5 * SECOND
_CONJUGATED_GUESS_WORK = 0.15 * SECOND
_MOST_STEPS = 2**53
# Up to here the true error takes less time than an expansion, and no compiled kernel.
_MEASURED_QUBITS = 5
_MEASUREMENTS = 4
_MEASURABLE = 1e-7, 0.05  # Errors above the rounding, that follow a power law.
# Fits to the certificates of Ising, Heisenberg and Hubbard lattices: a bound from windows over
# √n times the 2-norm, and a tail's growth per degree over that of a bracket with H.
_WINDOWED = 1.5
_TAIL_GROWTH = 0.13


class ErrorModel(NamedTuple):
    """The error of r steps is about ``constant`` / r^``order`` × (1 + (``correction`` / r)^k).

    The remainder is k = ``lag`` degrees behind the leading term.
    """

    order: int
    constant: float
    correction: float
    work: float
    lag: int = 1

    def error(self, steps: float) -> float:
        remainder = min(self.correction / steps, 1e15) ** self.lag
        return self.constant * (1 + remainder) / float(steps) ** self.order

    def steps(self, tolerance: float) -> int:
        low, high = 0, _MOST_STEPS
        while high - low > 1:
            middle = math.ceil(
                math.sqrt(max(low, 0.5) * high) if high > 4 * low else (low + high) / 2
            )
            middle = min(middle, high - 1)
            low, high = (low, middle) if self.error(middle) <= tolerance else (middle, high)
        return high


def is_solved_exactly(formula: Formula, claim: Claim) -> bool:
    """Whether a prover will compute the error itself, so that no remainder matters."""
    return any(
        claim.features in prover.covers and prover.applies(formula, claim, "tight")
        for prover in (FreeFermionProver, MatrixProver)
    )


def best_model(formula: Formula, claim: Claim, tolerance: float) -> ErrorModel:
    """Model a claim on the whole operator, near ``tolerance``. May raise OverBudget."""
    is_exact = is_solved_exactly(formula, claim)
    is_tiny = is_exact and formula.num_qubits <= _MEASURED_QUBITS
    if is_tiny and (model := _measured_model(formula, claim, tolerance)):
        return model
    return leading_term_model(formula, claim.longest_time, claim.norm, not is_exact)


def leading_term_model(
    formula: Formula, time: float, norm: str, with_remainder: bool = True
) -> ErrorModel:
    """Model the error by its leading term. Raises OverBudget if that is not cheap."""
    step, order, budget = formula.kernel, formula.order, Budget(GUESS_WORK)
    time, on_lattice = formula.scaled_time(time), is_lattice(formula, step)
    expansion = expand(formula, step, order + 1, norm, budget)
    error = expansion.terms[order]

    def size(x: PauliSum) -> float:
        # On lattices and molecules alike, the spectral norm is near √n times the 2-norm.
        copies = x.translations.count if isinstance(x, PeriodicSum) else 1
        spread = math.sqrt(formula.num_qubits) * (_WINDOWED if on_lattice else 1)
        spread = 1 if norm == "frobenius" else spread
        return min(x.one_norm(), spread * math.sqrt(copies) * stored(x).two_norm())

    leading = time * size(error)
    if budget.spent <= _CONJUGATED_GUESS_WORK * (1 + on_lattice) and not expansion.is_noise(order):
        leading = _after_cancellation(formula, expansion, time, size, on_lattice) or leading
    constant = leading * time**order * expansion.weight(order) / step.span
    if not (with_remainder and leading):
        return ErrorModel(order, constant, 0.0, budget.spent)

    lag, tail = 1, time * expansion.tails.get(order + 1, 0.0)
    if on_lattice:
        lag = deepest_on_lattice(expansion, budget.spent) - order
        tail *= _tail_growth(formula, stored(error)) ** (lag - 1) * (order + 1) / (order + lag + 1)
    else:  # Each deeper expansion that the certificate can afford removes part of the remainder.
        tail *= min(1.0, max(0.002, (budget.spent / GUESS_WORK) ** 1.5))
    return ErrorModel(order, constant, time * (tail / leading) ** (1 / lag), budget.spent, lag)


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


def _measured_model(formula: Formula, claim: Claim, tolerance: float) -> ErrorModel | None:
    """Fit the formula's power law to its true error, at about the steps that it needs."""
    if not MatrixProver.applies(formula, claim, "tight"):
        return None
    prover, order = MatrixProver(formula, claim, "tight"), formula.order
    target = min(max(tolerance, _MEASURABLE[0]), _MEASURABLE[1])
    steps, model = 1 + int(2 * formula.scaled_time(claim.time)), None
    for _ in range(_MEASUREMENTS):
        if (proof := prover.prove(steps)) is None:
            break
        model = ErrorModel(order, proof.floor * float(steps) ** order, 0.0, 0.0)
        steps, last = model.steps(target), steps
        if abs(steps - last) <= last / 3:
            break
    return model


def _after_cancellation(
    formula: Formula,
    expansion: Expansion,
    time: float,
    size: Callable[[PauliSum], float],
    on_lattice: bool,
) -> float | None:
    *_, seed, error = expansion.terms
    fit = fit_conjugator(formula.generator, error, seed, time, size, widen=not on_lattice)
    return None if fit is None else time * size(fit.residual) + 2 * size(fit.generator)


def _tail_growth(formula: Formula, error: PauliSum) -> float:
    sample = error.take(np.arange(0, error.size, 1 + error.size // 2000))
    weighed = PauliAlgebra(formula.num_qubits).weigh_bracket(formula.generator, sample)[0]
    return _TAIL_GROWTH * weighed / (sample.one_norm() or 1.0)
