"""Upper bounds on the spectral norm of a Pauli sum."""

from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.lattice.deferred import PeriodicSum
from qiskit_bch._algebra.pauli.lattice.translations import Translations
from qiskit_bch._algebra.pauli.norms.anticommuting import anticommuting_bound
from qiskit_bch._algebra.pauli.norms.dense import BlockForm, eigensolver_cost
from qiskit_bch._algebra.pauli.norms.row_sums import row_sum_bound
from qiskit_bch._algebra.pauli.norms.windows import window_bound
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._numerics.rounding import round_up
from qiskit_bch._numerics.threads import serial_blas
from qiskit_bch._numerics.work import SECOND

# Terms this far below the largest go by their 1-norm, so that debris cannot steer a heuristic.
_NEGLIGIBLE = 1e-11
# An exact norm is worth more work than a bound.
_EXACT_PREMIUM = 2
# So is a window that stands for all its translates.
_PERIODIC_PREMIUM = 3
# So many terms on at most 32 qubits are seldom local, and windows would be slow to rule out.
_DENSE_TERMS = 100_000


class NormBound(NamedTuple):
    value: float
    method: str


def best_norm_bound(x: PauliSum, work: float) -> NormBound:
    """Return the least of the bounds on ‖x‖₂ that take about ``work`` each."""
    if isinstance(x, PeriodicSum) and x.is_intact and not x.is_narrow:
        value, method = _scaled_best(x.cell, _PERIODIC_PREMIUM * work, x.translations)
        return NormBound(round_up(x.translations.count * value, 1), method)
    return _scaled_best(x, work, None)


def norm_work(x: PauliSum, work: float) -> float:
    """Return about what :func:`best_norm_bound` takes. A few qubits do not use up ``work``."""
    return min(work, 1e6 + 2 * eigensolver_cost(min(x.num_qubits, 12)))


def _scaled_best(x: PauliSum, work: float, translations: Translations | None) -> NormBound:
    """Given ``translations``, bound the norm of the sum of x's translates, over their number."""
    sizes = np.abs(x.coeffs)
    largest = sizes.max(initial=0)
    kept = sizes > _NEGLIGIBLE * largest
    if np.count_nonzero(kept) <= 1 or not np.isfinite(largest):
        return NormBound(x.one_norm(), "1-norm")
    main = x if kept.all() else x.take(np.flatnonzero(kept))
    with serial_blas():
        value, method = _best(main.with_coeffs(main.coeffs / largest), work, translations)
    bound = round_up(value * largest + sizes[~kept].sum(), x.size)
    return min(NormBound(x.one_norm(), "1-norm"), NormBound(bound, method))


def norm_estimate(x: PauliSum, work: float) -> float:
    """Estimate :func:`best_norm_bound`, in less time on a lattice. The result is no bound."""
    if not x.is_narrow and not isinstance(x, PeriodicSum) and x.size:
        with serial_blas():
            windowed = window_bound(x, work, sampled=True)
        if windowed is not None:
            return windowed.value + windowed.outside.one_norm() / 2
    return best_norm_bound(x, work).value


def spectral_norm_bound(x: PauliSum) -> float:
    """Return an upper bound on ‖x‖₂, exact but for rounding on up to ten qubits."""
    return best_norm_bound(x, SECOND / 2).value


def _best(x: PauliSum, work: float, translations: Translations | None) -> NormBound:
    bounds = []
    if x.is_narrow:
        blocks = BlockForm(x.terms.words, x.coeffs)
        if blocks.cost <= _EXACT_PREMIUM * work:
            lowest, highest = blocks.spectrum_bounds(parallel=True)
            return NormBound(max(-lowest, highest), "eigensolver")
        bounds.append(NormBound(row_sum_bound(x, _EXACT_PREMIUM * work), "row sums"))
        if x.size > _DENSE_TERMS and bounds[0].value < x.one_norm() / 3:
            return bounds[0]
    windowed = window_bound(x, work, translations)
    if windowed is not None:
        value, width, outside = windowed
        value += anticommuting_bound(outside, work / 3)
        bounds.append(NormBound(value, f"{width}-qubit windows"))
    # Anticommuting sets seldom gain more than a factor of three.
    if not bounds or min(bounds).value > x.one_norm() / 3:
        bounds.append(NormBound(anticommuting_bound(x, work / 3), "anticommuting sets"))
    return min(bounds)
