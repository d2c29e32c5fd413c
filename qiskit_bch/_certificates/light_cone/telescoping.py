"""The light-cone theorem: the error of a run of steps, as Pauli strings O feel it.

Let O(s) be evolved exactly in a patch, and W = V S V⁻¹ be a step of length L, conjugated by
V = exp(τ^p K). Unitaries keep the spectral norm, so for r steps from the time t₀ to t

    ‖S†ʳ O(t₀) Sʳ - O(t)‖ ≤ Σ_j ‖W† O(t_j) W - O(t_j + L)‖ + τ^p (‖[K, O(t₀)]‖ + ‖[K, O(t)]‖).

But for the cut, a summand is at most ∫₀^τ ‖[M(s), O(t_j)]‖ ds, with the M of ``Expansion``. For a
symmetric step it is at most ∫₀^τ ‖[M(s) + M(-s), A]‖ ds, where A is O at a time up to t_j + L/2,
conjugated by V and by the first half of the step. The remainder of M counts in full.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qiskit_bch._algebra.pauli.letters import letter_matrix
from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.terms import Floats, Indices
from qiskit_bch._certificates.expansion.polynomials import ENDS, HIGHER, LEADING, REMAINDER
from qiskit_bch._certificates.expansion.recurrence import Expansion
from qiskit_bch._certificates.light_cone import limits
from qiskit_bch._certificates.light_cone.lieb_robinson import UPWARD, Factor
from qiskit_bch._certificates.light_cone.patch import Patch
from qiskit_bch._certificates.light_cone.weights import WeighedSum
from qiskit_bch._formulas.formula import Formula, Step
from qiskit_bch._formulas.rounding import ROUNDING, evaluate
from qiskit_bch._numerics.work import Budget, OverBudget
from qiskit_bch._workspace import Workspace

CUT = "edge of the light cone"
Parts = dict[str, Floats]  # Each has a value for each source.


class Cone:
    """The angles of some Pauli strings, the sources, as they evolve in a patch until ``time``."""

    def __init__(
        self,
        generator: PauliSum,
        qubits: Indices,
        sources: sparse.csr_array,
        time: float,
        workspace: Workspace | None = None,
    ) -> None:
        self.patch, self.time = Patch(generator, qubits), time
        if self.patch.probes.letters.shape[0] * sources.shape[0] > limits.MAX_PATCH_TABLE:
            raise OverBudget("the table of angles would be too large")
        budget = workspace.budget() if workspace else None
        self.table = self.patch.probes.arrivals(sources[:, qubits], time, limits.TIME_BINS, budget)
        self.cut = self.patch.cut_of_evolution(self.table[:, -1], time)

    def mean(self, values: Floats, shift: float) -> Floats:
        """Bound the mean over s of a rising function at the time min(s + ``shift``, ``time``).

        ``values`` has a row for each of its values at equally spaced times from 0 to ``time``.
        """
        bins = len(values) - 1
        late = min(shift / self.time, 1.0)
        lengths = np.clip(np.arange(1, bins + 1) / bins - late, 0, 1 / bins)
        return UPWARD * (lengths @ np.maximum.accumulate(values)[1:] + late * values.max(axis=0))


class WeighedConjugator(NamedTuple):
    degree: int
    generator: PauliSum
    weighed: WeighedSum


class ConeRun:
    """One step of the ``whole`` formula and one conjugator, seen from a cone.

    The kernel fills the time. A leftover step comes once, at any time.
    """

    def __init__(
        self,
        cone: Cone,
        whole: Formula,
        step: Step,
        conjugator: WeighedConjugator | None = None,
        budget: Budget | None = None,
    ) -> None:
        self._budget = budget or Budget()
        self._cone, self._frame, self._step = cone, whole.frame, step
        self._repeated, self._conjugator = step is whole.kernel, conjugator
        self._tables: dict[float, tuple[Floats, Floats]] = {}
        self._commutators: dict[tuple[WeighedSum, float], Floats] = {}

    def parts(
        self, expansion: Expansion, terms: dict[int, WeighedSum], tau: float, count: int
    ) -> Parts:
        """``terms`` has the expansion's coefficients that are more than noise, by rising degree."""
        cone, longer = self._cone, self._rounded_up(tau)
        zero = np.zeros(cone.table.shape[2])
        shift, filling = math.inf, float(count)
        if self._repeated:
            shift = self._step.span * tau / 2 if self._step.symmetric else 0.0
            filling = cone.time / (self._step.span * tau)
        parts = dict.fromkeys((LEADING, HIGHER, ENDS), zero)
        for position, (degree, term) in enumerate(terms.items()):
            name, stride = (HIGHER, limits.HIGHER_TERM_STRIDE) if position else (LEADING, 1)
            if (term, longer) not in self._commutators:
                table = self._widened(longer)[0][:, ::stride]
                self._budget.spend(term.work(table[0].size))
                values = term.commutators(table.reshape(len(table), -1))
                self._commutators[term, longer] = values.reshape(table.shape[1:])
            size = evaluate({degree + 1: expansion.weight(degree)}, tau)
            # The steps are a left Riemann sum of a rising function.
            mean = cone.mean(self._commutators[term, longer], shift)
            parts[name] = parts[name] + filling * size * mean
        noise = {degree: term.rounding for degree, term in enumerate(expansion.terms)}
        for degree in set(expansion.counted_degrees()) - set(terms):
            noise[degree] += expansion.terms[degree].one_norm()
        for name, sizes in (REMAINDER, expansion.tails), (ROUNDING, noise):
            polynomial = {d + 1: expansion.weight(d) * size for d, size in sizes.items()}
            parts[name] = zero + 2 * count * evaluate(polynomial, tau)
        if self._conjugator is not None:
            start = 0
            if self._step.span > 1:  # A leftover step, of length τ, may come before the run.
                start = math.ceil(limits.TIME_BINS * min(tau / cone.time, 1))
            parts[ENDS] = tau**self._conjugator.degree * (self._ends[start] + self._ends[-1])
        parts[CUT] = count * tau / longer * self._widened(longer)[1]  # No angle falls slower.
        return parts

    def _rounded_up(self, tau: float) -> float:
        """Angles rise with the step's length, so a few lengths serve for all."""
        halvings = math.floor(2 * math.log2(self._cone.time / tau)) / 2
        return max(tau, self._cone.time / 2 ** min(halvings, limits.SHORTEST_STEP_HALVINGS))

    @cached_property
    def _ends(self) -> Floats:
        assert self._conjugator is not None
        table = self._cone.table
        self._budget.spend(self._conjugator.weighed.work(table[0].size))
        values = self._conjugator.weighed.commutators(table.reshape(len(table), -1))
        return values.reshape(table.shape[1:])

    @cached_property
    def _conjugation(self) -> Factor:
        assert self._conjugator is not None
        generator = self._conjugator.generator
        letters = letter_matrix(generator.terms, generator.num_qubits)
        return Factor(self._cone.patch.probes, letters, self._budget)

    def _widened(self, tau: float) -> tuple[Floats, Floats]:
        """Return the angles of the operators that M meets, and the cut's price for one step."""
        if tau not in self._tables:
            cone, frame, shape = self._cone, self._frame, self._cone.table.shape
            table = conjugated = cone.table.reshape(shape[0], -1)
            if self._conjugator is not None:
                degree, generator, _ = self._conjugator
                sizes = tau**degree * np.abs(generator.coeffs)
                conjugated = self._conjugation.after_any(table, sizes, budget=self._budget)
            if self._step.symmetric:
                table = cone.patch.through(
                    (*frame, *self._step.layers), tau, conjugated, self._budget
                )[0]
            layers = *frame, *self._step.all_layers(), *frame[::-1]
            last = conjugated.reshape(shape)[:, -1]
            cut = cone.patch.through(layers[::-1], tau, last, self._budget)[1]
            self._tables[tau] = table.reshape(shape), cut
        return self._tables[tau]
