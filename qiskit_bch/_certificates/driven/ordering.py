"""The time-ordered evolution of dense columns, by Taylor series with a proved error."""

import math
from collections.abc import Callable, Iterator, Sequence
from math import comb

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.table_kernels import UNIT_ROUNDOFF
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.simulation.amplitudes import Hermitian
from qiskit_bch._certificates.simulation.register import Register
from qiskit_bch._certificates.simulation.vectors import Vector
from qiskit_bch._certificates.states import Amplitudes
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._progress import progress

_DEGREE = 10
_ANGLE = 5.0  # The 1-norm of H times a substep. Rounding grows like its exponential.
_CUT = 1e-12
_NEGLIGIBLE = 1e-13
_TERMS_PER_SUBSTEP, _TERMS_PER_RADIAN = 8, 3
# From the powers of y in [-1, 1] to those of x = (y + 1) / 2.
_SHIFT = np.array(
    [
        [comb(n, d) * 2.0**d * (-1) ** (n - d) for n in range(_DEGREE + 1)]
        for d in range(_DEGREE + 1)
    ]
)


def passes(drive: Drive, checkpoints: int = 1) -> float:
    """Return about how many times :func:`time_ordered` runs through a column."""
    angle = _largest_angle(drive)
    substeps = checkpoints + angle / _ANGLE + sum(len(each.edges) for each in drive.schedules)
    mixing = sum(1 + min(each.degree, _DEGREE) / 3 for each in drive.schedules)
    terms = _TERMS_PER_SUBSTEP * substeps + _TERMS_PER_RADIAN * angle
    return terms * (drive.amplitudes.nnz + mixing + 2)


def time_ordered(
    drive: Drive, register: Register, sector: int, start: Vector, checkpoints: Floats
) -> Iterator[Vector]:
    """Yield U(t) ``start`` at each checkpoint, a rising share of the time, without its phase.

    ``start`` is a vector or a matrix. Its error is in the 2-norm, which for a matrix may be the
    spectral norm: all that is added to it is in the larger Frobenius norm.
    """
    columns, error = start
    pieces = [
        Hermitian(
            PauliSum(drive.num_qubits, drive.strings.with_coeffs(c)).nonzero(), register, sector
        )
        for c in drive.amplitudes.T.toarray()
    ]
    if columns.ndim == 1:
        actions = [piece.times for piece in pieces]
    else:
        actions = [sparse.csr_array(piece.matrix()).dot for piece in pieces]
    sizes, roundings = np.reshape([(p.one_norm, p.rounding) for p in pieces], (-1, 2)).T

    edges = np.linspace(0, 1, 2 + int(_largest_angle(drive) / _ANGLE))
    edges = np.unique(np.concatenate([edges, checkpoints, *(s.edges for s in drive.schedules)]))
    coeffs = np.zeros((len(pieces), _DEGREE + 1, len(edges) - 1))
    lengths, lost = drive.time * np.diff(edges), abs(drive.time) * drive.offset_error
    for k, schedule in enumerate(drive.schedules):
        fit = schedule.fit(edges, _DEGREE)
        shift = _SHIFT[:, : len(fit.coeffs)]
        coeffs[k] = shift @ fit.coeffs * lengths
        mass = (np.abs(shift) @ np.abs(fit.coeffs * lengths)).sum()
        negligible = np.abs(coeffs[k]) * sizes[k] < _NEGLIGIBLE
        dropped = np.abs(coeffs[k][negligible]).sum() + (_DEGREE + 8) * UNIT_ROUNDOFF * mass
        coeffs[k][negligible] = 0
        lost += sizes[k] * (abs(drive.time) * fit.distance + dropped)

    is_checkpoint = np.isin(edges[1:], checkpoints)
    for step in progress(range(len(lengths)), "Evolving in time order"):
        columns, added = _substep(actions, sizes, roundings, coeffs[:, :, step], columns)
        error += added
        if is_checkpoint[step]:
            yield columns, error + lost


def _substep(
    actions: Sequence[Callable[[Amplitudes], Amplitudes]],
    sizes: Floats,
    roundings: Floats,
    coeffs: Floats,
    start: Amplitudes,
) -> Vector:
    """Solve ψ' = -i Σ_k Σ_d coeffs[k, d] x^d H_k ψ from x = 0 to 1.

    The true flow is unitary, so a polynomial Σ ψ_m x^m errs by at most the integral of its defect
    in the equation. That is the products H_d ψ_m not yet used, and the rounding of each ψ_m.
    """
    used = [np.flatnonzero(row) for row in coeffs]
    strengths = sizes @ np.abs(coeffs)
    noise = (2 * roundings + (_DEGREE + len(coeffs) + 6) * 2 * UNIT_ROUNDOFF * sizes) @ np.abs(
        coeffs
    )
    recent, total = [start], start.copy()  # The last terms, the latest first.
    lengths = [1.01 * float(np.linalg.norm(start))]
    while True:
        count = len(lengths)
        divisors = np.arange(1, count + _DEGREE + 1)
        defect = float((np.convolve(strengths, lengths) / divisors)[count - 1 :].sum())
        if not defect > _CUT * lengths[0]:
            rounding = (np.convolve(noise, lengths) / divisors).sum()
            return total, defect + rounding + 2 * count * UNIT_ROUNDOFF * sum(lengths)
        term = np.zeros_like(start)
        for action, row, degrees in zip(actions, coeffs, used, strict=True):
            if parts := [row[d] * recent[d] for d in degrees if d < count]:
                term += action(sum(parts[1:], parts[0]))
        term *= -1j / count
        total += term
        recent = [term, *recent[: max(degrees.max(initial=0) for degrees in used)]]
        lengths.append(1.01 * float(np.linalg.norm(term)))


def _largest_angle(drive: Drive) -> float:
    peaks = [np.abs(schedule.coeffs).sum(axis=0).max() for schedule in drive.schedules]
    angle = abs(drive.time) * float(abs(drive.amplitudes).sum(axis=0) @ peaks)
    return angle if math.isfinite(angle) else math.inf
