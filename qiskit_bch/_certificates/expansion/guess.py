"""Guessing what the expansion will prove, from its first rung alone."""

import math
from collections.abc import Callable

from qiskit_bch._algebra.pauli.lattice.deferred import PeriodicSum, stored
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._certificates.expansion import limits
from qiskit_bch._certificates.expansion.conjugator import fit_conjugator
from qiskit_bch._certificates.expansion.ladder import deepest_rung
from qiskit_bch._certificates.expansion.recurrence import Expansion, expand
from qiskit_bch._certificates.expansion.tiling import is_lattice
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.work import OverBudget
from qiskit_bch._workspace import Workspace


def likely_norm(x: PauliSum, norm: str) -> float:
    """The spectral norm of n local pieces is about √n times their 2-norm."""
    copies = x.translations.count if isinstance(x, PeriodicSum) else 1
    two_norm = math.sqrt(copies) * stored(x).two_norm()
    if norm == "frobenius":
        return two_norm
    return min(x.one_norm(), math.sqrt(x.num_qubits) * two_norm)


def guess_of(
    formula: Formula,
    time: float,
    norm: str,
    size: Callable[[PauliSum], float],
    workspace: Workspace,
) -> Guess:
    """``size`` says about how much a term counts, and ``time`` is scaled. May raise OverBudget."""
    step, order = formula.kernel, formula.order
    budget = workspace.budget(limits.GUESS_WORK)
    try:
        expansion = expand(formula, step, order + 1, norm, budget)
    except OverBudget:
        if order > 2:
            raise
        # The proof too may have to stop at the formula's own order, where all is remainder.
        budget = workspace.budget(limits.SECOND_DEGREE_WORK)
        expansion = expand(formula, step, order, norm, budget)
        return Guess({order: _in_all(expansion, formula, time, order)}, {}, budget.spent)

    error, on_lattice = expansion.terms[order], is_lattice(formula, step)
    leading = time * size(error)
    if budget.spent <= limits.CONJUGATED_GUESS_WORK and not expansion.is_noise(order):
        seed = expansion.terms[order - 1]
        fit = fit_conjugator(formula.generator, error, seed, time, size, workspace, widen=False)
        if fit is not None:
            leading = time * size(fit.residual) + 2 * size(fit.generator)
    leading *= time**order * expansion.weight(order) / step.span

    # From one depth to the next the remainder changes by about the same factor. The depth is left
    # fractional, lest a little more work make one formula look much worse than its like.
    depth = max(deepest_rung(expansion, budget.spent, on_lattice, workspace) - 0.5, order + 1)
    last = _in_all(expansion, formula, time, order + 1)
    before = _in_all(expand(formula, step, order, norm, workspace.budget()), formula, time, order)
    rate = last / before if before else 0.0
    remainder = last * rate ** (depth - order - 1)
    return Guess({order: leading}, {depth: remainder}, budget.spent)


def _in_all(expansion: Expansion, formula: Formula, time: float, depth: int) -> float:
    """Return the remainder of r steps, times r^depth."""
    per_step = expansion.weight(depth) * expansion.tails.get(depth, 0.0)
    return per_step * time ** (depth + 1) / formula.kernel.span
