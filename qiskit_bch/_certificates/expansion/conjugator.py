"""Finding the part of a step's error that cancels across steps.

If the step is exp(τG + τ^(p+1) E + ...), conjugating it by exp(τ^p K) turns E into E - [G, K], and
costs 2 |τ|^p ‖K‖ once. Nothing here needs to be exact: a poor K costs tightness, never truth.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.lattice.deferred import PeriodicSum
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Terms
from qiskit_bch._numerics.threads import serial_blas
from qiskit_bch._numerics.work import SECOND, OverBudget
from qiskit_bch._workspace import Workspace

_WORK = 1.5 * SECOND
_MAX_PAIRS = 5e6
_MAX_RESIDUAL_TERMS = 40_000  # For a widened K: the engine has to carry these through the step.
_MAX_WIDENINGS = 4
_KRYLOV_SIZE = 40
_DAMPINGS = np.logspace(1, -7, 65)  # Relative to the largest eigenvalue.
_STALLED = 0.99
_WORTHWHILE = 0.98
_PRUNED = 1e-4


class Fit(NamedTuple):
    """K, and E - [G, K]."""

    generator: PauliSum
    residual: PauliSum


def fit_conjugator(
    generator: PauliSum,
    error: PauliSum,
    seed: PauliSum,
    time: float,
    norm_of: Callable[[PauliSum], float],
    workspace: Workspace,
    on_cut: Callable[[], None] = lambda: None,
    widen: bool = True,
) -> Fit | None:
    """Return a K that makes time ‖E - [G, K]‖ + 2‖K‖ clearly less than time ‖E‖, or None.

    K is fitted freely on the strings of ``seed``, the brackets of one degree below E. With
    ``widen``, it is then fitted on those of ad_G E, ad_G³ E and so on, for as long as that pays.
    ``on_cut`` is called if a limit on work leaves out strings, or ends the search early.
    """
    algebra = PauliAlgebra(generator.num_qubits, workspace.budget(_WORK))
    fitted = partial(_fits, algebra, generator, time, 1 + _MAX_WIDENINGS if widen else 1, on_cut)
    if isinstance(error, PeriodicSum) and isinstance(seed, PeriodicSum):  # Fit one cell.
        group = error.translations
        cells = fitted(error.cell, seed.cell, group.representatives)
        fits: Iterator[Fit] = (Fit(*(PeriodicSum(x, group) for x in fit)) for fit in cells)
    else:
        fits = fitted(error.nonzero(), seed, lambda terms: terms)
    best, best_cost = None, None
    with serial_blas():
        try:
            for fit in fits:
                if best_cost is None:
                    best_cost = time * norm_of(error)
                cost = time * norm_of(fit.residual) + 2 * norm_of(fit.generator)
                if cost < _WORTHWHILE * best_cost:
                    best, best_cost = fit, cost
                elif best is not None:
                    break
        except OverBudget:
            on_cut()
    return best


def _fits(
    algebra: PauliAlgebra,
    generator: PauliSum,
    time: float,
    rounds: int,
    on_cut: Callable[[], None],
    error: PauliSum,
    seed: PauliSum,
    rename: Callable[[Terms], Terms],
) -> Iterator[Fit]:
    """Yield ever wider K, each with its residual. Raises OverBudget when the next is too wide."""
    share = _MAX_PAIRS / max(algebra.comparisons(generator, seed), 1)
    if share < 1:
        on_cut()
    strongest = np.argsort(-np.abs(seed.coeffs).astype(np.float32), kind="stable")
    columns = PauliSum.of(seed.num_qubits, seed.terms.take(strongest[: int(share * seed.size)]))
    rows = PauliSum.of(error.num_qubits, error.terms)
    for widening in range(rounds):
        if widening:
            _check_size(algebra.comparisons(generator, rows), _MAX_PAIRS)
            _check_size(rows.size, _MAX_RESIDUAL_TERMS)
            algebra.adjoint_matrix(generator, rows, columns, rename)
            _check_size(columns.size, _MAX_RESIDUAL_TERMS)
        if not columns.size:
            return
        matrix = algebra.adjoint_matrix(generator, columns, rows, rename)
        if widening:
            _check_size(rows.size, _MAX_RESIDUAL_TERMS)
        coeffs = _damped_fit(matrix, rows.coeffs, time)
        if coeffs is not None:
            coeffs[np.abs(coeffs) < _PRUNED * np.abs(coeffs).max()] = 0
            residual = rows.with_coeffs(rows.coeffs - matrix @ coeffs)
            yield Fit(columns.with_coeffs(coeffs).nonzero(), residual.nonzero())


def _check_size(size: float, limit: float) -> None:
    if size > limit:
        raise OverBudget(f"a conjugator's fit would pass its limit of {limit:,.0f}")


def _damped_fit(matrix: sparse.csc_array, target: Floats, time: float) -> Floats | None:
    """Minimise time |target - matrix k| + 2 |k|, or return None if k = 0 is about as good.

    The minimiser solves a ridge regression for some damping. One Lanczos basis serves them all.
    """
    start = matrix.T @ target
    start_size, target_size = np.linalg.norm(start), np.linalg.norm(target)
    if time * start_size <= 2 * target_size:  # The objective rises in every direction from 0.
        return None
    basis, images = np.zeros((2, _KRYLOV_SIZE, len(start)))
    vector, least_costs = start / start_size, []
    for size in range(1, _KRYLOV_SIZE + 1):
        image = matrix.T @ (matrix @ vector)
        basis[size - 1], images[size - 1] = vector, image
        eigenvalues, eigenvectors = np.linalg.eigh(basis[:size] @ images[:size].T)
        overlaps = start_size * eigenvectors[0]
        fits = overlaps / (eigenvalues + eigenvalues[-1] * _DAMPINGS[:, None])
        residuals = np.sqrt(np.abs(target_size**2 - 2 * fits @ overlaps + fits**2 @ eigenvalues))
        costs = time * residuals + 2 * np.linalg.norm(fits, axis=1)
        least_costs.append(costs.min())

        vector = image - (basis[:size] @ image) @ basis[:size]
        vector -= (basis[:size] @ vector) @ basis[:size]
        stalled = size > 3 and least_costs[-1] > _STALLED * least_costs[-4]
        if stalled or np.linalg.norm(vector) <= 1e-6 * np.linalg.norm(image):
            break
        vector /= np.linalg.norm(vector)
    if least_costs[-1] > _WORTHWHILE * time * target_size:
        return None
    return (eigenvectors @ fits[np.argmin(costs)]) @ basis[:size]
