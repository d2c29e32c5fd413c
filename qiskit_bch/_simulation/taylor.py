"""The exact evolution of dense columns, by Taylor series with a proved error.

H(t) is Σ_k f_k(t) H_k. A constant H is the case of one term with f = 1.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._progress import progress
from qiskit_bch._simulation.bases.basis import Hermitian
from qiskit_bch._simulation.dense import Columns, Matrix
from qiskit_bch._simulation.simulator import Dynamics

_DEGREE = 10  # Of the polynomials that stand for the schedules.
_ANGLE = 5.0  # The norm of H times a substep. Rounding grows like its exponential.
_CUT = 1e-12
_NEGLIGIBLE = 1e-13
_TERMS_PER_SUBSTEP, _TERMS_PER_RADIAN = 8, 2
# From the powers of y in [-1, 1] to those of x = (y + 1) / 2.
_SHIFT = np.array(
    [
        [math.comb(n, d) * 2.0**d * (-1) ** (n - d) for n in range(_DEGREE + 1)]
        for d in range(_DEGREE + 1)
    ]
)


class _Substep(NamedTuple):
    """H dt is about Σ_k Σ_d ``coeffs[k, d]`` x^d H_k dx, for x from 0 to 1.

    That moves the evolution by at most ``lost``.
    """

    coeffs: Floats
    lost: float
    is_wanted: bool


def terms_of(dynamics: Dynamics) -> list[PauliSum]:
    """Return the H_k, without the identity."""
    if (drive := dynamics.drive) is None:
        generator = dynamics.generator
        return [generator.take(np.flatnonzero(generator.terms.weights()))]
    columns = drive.amplitudes.T.toarray()
    return [PauliSum(drive.num_qubits, drive.strings.with_coeffs(c)).nonzero() for c in columns]


def series_length(dynamics: Dynamics, norms: Floats, times: Floats) -> float:
    """Return about how often :func:`evolved` multiplies by each H_k, given their norms."""
    if (drive := dynamics.drive) is None:
        angle = norms[0] * dynamics.scale * float(np.abs(np.diff(times, prepend=0)).sum())
        cuts = len(times)
    else:
        angle = _largest_angle(drive, norms)
        cuts = len(times) + sum(len(each.edges) for each in drive.schedules)
    return _TERMS_PER_SUBSTEP * (cuts + angle / _ANGLE) + _TERMS_PER_RADIAN * angle


def evolved(
    dynamics: Dynamics, terms: Sequence[Hermitian], start: Columns, times: Floats
) -> Iterator[Columns]:
    """Yield U(t) ``start`` at each time, where ``terms`` are the H_k."""
    norms = np.array([each.norm for each in terms])
    errors = np.array([each.error for each in terms])
    if dynamics.drive is None:
        substeps = _constant_substeps(dynamics.scale, norms[0], times)
    else:
        substeps = _driven_substeps(dynamics.drive, norms, norms + errors, times)
    matrix, error = start
    for coeffs, lost, is_wanted in progress(substeps, "Evolving exactly"):
        matrix, series_error = _series(terms, coeffs, matrix)
        error += series_error + lost + (1 + error) * float(errors @ np.abs(coeffs).sum(axis=1))
        if is_wanted:
            yield Columns(matrix, error)


def _constant_substeps(scale: float, norm: float, times: Floats) -> list[_Substep]:
    substeps = []
    for gap in np.diff(times, prepend=0) * scale:
        count = max(1, math.ceil(norm * abs(gap) / _ANGLE))
        coeffs, rounding = np.array([[gap / count]]), 4 * UNIT_ROUNDOFF * norm * abs(gap)
        substeps += [_Substep(coeffs, 0.0, False)] * (count - 1)
        substeps.append(_Substep(coeffs, rounding, True))
    return substeps


def _driven_substeps(
    drive: Drive, norms: Floats, true_norms: Floats, shares: Floats
) -> list[_Substep]:
    edges = np.linspace(0, 1, 2 + int(_largest_angle(drive, norms) / _ANGLE))
    edges = np.unique(np.concatenate([edges, shares, *(each.edges for each in drive.schedules)]))
    lengths = drive.time * np.diff(edges)
    coeffs = np.zeros((len(norms), _DEGREE + 1, len(lengths)))
    lost = np.zeros(len(lengths))  # All of it is charged to the first substep.
    lost[0] = abs(drive.time) * drive.offset_error
    for k, schedule in enumerate(drive.schedules):
        fit = schedule.fit(edges, _DEGREE)
        shift = _SHIFT[:, : len(fit.coeffs)]
        coeffs[k] = shift @ fit.coeffs * lengths
        mass = (np.abs(shift) @ np.abs(fit.coeffs * lengths)).sum()
        negligible = np.abs(coeffs[k]) * norms[k] < _NEGLIGIBLE
        dropped = np.abs(coeffs[k][negligible]).sum() + (_DEGREE + 8) * UNIT_ROUNDOFF * mass
        coeffs[k][negligible] = 0
        lost[0] += true_norms[k] * (abs(drive.time) * fit.distance + dropped)
    is_wanted = np.isin(edges[1:], shares)
    return [_Substep(coeffs[:, :, j], lost[j], is_wanted[j]) for j in range(len(lengths))]


def _series(terms: Sequence[Hermitian], coeffs: Floats, start: Matrix) -> tuple[Matrix, float]:
    """Solve ψ' = -i Σ_k Σ_d coeffs[k, d] x^d H_k ψ from x = 0 to 1, and bound the error.

    The true flow is unitary, so a polynomial Σ ψ_m x^m errs by at most the integral of its defect
    in the equation. That is the products H_d ψ_m not yet used, and the rounding of each ψ_m.
    """
    used = [np.flatnonzero(row) for row in coeffs]
    kept = max((degrees.max(initial=0) for degrees in used), default=0)
    norms = np.array([each.norm for each in terms])
    roundings = np.array([each.rounding for each in terms])
    strengths = norms @ np.abs(coeffs)
    mixing = (sum(coeffs.shape) + 6) * UNIT_ROUNDOFF
    noise = 2 * (roundings + mixing * norms) @ np.abs(coeffs)
    recent, total = [start], start.copy()  # The last terms, the latest first.
    lengths = [1.01 * float(np.linalg.norm(start))]
    while True:
        count = len(lengths)
        divisors = np.arange(1, count + coeffs.shape[1])
        defect = float((np.convolve(strengths, lengths) / divisors)[count - 1 :].sum())
        if not defect > _CUT * lengths[0]:
            rounding = (np.convolve(noise, lengths) / divisors).sum()
            return total, defect + rounding + 2 * count * UNIT_ROUNDOFF * sum(lengths)
        products = []
        for hermitian, row, degrees in zip(terms, coeffs, used, strict=True):
            if parts := [row[d] / count * recent[d] for d in degrees if d < count]:
                products.append(hermitian.turn(sum(parts[1:], parts[0])))
        term = sum(products[1:], products[0]) if products else np.zeros_like(start)
        total += term
        recent = [term, *recent[:kept]]
        lengths.append(1.01 * float(np.linalg.norm(term)))


def _largest_angle(drive: Drive, norms: Floats) -> float:
    peaks = [np.abs(schedule.coeffs).sum(axis=0).max() for schedule in drive.schedules]
    angle = abs(drive.time) * float(norms @ peaks)
    return angle if math.isfinite(angle) else math.inf
