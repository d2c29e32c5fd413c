"""A device as the planner's target. Its costs are routers' quotes until a circuit is compiled."""

import copy
import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Self

from qiskit import providers, transpiler

from qiskit_bch._algebra.pauli.convert import labels_of
from qiskit_bch._algebra.pauli.hamiltonian import Hamiltonian
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._judges.failures import OutOfSteps
from qiskit_bch._judges.judge import Assessment
from qiskit_bch._targets.all_to_all import AllToAll
from qiskit_bch._targets.costs import Cost, Price
from qiskit_bch._targets.device.circuits import DeviceCircuit
from qiskit_bch._targets.device.compiler import MAX_ROTATIONS, Compiler
from qiskit_bch._targets.device.device import Device
from qiskit_bch._targets.device.fitting import Fitter
from qiskit_bch._targets.device.layout import embedding
from qiskit_bch._targets.device.links import Pair
from qiskit_bch._targets.device.recipes import terms_of
from qiskit_bch._targets.device.seating import quietest_seating, seating_on
from qiskit_bch._targets.target import Built, Job, Realised, Tally, Target
from qiskit_bch._workspace import Workspace

_PRICED_KERNELS = 8
_PRUNED_MISQUOTE = 2.0  # With more steps, an observable can pay for more gates to be left out.
_TALLIED_ROTATIONS = 5_000


class OnDevice(Target):
    gates = "native two-qubit gates"
    parity_ways = (False,)  # Its routers have their own.
    misquote = 1.25
    is_routed = True
    most_rotations = MAX_ROTATIONS
    buildable_rotations = 200_000  # They are compiled several times.

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        claim: Claim,
        measure: str,
        backend: providers.BackendV2 | transpiler.Target,
        wanted: Collection[int] = (),
    ) -> None:
        """The device has the ``wanted`` qubits, if those work together."""
        super().__init__(claim, measure)
        constant = hamiltonian.typical if isinstance(hamiltonian, Drive) else hamiltonian
        self.device = Device.of(backend, hamiltonian.num_qubits, wanted)
        self.compiler = Compiler(self.device, constant, claim, measure)
        self._all_to_all = AllToAll(claim, measure)
        self._notes = self._notes_on_dead_couplers(backend)

    def _price(self, formula: Formula, fountain: bool) -> Price:
        few = formula.kernel.span
        costs = {steps: self._quoted(formula, steps) for steps in (few, _PRICED_KERNELS * few)}
        return Price.through(costs, self.pricing_work(formula))

    def short_price(self, formula: Formula, price: Price, steps: int, workspace: Workspace) -> int:
        if not price.per_step.rotations:
            return price.at(steps).amount
        workspace.charge(self.compiler.pruning_work(formula, steps))
        kept = rotation_count(formula, steps) * self.compiler.share_kept(formula, steps)
        in_proportion = round(kept * price.per_step.amount / price.per_step.rotations)
        return min(in_proportion, price.at(steps).amount)

    def pricing_work(self, formula: Formula) -> float:
        return self.compiler.quoting_work(formula.static)

    def _cost(self, job: Job, steps: int) -> Cost:
        formula = job.formula.static
        job.charge_setup(self.compiler.quoting_work(formula, thorough=True))
        job.workspace.charge(self.compiler.pruning_work(formula, steps))
        return self._quoted(formula, steps, thorough=True)

    def least_cost(self, job: Job) -> int:
        return self._fitter(job).least_cost(1)

    def for_claim(self, claim: Claim) -> Self:
        other = super().for_claim(claim)
        other.compiler = replace(self.compiler, claim=claim)
        return other

    def seated(self, placement: tuple[int, ...] | None, workspace: Workspace) -> Self:
        """Return a target whose circuits all start on these qubits, or else on the best found."""
        if placement is None:
            seating = quietest_seating(self.compiler, workspace)
        else:
            seating = seating_on(placement, self.compiler)
        other = copy.copy(self)
        other.compiler = replace(self.compiler, seating=seating)
        return other

    def unrouted(self) -> Target | None:
        """Where no qubit has to move, the prices are the same, and so is the winner."""
        return None if self._places_on(self.device) else self._all_to_all

    def excitation_order(self, dropped: int) -> tuple[int, ...]:
        return self.compiler.excitation_order(dropped)

    def _hopeful_steps(self, job: Job, limit: float, at_most: int) -> int:
        margin = _PRUNED_MISQUOTE if self.claim.observables else self.misquote
        return min(1 + self.affordable_steps(job, margin * limit, at_most), at_most)

    def within_tolerance(
        self, job: Job, tolerance: float, at_most: int, likely: int | None = None
    ) -> Realised:
        try:
            return self._fitter(job).within_tolerance(tolerance, at_most)
        except OutOfSteps as error:
            remark = f"a circuit for a backend has at most {MAX_ROTATIONS:,} rotations"
            raise error.with_remark(remark) from None

    def within_cost(
        self, job: Job, limit: int, at_most: int, likely: int | None = None
    ) -> Realised:
        quoted = self.affordable_steps(job, limit, at_most)
        return self._fitter(job).within_cost(limit, quoted, at_most)

    def with_steps(self, job: Job, steps: int, allowance: float) -> Built:
        return self._fitter(job).with_steps(steps, allowance)

    def tally(self, assessment: Assessment, tolerance: float) -> Tally:
        """A long circuit's count is scaled from a shorter one."""
        steps = assessment.fewest_steps(tolerance).steps
        span = assessment.formula.kernel.span
        most = span * max(2, _TALLIED_ROTATIONS // max(rotation_count(assessment.formula, span), 1))
        fitter = self._fitter(Job(assessment, False, assessment.workspace))
        if steps <= most:
            found = fitter.within_tolerance(tolerance, 2 * most)
            return Tally(steps, found.cost.amount, found.output.expected_faults or math.nan)
        compiled = fitter.without_free_gates(most).compiled
        faults = DeviceCircuit(compiled, 0.0).expected_faults or math.nan
        return Tally(steps, compiled.amount(self.measure) * steps / most, faults * steps / most)

    def _fitter(self, job: Job) -> Fitter:
        if self.compiler.seating is None:
            job.charge_setup(self.compiler.quoting_work(job.formula.static, thorough=True))
        return Fitter(job, self.compiler, self._notes)

    def _quoted(self, formula: Formula, steps: int, thorough: bool = False) -> Cost:
        """``thorough`` asks every router."""
        rotations = rotation_count(formula, steps) * self.compiler.share_kept(formula, steps)
        quotes = self.compiler.quotes(formula, thorough)
        amount = min(quote.fixed + quote.rate * rotations for quote in quotes)
        return Cost(round(amount), round(rotations))

    @cached_property
    def _pairs(self) -> frozenset[Pair] | None:
        """The pairs of qubits that H couples, or None if it has wider terms."""
        terms = terms_of(self.compiler.hamiltonian).terms
        if terms.weights().max(initial=0) > 2:
            return None
        return frozenset((on[0], on[1]) for _, on in labels_of(terms) if len(on) == 2)

    def _places_on(self, device: Device) -> tuple[int, ...] | None:
        """Return places for H's qubits that put each of its terms on an edge, if any are found."""
        if self._pairs is None:
            return None
        return embedding(device, self.compiler.hamiltonian.num_qubits, self._pairs)

    def _notes_on_dead_couplers(
        self, backend: providers.BackendV2 | transpiler.Target
    ) -> tuple[str, ...]:
        """Name the couplers for want of which qubits have to move."""
        if self._pairs is None or self._places_on(self.device):
            return ()
        repaired = Device.repaired(backend, self.compiler.hamiltonian.num_qubits)
        if len(repaired.links) == len(self.device.links):
            return ()
        if (places := self._places_on(repaired)) is None:
            return ()
        needed = {(min(places[a], places[b]), max(places[a], places[b])) for a, b in self._pairs}
        dead = sorted(needed - self.device.links.keys())
        if not dead:
            return ()
        return (
            f"H would fit the device with no swap, but the couplers {', '.join(map(str, dead))} "
            f"are dead or end on an unusable qubit; routing around them takes more gates",
        )
