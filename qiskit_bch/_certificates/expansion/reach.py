"""Whether H has too many terms to expand. No bound's truth rests on this."""

from functools import lru_cache

import numpy as np

from qiskit_bch._algebra.pauli.algebra import PauliAlgebra
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import block_count
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._workspace import Effort

SUMMED_TERMS = 2_000  # From here, sums over letters are tried.
GRADED_TERMS = 8_000  # From here, the heavy terms are set apart.
# With fewer terms for each qubit H is a lattice, which is expanded in linear time up to a size.
TERMS_PER_QUBIT = 20
LATTICE_TERMS = 100_000
# Expanding is not tried if its foreseen work, which errs high, is this many times the allowance.
HOPELESS = 10

_SAMPLES = 256, 4096
_PAIR_WORK = 80
_WORD_WORK = 2.0
_NARROW_WORK = 0.2
_TERM_WORK = 20_000  # Crowded terms fall into many small layers.


def has_many_terms(formula: Formula, least: int) -> bool:
    """Whether H is that large, and the circuit is one step of plain rotations, repeated."""
    size = formula.generator.size
    is_crowded = size >= min(TERMS_PER_QUBIT * formula.num_qubits, LATTICE_TERMS)
    if size < least or not is_crowded or formula.frame or formula.kernel.span > 1:
        return False
    factors = formula.kernel.factors
    return bool(factors.terms.size) and not factors.higher


def is_hopeless(formula: Formula, effort: Effort) -> bool:
    """Whether even the shallowest expansion of all the terms would only use up the budget."""
    if not has_many_terms(formula, GRADED_TERMS):
        return False
    return foreseen_work(formula.generator) >= HOPELESS * effort.work


@lru_cache(maxsize=2)
def foreseen_work(x: PauliSum) -> float:
    """Foresee an expansion to degree 2, which weighs each term against each anticommuting pair."""
    few, more = (_sample(x, size) for size in _SAMPLES)
    crossings = PauliAlgebra(x.num_qubits).weigh_bracket(few, more)[0] / 2
    pairs = x.size**2 / 2 * crossings / max(few.size * more.size, 1)
    words = len(x.terms.words) / max(x.size, 1)
    comparing = _NARROW_WORK if x.is_narrow else _WORD_WORK * words**2 / block_count(x.num_qubits)
    return pairs * (_PAIR_WORK + comparing * x.size) + _TERM_WORK * x.size


def _sample(x: PauliSum, size: int) -> PauliSum:
    rows = np.random.default_rng(size).choice(x.size, min(size, x.size), replace=False)
    return x.take(rows).with_coeffs(np.ones(len(rows)))
