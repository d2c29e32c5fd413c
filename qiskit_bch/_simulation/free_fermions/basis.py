"""The 2n Majorana operators as a basis. A circuit of pairs acts on them as a real rotation R.

A sum Σ c_k P_k is (i/4) Σ A_ab γ_a γ_b for an antisymmetric A, and exp(-it Σ c_k P_k) has
R = exp(tA). On a ring each value of the parity has its own A, and is a block. Errors here are in
the Frobenius norm.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._formulas.formula import Layer
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF, round_up
from qiskit_bch._simulation import limits
from qiskit_bch._simulation.bases.basis import Piece, SparseHermitian
from qiskit_bch._simulation.circuit import Circuit
from qiskit_bch._simulation.dense import Matrix
from qiskit_bch._simulation.free_fermions.jordan_wigner import Chain

_PARITIES = (1, -1)
_ENTRY_COST = 3


class _Planes(NamedTuple):
    """The distinct pairs of some strings. Each block's ``weights`` take coefficients to A_ab."""

    first: Indices
    second: Indices
    weights: list[sparse.csr_array]
    sizes: sparse.csr_array  # Their absolute values.


class Majoranas:
    step_work = 0.0

    def __init__(self, chain: Chain) -> None:
        self.chain, self.size = chain, 2 * max(len(chain.order), 1)
        self.sizes = np.full(2 if chain.is_ring else 1, self.size)
        self._known: dict[PauliSum, _Planes] = {}

    def antisymmetric(self, x: PauliSum, block: int) -> sparse.csr_array:
        first, second, weights, _ = self.planes(x)
        upper = sparse.csr_array((weights[block] @ x.coeffs, (first, second)), (self.size,) * 2)
        return sparse.csr_array(upper - upper.T)

    def hermitian(self, x: PauliSum, block: int) -> "_Generator":
        # Two strings of a ring can share a pair, and adding them rounds.
        return _Generator(self.antisymmetric(x, block), 4 * UNIT_ROUNDOFF * x.one_norm())

    def product_work(self, x: PauliSum, columns: Indices) -> Floats:
        return 4 * limits.CALL_WORK + _ENTRY_COST * x.size * columns.astype(float)

    def pieces(self, circuit: Circuit) -> list[Piece]:
        return [Piece(Turns(self, layers, circuit.tau), n) for layers, n in circuit.repeats]

    def speed(self, strings: PauliSum, coeffs: Floats) -> float:
        """Bound the absolute row sums of A, and so its norm."""
        first, second, _, weights = self.planes(strings)
        sizes = weights @ np.abs(coeffs)
        rows = np.bincount(first, sizes, self.size) + np.bincount(second, sizes, self.size)
        return round_up(rows.max(), strings.size)

    def planes(self, strings: PauliSum) -> _Planes:
        if strings not in self._known:
            pairs = self.chain.pairs(labels_of(strings.terms))
            assert pairs is not None, "the chain was found without these strings"
            acting = np.flatnonzero(pairs.signs)
            keys = (pairs.first * self.size + pairs.second)[acting]
            keys, places = np.unique(keys, return_inverse=True)
            signs = [2.0 * pairs.signs * parity**pairs.wraps for parity in _PARITIES]
            shape = len(keys), strings.size
            weights = [sparse.csr_array((each[acting], (places, acting)), shape) for each in signs]
            first, second = np.divmod(keys, self.size)
            self._known[strings] = _Planes(first, second, weights, abs(weights[0]))
        return self._known[strings]


class Turns:
    """Layers at the step size ``tau``. The pairs of commuting strings are disjoint."""

    def __init__(self, basis: Majoranas, layers: Sequence[Layer], tau: float) -> None:
        self._basis, self._layers, self._tau = basis, layers, tau

    def error(self, columns: int) -> float:
        return 16 * UNIT_ROUNDOFF * math.sqrt(columns) * len(self._layers)

    def work(self, columns: Indices) -> Floats:
        turned = sum(min(2 * layer.strings.size, self._basis.size) for layer in self._layers)
        calls = 8.0 * limits.CALL_WORK * len(self._layers)
        return calls + _ENTRY_COST * turned * columns.astype(float)

    def applied(self, block: int, columns: Matrix, times: int) -> Matrix:
        result = columns.copy()
        for _ in range(times):
            for layer in self._layers:
                first, second, weights, _ = self._basis.planes(layer.strings)
                angles = (weights[block] @ layer.exponent(self._tau))[:, None]
                cosines, sines = np.cos(angles), np.sin(angles)
                upper, lower = result[first], result[second]
                result[first] = cosines * upper + sines * lower
                result[second] = cosines * lower - sines * upper
        return result


class _Generator(SparseHermitian):
    """The Hermitian matrix iA, held as A so that all columns stay real."""

    def matrix(self) -> Matrix:
        return 1j * super().matrix()

    def turn(self, columns: Matrix) -> Matrix:
        return self._matrix @ columns
