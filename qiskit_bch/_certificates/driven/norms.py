"""Bounds on the norm of a polynomial Pauli sum at many values of its variables."""

import numpy as np

from qiskit_bch._algebra.pauli.norms import best_norm_bound, norm_work
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.driven.recurrence import Polynomial
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF

# Anchors are added until what they leave over is this share of the samples' 1-norms.
_LEFT_OVER = 0.004
_NEIGHBOURS = 6


class NormCurve:
    """Bounds ‖x(v)‖, from tight bounds at a few anchors m_i among the vectors of monomials.

    Whatever the numbers α_i, m = Σ α_i m_i + r gives ‖x‖ ≤ Σ |α_i| ‖x_i‖ + Σ_k |r_k| ‖column k‖₁.
    The Frobenius norm needs no anchors.
    """

    def __init__(
        self,
        x: Polynomial,
        norm: str,
        samples: Floats | None = None,
        count: int = 0,
        work: float = 0,
    ) -> None:
        """Take up to ``count`` anchors from the variables ``samples``, each for about ``work``."""
        self._x, self._norm, self.work = x, norm, 0.0
        self._anchors, self._norms = np.zeros((len(x.table), 0)), np.zeros(0)
        self.methods = ["exact 2-norm" if norm == "frobenius" else "1-norm"]
        if samples is not None and norm != "frobenius":
            self._anchor(self._weighted(samples), count, work)

    def at(self, variables: Floats) -> Floats:
        if self._norm == "frobenius":
            monomials = self._x.monomials(variables)
            squares = (monomials * (self._x.gram @ monomials)).sum(axis=0)
            # The sum may cancel, and its square root would magnify the rounding.
            mass = self._x.one_norms @ np.abs(monomials)
            operations = sum(self._x.matrix.shape) + 8
            return np.sqrt(np.abs(squares) + 2 * operations * UNIT_ROUNDOFF * mass**2)
        weighted = self._weighted(variables)
        plain = np.abs(weighted).sum(axis=0)
        if not len(self._norms):
            return plain
        return np.fmin(plain, self._express(weighted)[0])

    def _weighted(self, variables: Floats) -> Floats:
        """Return the monomials, in units where every column of x has 1-norm 1."""
        return self._x.monomials(variables) * self._x.one_norms[:, None]

    def _anchor(self, samples: Floats, count: int, work: float) -> None:
        left_over = sizes = np.abs(samples).sum(axis=0)
        while len(self._norms) < count and left_over.sum() > _LEFT_OVER * sizes.sum():
            anchor = samples[:, left_over.argmax()]
            anchor = anchor / np.linalg.norm(anchor)
            operator = self._x.at(anchor / self._x.one_norms)
            value, method = best_norm_bound(operator, work)
            self.work += norm_work(operator, work)
            value += (len(anchor) + 4) * UNIT_ROUNDOFF * np.abs(anchor).sum()
            self.methods = [*self.methods, method] if len(self._norms) else [method]
            self._anchors = np.column_stack([self._anchors, anchor])
            self._norms = np.append(self._norms, value)
            left_over = self._express(samples)[1]

    def _express(self, weighted: Floats) -> tuple[Floats, Floats]:
        """Return the bound and the 1-norm of r, for each column.

        Each column is fitted by least squares on the nearest anchor and the best of its neighbours.
        """
        anchors, columns = self._anchors, np.arange(weighted.shape[1])
        overlaps, gram = anchors.T @ weighted, anchors.T @ anchors
        ranked = np.argsort(-np.abs(overlaps), axis=0)[:_NEIGHBOURS]
        first, bounds, rests = ranked[0], [], []
        for second in ranked:
            cosine, a, b = gram[first, second], overlaps[first, columns], overlaps[second, columns]
            beta = (b - cosine * a) / np.maximum(1 - cosine**2, 1e-6)
            alpha = a - cosine * beta
            rest = np.abs(weighted - anchors[:, first] * alpha - anchors[:, second] * beta).sum(0)
            rests.append(rest + 4 * UNIT_ROUNDOFF * len(weighted) * (np.abs(alpha) + np.abs(beta)))
            bounds.append(np.abs(alpha) * self._norms[first] + np.abs(beta) * self._norms[second])
        totals = np.add(bounds, rests)
        best = totals.argmin(axis=0)
        return totals[best, columns], np.array(rests)[best, columns]
