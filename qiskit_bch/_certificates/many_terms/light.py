"""What a step's light terms add to the error of its heavy ones."""

from collections import Counter
from dataclasses import replace

import numpy as np

from qiskit_bch._algebra.pauli.flips import flip_numbers
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import LOW_HALF
from qiskit_bch._certificates.expansion.heavy_cut import Cut
from qiskit_bch._certificates.many_terms import limits
from qiskit_bch._certificates.many_terms.spelled import SpelledStep, SplitSeries
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._formulas.rounding import Polynomial
from qiskit_bch._formulas.sequences import step_from_sequence
from qiskit_bch._numerics.rounding import round_up
from qiskit_bch._workspace import Workspace

_SAFETY = 1 + 2.0**-26  # Covers adding up nonnegative numbers, up to 2^26 in turn.


class Grading:
    """A formula's strings from the heaviest to the lightest.

    Those that flip the same qubits stay together, so the heavy terms conserve what H conserves.
    """

    def __init__(self, formula: Formula, workspace: Workspace) -> None:
        self._formula, self._step = formula, SpelledStep(formula, workspace)
        own = self._step.strings
        difference = PauliSum(own.num_qubits, own.terms, own.rounding)
        self._generator_rows = difference.add_terms(formula.generator.terms, -1.0)
        self._mismatch = difference.one_norm() + difference.rounding
        strings = difference.terms
        self._sizes = np.pad(self._step.sizes, (0, strings.size - own.size))
        is_diagonal = strings.sum_per_term((strings.words & LOW_HALF) != 0) == 0
        groups = flip_numbers(strings, own.num_qubits)
        groups[is_diagonal] = groups.max() + 1 + np.arange(np.count_nonzero(is_diagonal))
        members = np.bincount(groups)
        masses = np.bincount(groups, self._sizes)
        order = np.argsort(-(masses / np.maximum(members, 1)).astype(np.float32), kind="stable")
        self._ranks = np.argsort(order)[groups]
        self._ranks[strings.weights() == 0] = 0
        self._heavy_terms = np.cumsum(members[order])
        self._light_masses = np.append(np.cumsum(masses[order][::-1])[-2::-1], 0.0)

    @property
    def order(self) -> int:
        return self._step.orders[-1]

    @property
    def work(self) -> float:
        """About what the first cut takes."""
        return self._step.work

    def worthwhile_ranks(self) -> list[int]:
        """Return the last heavy rank of each cut that is clearly better than the one before."""
        first, last = (share * self._step.one_norm for share in limits.LIGHT_SHARES)
        rank, final = (int(np.argmax(self._light_masses <= mass)) for mass in (first, last))
        ranks = [rank]
        while rank < final:
            grown = np.searchsorted(self._heavy_terms, limits.CUT_GROWTH * self._heavy_terms[rank])
            rank = min(max(int(grown), rank + 1), final)
            if self._light_masses[rank] <= limits.CUT_GAIN * self._light_masses[ranks[-1]]:
                ranks.append(rank)
        return ranks

    def heavy_generator(self, rank: int) -> PauliSum:
        is_heavy = self._ranks[self._generator_rows] <= rank
        return self._formula.generator.take(np.flatnonzero(is_heavy))

    def cut(self, rank: int) -> Cut:
        """Take the strings up to a rank for heavy."""
        step, is_heavy = self._step, self._ranks <= rank
        terms = step.factors.terms.take(np.flatnonzero(is_heavy[step.rows]))
        listed = step_from_sequence(self._formula.num_qubits, terms, 1, 0.0)
        kernel = Step(listed.all_layers(), step.symmetric)
        generator = self.heavy_generator(rank)
        heavy = replace(self._formula, generator=generator, kernel=kernel, order=self.order)

        light = round_up(self._sizes[~is_heavy].sum(), len(step.rows))
        added = self._added(step.split_series(is_heavy[: step.strings.size]), light)
        # Each of the two steps is held against the sum of its own exponents.
        added.update({1: 2 * self._mismatch + 2 * listed.deviation})
        polynomial = {power: _SAFETY * size for power, size in added.items()}
        return Cut(heavy, polynomial, light + self._mismatch)

    def _added(self, series: SplitSeries, light: float) -> Counter[int]:
        """Bound ‖S exp(-τA) - S_h exp(-τA_h)‖, if the step's light factors have that 1-norm.

        It is at most ∫ ‖M - M_h‖, unless the step is symmetric. Then S exp(-τA) is
        Y = F(-τ)⁻¹ F(τ) conjugated by exp(τA/2), and Y'Y⁻¹ is N = M(s) + M(-s) conjugated by
        F(-s)⁻¹. Both conjugations differ from the heavy ones, so the bound is

            ∫ ‖N - N_h‖ + (2 ‖F - F_h‖ + |τ| ‖A - A_h‖) ∫ ‖N_h‖.
        """
        step = self._step
        if not step.symmetric:
            return Counter(_remainder_difference(series, light, self.order))
        in_half = light / 2
        low_orders = step.low_orders(self.order)
        added: Counter[int] = Counter()
        for part in _remainder_difference(series, in_half, self.order), low_orders:
            added.update({power: 2 * size for power, size in part.items()})
        drift = _remainder_difference(series, in_half, 1)  # Of F from F_h.
        turning = {1: light} | {power: 2 * size for power, size in drift.items()}
        heavy_error = {**low_orders, **step.remainder(series.heavy, self.order)}
        for degree, turn in turning.items():
            added.update({power + degree: turn * size for power, size in heavy_error.items()})
        return added


def _remainder_difference(series: SplitSeries, light: float, order: int) -> Polynomial:
    """Integrate a bound on R, which is M - M_h less its Taylor terms below degree p = ``order``.

    With δ = ``series.light``, η = ``series.heavy`` and the 1-norm ℓ of the light factors in F,

        ‖R(s)‖ ≤ δ_p |s|^p + 2 ℓ η_p |s|^(p+1).

    The remainder of M adds up nested commutators of p + 1 terms, each conjugated by a part W of
    the product. Those that hold a light term give δ. The others are in M_h too, but there W lacks
    its light factors, and ‖W - W_h‖ ≤ ℓ |s|.
    """
    own = float(series.light[order])
    turned = 2 * light * float(series.heavy[order])
    return {order + 1: own / (order + 1), order + 2: turned / (order + 2)}
