"""Finding the part of the error that cancels from each step to the next.

Conjugating by exp(K(t)) turns the leading error E into about E - [G, K] + K', and costs ‖K‖ at each
end. Nothing here needs to be exact: a poor K costs tightness, never truth.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr, spsolve

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.driven.norms import NormCurve
from qiskit_bch._certificates.driven.recurrence import Basis, Expansion, Polynomial, expand
from qiskit_bch._certificates.driven.survey import Survey
from qiskit_bch._formulas.driven.formula import DrivenFormula
from qiskit_bch._numerics.work import SECOND, Budget, OverBudget
from qiskit_bch._workspace import Workspace

_WORK = 5 * SECOND
_WORTHWHILE = 0.95
_FROZEN_TIMES = 9
_MAX_OPERATORS = 5
_NEGLIGIBLE = 0.02
_REWEIGHTINGS = 8


class Conjugator(NamedTuple):
    """K = Σ κ_i K_i, with the κ at the edges of a survey's steps, and the leading error with it."""

    basis: Basis
    weights: Floats
    expansion: Expansion

    def weights_for(self, reps: int) -> Floats:
        from scipy.interpolate import CubicSpline  # Slow to import, and only needed here.

        surveyed = self.weights.shape[1] - 1
        curve = CubicSpline(np.linspace(0, 1, surveyed + 1), self.weights, axis=1)
        return curve(np.linspace(0, 1, reps + 1)) * (surveyed / reps) ** self.basis.degree


def find_conjugator(survey: Survey, norm: str, workspace: Workspace) -> Conjugator | None:
    """Return a conjugator that clearly lowers the leading error, if one is found."""
    formula, plain, leading = survey.formula, survey.expansion, survey.leading
    if leading not in plain.terms or leading < 2:
        return None
    error, variables, budget = plain.terms[leading], survey.variables, workspace.budget(_WORK)
    before = survey.leading_errors().sum()
    if not 0 < before < math.inf:
        return None
    with suppress(OverBudget):
        seed = plain.seeds.get(leading - 1)
        if (basis := _basis(formula, error, seed, leading - 1, variables, budget)) is None:
            return None
        expansion = expand(formula, leading, norm, workspace.budget(_WORK), basis)
        residual, count = expansion.terms[leading], basis.columns.shape[1]
        per_weight = 100 * len(residual.table) + 4 * residual.gram.nnz
        budget.spend(per_weight * variables.shape[1] * count)
        weights = _fitted_weights(residual, variables, count)
        after = NormCurve(residual, "frobenius").at(with_weights(variables, weights)).sum()
        if after + np.linalg.norm(weights[:, [0, -1]], axis=0).sum() < _WORTHWHILE * before:
            return Conjugator(basis, weights, expansion)
    return None


def _basis(
    formula: DrivenFormula,
    error: Polynomial,
    seed: Polynomial | None,
    degree: int,
    variables: Floats,
    budget: Budget,
) -> Basis | None:
    """Return a few operators that span the best K of the Hamiltonian frozen at some steps.

    They lie on the strings of ``seed``, the brackets of one degree below the error, or of H.
    """
    algebra, width = PauliAlgebra(formula.num_qubits, budget), formula.num_qubits
    strings = PauliSum(width, formula.drive.strings if seed is None else seed.strings)
    is_constant = formula.variables[:, 1] == 0
    fits = []
    for step in np.linspace(0, variables.shape[1] - 1, 2 * _FROZEN_TIMES + 1)[1::2].astype(int):
        frozen = variables[:, step : step + 1]
        coeffs = formula.generators @ np.where(is_constant, frozen[:, 0], 0)
        generator = PauliSum(width, formula.drive.strings.with_coeffs(coeffs))
        rows = PauliSum(width)
        target = error.at(error.monomials(frozen)[:, 0])
        rows.add_terms(target.terms, 0.0)
        matrix = algebra.adjoint_matrix(generator, strings, rows)
        wanted = np.pad(target.coeffs, (0, rows.size - target.size))
        budget.spend(200 * matrix.nnz)
        if size := np.abs(wanted).max():
            damping = 1 / variables.shape[1]  # The ends are paid once, and the rest at every step.
            fits.append(size * lsqr(matrix, wanted / size, damping, iter_lim=30)[0])
    if not np.any(fits):
        return None
    operators, weights, _ = np.linalg.svd(np.transpose(fits), full_matrices=False)
    columns = operators[:, weights > _NEGLIGIBLE * weights[0]][:, :_MAX_OPERATORS]
    columns[np.abs(columns) < 1e-4 * np.abs(columns).max(axis=0)] = 0
    return Basis(degree, strings.terms, columns)


def with_weights(variables: Floats, weights: Floats) -> Floats:
    """Append a conjugator's variables to the steps', given its ``weights`` at their edges."""
    before, after = weights[:, :-1], weights[:, 1:]
    return np.vstack([variables, (after + before) / 2, (after - before) / 2])


def _fitted_weights(error: Polynomial, variables: Floats, count: int) -> Floats:
    """Return the weights at the edges that minimise Σ_j |error_j| + |κ_0| + |κ_r|, in 2-norms.

    The leading error is affine in the weights, so this is reweighted least squares.
    """
    reps = variables.shape[1]
    plain = np.vstack([variables, np.zeros((2 * count, reps))])
    constant = error.monomials(plain)
    unit = np.abs(constant).max() or 1.0
    # Each step's monomials, as an affine function of the weights at its start and its end.
    slopes = []
    for sign in (-1, 1):
        for i in range(count):
            moved = plain.copy()
            moved[len(variables) + i] = unit / 2
            moved[len(variables) + count + i] = sign * unit / 2
            slopes.append(error.monomials(moved) - constant)
    parts = np.array([*slopes, constant]) / unit
    forms = np.einsum("amj,bmj->jab", parts, np.array([error.gram @ part for part in parts]))

    places = count * np.arange(reps)[:, None] + np.arange(2 * count)
    rows, columns = np.repeat(places, 2 * count, axis=1).ravel(), np.tile(places, 2 * count).ravel()
    weights = np.zeros(count * (reps + 1))
    end_sizes = np.full(2, 0.1 * np.sqrt(np.abs(forms[:, -1, -1])).sum())
    for _ in range(_REWEIGHTINGS):
        point = np.column_stack([weights[places], np.ones(reps)])
        sizes = np.sqrt(np.abs(np.einsum("ja,jab,jb->j", point, forms, point)))
        weighted = forms / (sizes + 0.02 * sizes.mean() + 1e-100)[:, None, None]
        matrix = sparse.csc_array((weighted[:, :-1, :-1].ravel(), (rows, columns)))
        ridge = np.full(len(weights), 1e-9 * matrix.diagonal().mean() + 1e-100)
        ridge[:count] += 1 / (end_sizes[0] + 1e-100)
        ridge[-count:] += 1 / (end_sizes[1] + 1e-100)
        target = -np.bincount(places.ravel(), weighted[:, :-1, -1].ravel())
        weights = spsolve(sparse.csc_array(matrix + sparse.diags_array(ridge)), target)
        end_sizes = np.linalg.norm([weights[:count], weights[-count:]], axis=1)
        end_sizes += 1e-3 * sizes.mean()
    return unit * weights.reshape(reps + 1, count).T
