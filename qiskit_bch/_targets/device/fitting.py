"""Fitting one formula to a device: its steps, and the gates that the claim can do without.

More steps leave more of the tolerance to pay for gates that are left out, so the two are chosen
together. The error of the circuit is the formula's, plus that price, plus what translation rounds.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from qiskit_bch._certificates.certificate import Certificate, Extension
from qiskit_bch._judges.affording import most_steps
from qiskit_bch._judges.failures import below_rounding
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._targets.costs import Cost
from qiskit_bch._targets.device.circuits import DeviceCircuit
from qiskit_bch._targets.device.compiler import PRUNING_WORK, Compiled, Compiler
from qiskit_bch._targets.device.pruning import Pruned, Pruner
from qiskit_bch._targets.target import Built, Job, Realised, too_costly

LEFT_OUT = "gates left out"
TRANSLATION = "rounding of translation"
_ATTEMPTS = 3
_MORE_STEPS = 6  # Counts that are considered besides the first.
_BISECTIONS = 8
_CHEAPEST_GATE = 1e-6  # As a share of the bound.
_RESERVE = 1e-4  # Likewise.


class Cut(NamedTuple):
    """A circuit of so many steps. The gates that were left out add ``price`` to its error."""

    steps: int
    compiled: Compiled
    price: float


class Fitter:
    def __init__(self, job: Job, compiler: Compiler, notes: tuple[str, ...]) -> None:
        self._assessment = job.assessment
        self._compiler = compiler
        self._notes = notes
        self._claim = job.assessment.judge.claim
        self._error_of = job.assessment.judge.error_of
        self._formula = job.formula
        self._workspace = job.workspace
        self._routers = compiler.routers(self._formula.static)
        self._pruner = cache(self._pruner_at)
        self.without_free_gates = cache(self._freely_cut)

    def least_cost(self, steps: int) -> int:
        """Return the cost without the gates that can be left out for nothing."""
        return self._cost(self.without_free_gates(steps))

    def with_steps(self, steps: int, allowance: float) -> Built:
        """Leave out the gates that so much error pays for."""
        return self._built(self._cut(steps, self._pruned(steps, allowance)))

    def within_tolerance(self, tolerance: float, at_most: int) -> Realised:
        """Return the cheapest circuit found whose error is within ``tolerance``."""
        best = self._fewest_steps(tolerance, at_most)
        if not self._workspace.left:
            return best
        first = best.ideal
        reserve = 2 * (self._error(best) - self._error_of(first)) + _RESERVE * tolerance
        options = [first]
        if self._is_worth_paying(first.steps, tolerance):
            options += self._cheaper_with_more_steps(first, tolerance - reserve, at_most)
        for ideal in options:
            pruned = self._pruned(ideal.steps, tolerance - reserve - self._error_of(ideal))
            if ideal is first and len(pruned.rotations) == best.cost.rotations:
                continue
            found = self._realised(ideal, self._cut(ideal.steps, pruned))
            if found.cost.amount < best.cost.amount and self._error(found) <= tolerance:
                best = found
        return best

    def within_cost(self, limit: int, likely: int, at_most: int) -> Realised:
        """Return the circuit of the least error found that costs at most ``limit``."""
        if likely >= at_most:  # The cost is hardly a limit, so do not compile the longest circuit.
            ideal = self._assessment.least_error(at_most)
            if self.least_cost(ideal.steps) <= limit:
                return self._with_gates_traded(ideal, limit, at_most)
        at_most = min(at_most, 4 * likely + 16)
        steps = most_steps(self.least_cost, limit, self._formula.kernel.span, at_most)
        if not steps:
            raise too_costly(self._formula, limit)
        ideal = self._assessment.least_error(steps)
        if self.least_cost(ideal.steps) > limit:  # A router may do worse on fewer steps.
            ideal = self._assessment.certificate(steps)
        return self._with_gates_traded(ideal, limit, at_most)

    def _fewest_steps(self, tolerance: float, at_most: int) -> Realised:
        """Leave the formula less of the tolerance, until there is room for the rounding."""
        share = tolerance
        for _ in range(_ATTEMPTS):
            ideal = self._assessment.fewest_steps(share, at_most)
            found = self._realised(ideal, self.without_free_gates(ideal.steps))
            if self._error(found) <= tolerance:
                return found
            share = tolerance - 1.1 * (self._error(found) - self._error_of(ideal))
            if share <= 0:
                break
        raise below_rounding(tolerance, f"{self._formula.name} in the backend's gates")

    def _cheaper_with_more_steps(
        self, known: Certificate, tolerance: float, at_most: int
    ) -> list[Certificate]:
        """Certify the larger count that promises the fewest rotations, if any promises fewer."""

        def size(steps: int) -> int:
            pruned = self._pruned(steps, tolerance - self._likely_error(known, steps))
            return sum(len(qubits) > 1 for _, qubits, _ in pruned.rotations)

        sizes = {known.steps: size(known.steps)}
        for steps in self._more_steps(known.steps, at_most):
            sizes[steps] = size(steps)
            if sizes[steps] > 1.1 * min(sizes.values()):
                break
        steps = min(sizes, key=sizes.__getitem__)
        return [self._assessment.certificate(steps)] if steps > known.steps else []

    def _with_gates_traded(self, ideal: Certificate, limit: int, at_most: int) -> Realised:
        """Trade gates for steps, within the same cost, if that lowers the error."""
        best = self._realised(ideal, self.without_free_gates(ideal.steps))
        if not (self._workspace.left and self._is_worth_paying(ideal.steps, self._error(best))):
            return best
        # A trivial bound is a poor guide to the next, so look again from the count chosen.
        for _ in range(2):
            if (cut := self._better_with_more_steps(ideal, limit, at_most)) is None:
                break
            ideal = self._assessment.certificate(cut.steps)
            best = min(best, self._realised(ideal, cut), key=self._error)
        return best

    def _better_with_more_steps(self, known: Certificate, limit: int, at_most: int) -> Cut | None:
        """Return the larger count that promises the least error once it is cut to the cost."""
        best = None
        least = self._error_of(known)
        for steps in self._more_steps(known.steps, at_most):
            if (cut := self._cut_to(limit, steps, least)) is None:
                break
            if (likely := self._likely_error(known, steps) + cut.price) < least:
                best = cut
                least = likely
        return best

    def _cut_to(self, limit: int, steps: int, allowance: float) -> Cut | None:
        """Return the circuit within ``limit`` at the least price, if the allowance pays it."""
        by_size: dict[int, Cut] = {}

        def cut_at(log_share: float) -> Cut:
            pruned = self._pruned(steps, allowance * math.exp(log_share))
            size = len(pruned.rotations)
            if size not in by_size:
                by_size[size] = self._cut(steps, pruned)
            return by_size[size]

        too_low = math.log(_CHEAPEST_GATE)
        enough = 0.0
        best = cut_at(enough)
        if self._cost(best) > limit:
            return None
        for _ in range(_BISECTIONS - 1):
            if not self._workspace.left:
                break
            middle = (too_low + enough) / 2
            cut = cut_at(middle)
            if self._cost(cut) <= limit:
                best = cut
                enough = middle
            else:
                too_low = middle
        return best

    def _more_steps(self, steps: int, at_most: int) -> Iterator[int]:
        span = self._formula.kernel.span
        for _ in range(_MORE_STEPS):
            steps = span * math.ceil(max(steps + 1, 1.15 * steps) / span)
            if steps <= at_most and self._workspace.left:
                yield steps

    def _likely_error(self, known: Certificate, steps: int) -> float:
        return self._error_of(known) * (known.steps / steps) ** self._formula.order

    def _is_worth_paying(self, steps: int, allowance: float) -> bool:
        """Whether an observable's whole allowance would buy any gate."""
        if not self._claim.observables:
            return False
        paid = self._pruned(steps, allowance)
        return len(paid.rotations) < self.without_free_gates(steps).compiled.rotations

    def _pruner_at(self, steps: int) -> Pruner:
        return Pruner(self._compiler.rotations(self._formula, steps), self._claim)

    def _pruned(self, steps: int, allowance: float) -> Pruned:
        pruner = self._pruner(steps)
        self._workspace.charge(PRUNING_WORK * pruner.size)
        return pruner.within(allowance)

    def _freely_cut(self, steps: int) -> Cut:
        return self._cut(steps, self._pruner(steps).at(0.0))

    def _cut(self, steps: int, pruned: Pruned) -> Cut:
        compiled = self._compiler.compiled(self._routers, pruned.rotations, self._workspace)
        return Cut(steps, compiled, pruned.price)

    def _cost(self, cut: Cut) -> int:
        return cut.compiled.amount(self._compiler.measure)

    def _error(self, realised: Realised) -> float:
        return self._error_of(realised.certificate)

    def _realised(self, ideal: Certificate, cut: Cut) -> Realised:
        built = self._built(cut)
        return Realised(self._formula, ideal, built.extension, built.cost, built.output)

    def _built(self, cut: Cut) -> Built:
        cost = Cost(self._cost(cut), cut.compiled.rotations)
        output = DeviceCircuit(cut.compiled, -self._formula.offset)
        return Built(self._extension(cut), cost, output)

    def _extension(self, cut: Cut) -> Extension:
        claim = self._claim
        compiled = cut.compiled
        phase = 4 * UNIT_ROUNDOFF * abs(self._formula.offset * claim.longest_time)
        rounding = claim.implied_by(compiled.circuit.error + phase) if claim.longest_time else 0.0
        methods = [f"routed with {compiled.routing}"]
        total = self._pruner(cut.steps).size
        may_leak = False
        if compiled.rotations < total:
            methods.append(f"{total - compiled.rotations} of {total} rotations left out")
            # Wide strings conserve a charge only with their partners, which may have been parted.
            may_leak = bool(self._formula.generator.terms.weights().max() > 2)
        charges = {LEFT_OUT: cut.price, TRANSLATION: rounding}
        return Extension(charges, tuple(methods), self._notes, may_leak)
