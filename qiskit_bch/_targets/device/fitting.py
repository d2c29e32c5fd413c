"""Fitting one formula to a device: its steps, and the gates that the claim can do without.

More steps leave more of the tolerance to pay for gates that are left out, so the two are chosen
together. The bound of the circuit is the formula's, plus that price, plus what translation rounds.
A forecast is raised by the same two, and then takes the bound's place in the choice.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.sectors.charges import conservation_notes
from qiskit_bch._judges.affording import most_steps
from qiskit_bch._judges.judges import Judge
from qiskit_bch._judges.steps import Unreachable
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._targets.device.compiler import Compiled, Compiler, Router
from qiskit_bch._targets.device.pruning import Pruned, Pruner

LEFT_OUT = "gates left out"
TRANSLATION = "rounding of translation"
_ATTEMPTS = 3
_MORE_STEPS = 6  # Counts that are considered besides the first.
_BISECTIONS = 8
_CHEAPEST_GATE, _RESERVE = 1e-6, 1e-4  # As shares of the bound.


class Fit(NamedTuple):
    """``price`` is what the gates that were left out add to the error."""

    certificate: Certificate
    compiled: Compiled
    price: float


class Fitter:
    def __init__(self, judge: Judge, compiler: Compiler, routers: list[Router]) -> None:
        self._judge, self._compiler, self._routers = judge, compiler, routers
        self._claim, self._formula = judge.certifier.claim, judge.certifier.formula
        self._pruner, self.without_free_gates = cache(self._pruner_at), cache(self._freely_pruned)

    def least_cost(self, steps: int) -> int:
        """Return the cost without the gates that can be left out for nothing."""
        return self._cost(self.without_free_gates(steps)[0])

    def within_tolerance(self, tolerance: float, at_most: int) -> Fit:
        """Return the cheapest circuit found whose bound is within ``tolerance``."""
        target = tolerance
        for _ in range(_ATTEMPTS):
            certificate = self._judge.fewest_steps(target, at_most)
            best = self.fit(certificate, *self.without_free_gates(certificate.steps))
            if best.certificate._error <= tolerance:
                break
            target = tolerance - 1.1 * (best.certificate._error - certificate._error)
            if target <= 0:
                break
        if best.certificate._error > tolerance:
            raise Unreachable(
                f"tolerance={tolerance} is below what double precision can certify for "
                f"{self._formula.name} in the backend's gates"
            )
        reserve = 2 * (best.certificate._error - certificate._error) + _RESERVE * tolerance
        options = [certificate]
        if self._is_worth_paying(certificate.steps, tolerance):
            options += self._cheaper_with_more_steps(certificate, tolerance - reserve, at_most)
        for option in options:
            pruned = self._pruner(option.steps).within(tolerance - reserve - option._error)
            if option is certificate and len(pruned.rotations) == best.compiled.rotations:
                continue
            fit = self.fit(option, self._compiled(pruned), pruned.price)
            is_cheaper = self._cost(fit.compiled) < self._cost(best.compiled)
            if is_cheaper and fit.certificate._error <= tolerance:
                best = fit
        return best

    def within_cost(self, limit: int, guess: int, at_most: int) -> Fit:
        """Return the circuit of the least bound found that costs at most ``limit``."""
        steps = None
        if guess >= at_most:  # The cost is hardly a limit, so do not compile the longest circuit.
            certificate = self._judge.least_error(at_most)
            steps = certificate.steps if self.least_cost(certificate.steps) <= limit else None
        if steps is None:
            at_most = min(at_most, 4 * guess + 16)
            steps = most_steps(self.least_cost, limit, self._formula.kernel.span, at_most)
            if not steps:
                raise Unreachable(f"one step of {self._formula.name} costs over max_cost={limit}")
            certificate = self._judge.least_error(steps)
            if self.least_cost(certificate.steps) > limit:  # A router may do worse on fewer steps.
                certificate = self._judge.certificate(steps)
        best = self.fit(certificate, *self.without_free_gates(certificate.steps))
        if self._is_worth_paying(steps, best.certificate._error):
            # A trivial bound is a poor guide to the next, so look again from the count chosen.
            for _ in range(2):
                if (found := self._better_with_more_steps(certificate, limit, at_most)) is None:
                    break
                certificate, fit = found
                best = min(best, fit, key=lambda each: each.certificate._error)
        return best

    def _cheaper_with_more_steps(
        self, known: Certificate, tolerance: float, at_most: int
    ) -> list[Certificate]:
        """Certify the larger count that promises the fewest rotations, if any promises fewer."""

        def size(steps: int) -> int:
            pruned = self._pruner(steps).within(tolerance - self._likely_bound(known, steps))
            return sum(len(qubits) > 1 for _, qubits, _ in pruned.rotations)

        sizes = {known.steps: size(known.steps)}
        for steps in self._more_steps(known.steps, at_most):
            sizes[steps] = size(steps)
            if sizes[steps] > 1.1 * min(sizes.values()):
                break
        steps = min(sizes, key=sizes.__getitem__)
        return [self._judge.certificate(steps)] if steps > known.steps else []

    def _better_with_more_steps(
        self, known: Certificate, limit: int, at_most: int
    ) -> tuple[Certificate, Fit] | None:
        """Certify the larger count that promises the least bound once it is cut to the cost."""
        best, least = None, known._error
        for steps in self._more_steps(known.steps, at_most):
            if (cut := self._cut_to(limit, steps, least)) is None:
                break
            if (likely := self._likely_bound(known, steps) + cut[1]) < least:
                best, least = (steps, cut), likely
        if best is None:
            return None
        certificate = self._judge.certificate(best[0])
        return certificate, self.fit(certificate, *best[1])

    def _cut_to(self, limit: int, steps: int, allowance: float) -> tuple[Compiled, float] | None:
        """Return the circuit within ``limit`` at the least price, if the allowance pays it."""
        low, high, best = math.log(_CHEAPEST_GATE), 0.0, None
        sizes: dict[int, Compiled] = {}
        for turn in range(_BISECTIONS):
            middle = (low + high) / 2 if turn else high
            pruned = self._pruner(steps).within(allowance * math.exp(middle))
            if (size := len(pruned.rotations)) not in sizes:
                sizes[size] = self._compiled(pruned)
                if self._cost(sizes[size]) <= limit:
                    best = sizes[size], pruned.price
            if best is None:
                return None
            low, high = (low, middle) if self._cost(sizes[size]) <= limit else (middle, high)
        return best

    def _more_steps(self, steps: int, at_most: int) -> Iterator[int]:
        span = self._formula.kernel.span
        for _ in range(_MORE_STEPS):
            steps = span * math.ceil(max(steps + 1, 1.15 * steps) / span)
            if steps <= at_most:
                yield steps

    def _likely_bound(self, known: Certificate, steps: int) -> float:
        return known._error * (known.steps / steps) ** self._formula.order

    def _is_worth_paying(self, steps: int, allowance: float) -> bool:
        """Whether an observable's whole allowance would buy any gate."""
        if not self._claim.observables:
            return False
        paid = self._pruner(steps).within(allowance)
        return len(paid.rotations) < self.without_free_gates(steps)[0].rotations

    def _pruner_at(self, steps: int) -> Pruner:
        return Pruner(self._compiler.rotations(self._formula, steps), self._claim)

    def _freely_pruned(self, steps: int) -> tuple[Compiled, float]:
        pruned = self._pruner(steps).at(0.0)
        return self._compiled(pruned), pruned.price

    def _compiled(self, pruned: Pruned) -> Compiled:
        return self._compiler.compiled(self._routers, pruned.rotations)

    def _cost(self, compiled: Compiled) -> int:
        return compiled.amount(self._compiler.measure)

    def fit(self, certificate: Certificate, compiled: Compiled, price: float) -> Fit:
        """Extend a formula's certificate to its compiled circuit."""
        claim, total = self._claim, self._pruner(certificate.steps).size
        phase = 4 * UNIT_ROUNDOFF * abs(self._formula.offset * claim.longest_time)
        rounding = claim.implied_by(compiled.circuit.error + phase) if claim.longest_time else 0.0
        methods = (*certificate.methods, f"routed with {compiled.routing}")
        notes = certificate.notes
        if compiled.rotations < total:
            methods += (f"{total - compiled.rotations} of {total} rotations left out",)
            if self._formula.generator.terms.weights().max() > 2:  # Partners may have been parted.
                notes = tuple(n for n in notes if n not in conservation_notes(self._formula))
        routed = replace(certificate, methods=methods, notes=notes)
        return Fit(routed._extended({LEFT_OUT: price, TRANSLATION: rounding}), compiled, price)
