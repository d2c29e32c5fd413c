"""One prover for every simulator and every kind of claim."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.light_cone.sources import Sources
from qiskit_bch._certificates.many_terms.limits import is_too_deep_for_patches
from qiskit_bch._certificates.prover import Guess, Proof, Prover
from qiskit_bch._certificates.simulated.exact_side import ExactSide, Sample, on_a_patch
from qiskit_bch._certificates.simulated.times import AtTheEnd, AtTheLastNode, OverARange, timing_of
from qiskit_bch._formulas.driven.formula import MAX_STEPS, DrivenFormula
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.threads import serial_blas
from qiskit_bch._numerics.work import SECOND, Budget, OverBudget
from qiskit_bch._progress import progress
from qiskit_bch._simulation import limits
from qiskit_bch._simulation.simulator import Dynamics, Reading, Simulator, Subject
from qiskit_bch._workspace import Effort, Workspace

SIMULATED = "simulated error"
LOSSES = "losses of the simulation"
BETWEEN = "what can lie between the sample times"
_NOTE = "a classical simulation gave this bound, so its result can be had without a device"

_SETTLED = 0.1  # A simulation is refined until its losses are this share of the error found.
_SCAN_WORK = 1 * SECOND  # For trying every smaller number of steps.
_GUESS_WORK = 1 * SECOND


@dataclass(frozen=True)
class Simulation:
    """Proving by one kind of simulator."""

    simulator: type[Simulator]
    falls, simulates = False, True
    leaves = limits.KEPT_SHARE

    @property
    def name(self) -> str:
        return self.simulator.name

    def quote(self, formula: Formula, claim: Claim, effort: Effort) -> float:
        if not (effort.is_tight and claim.longest_time) or len(claim.states) > 1:
            return math.inf
        if timing_of(claim) is OverARange and claim.norm == "energy":
            return math.inf  # Eigenvalues can cross, so no polynomial follows their error.
        if claim.stepwise and not (isinstance(formula, DrivenFormula) and formula.has_equal_steps):
            return math.inf
        if claim.observables and not any(each.terms.size for each in claim.observables):
            return math.inf
        if claim.observables and is_too_deep_for_patches(formula, effort):
            return math.inf
        work = self.simulator.quote(formula, subject_of(claim), effort)
        return work if work <= effort.scale * limits.EXACT_SIDE_WORK else math.inf

    def __call__(self, formula: Formula, claim: Claim, workspace: Workspace) -> Prover:
        return SimulatedProver(self.simulator, formula, claim, workspace)


def subject_of(claim: Claim) -> Subject:
    state = claim.state
    if state is not None and state.originals:  # Qiskit's gates cannot be a shared result's key.
        state = replace(state, originals=())
    operators = tuple(each.terms for each in claim.observables)
    # No polynomial follows a phase that is chosen afresh at each time of a range.
    up_to_phase = claim.up_to_phase and not operators and timing_of(claim) is not OverARange
    return Subject(state, operators, claim.norm, up_to_phase)


class SimulatedProver(Prover):
    """Computes a claim's quantity from V and U, and adds all that computing it loses."""

    def __init__(
        self, kind: type[Simulator], formula: Formula, claim: Claim, workspace: Workspace
    ) -> None:
        super().__init__(formula, claim, workspace)
        self._kind, self._timing = kind, timing_of(claim)
        self._accuracies = [self._timing.finer * each for each in kind.accuracies] or [0.0]
        self._comparisons: dict[float, _Comparison] = {}

    def prove(self, reps: int) -> Proof:
        *_, best = self._ever_finer(reps)
        return best

    def previews(self, reps: int) -> Iterator[Proof]:
        if self._timing is OverARange:
            # The theorem between the nodes only adds to what is seen at one of them.
            proof = self._first_look(reps)
            yield Proof({SIMULATED: max(proof.total - 2 * proof.losses, 0.0)}, floor=proof.floor)
        elif len(self._accuracies) > 1:
            for proof in self._ever_finer(reps):
                if _is_settled(proof) or proof.budget_exhausted:
                    return  # The proof itself is at hand.
                yield Proof({SIMULATED: proof.floor}, floor=proof.floor)

    def guess(self, reps: int) -> Guess | None:
        """The first guess of a call also pays for the exact side, which the proofs will need."""
        proof, order = self._first_look(reps, _GUESS_WORK), self.formula.order
        if proof.losses > self.claim.ceiling / 100:
            return None
        error = min(proof.total - proof.losses, self.claim.ceiling)
        work = self._comparison(self._accuracies[0]).latest_work
        return Guess({order: error * float(reps) ** order}, {}, work, is_measured=True)

    def weighted(self, counts: Sequence[int], weights: Floats) -> Proof:
        """Bound |Σ_k w_k (⟨O⟩_k - ⟨O⟩)|, for the values after so many steps and the exact one.

        The claim must be about values at one time. The errors are added with their signs.
        """
        best = None
        for accuracy in self._accuracies:
            try:
                errors = [self._comparison(accuracy).signed(reps) for reps in counts]
            except OverBudget:
                if best is None:
                    raise
                break
            values = np.array([each.values for each in errors])
            rounding = 8 * UNIT_ROUNDOFF * np.abs(values)
            losses = np.abs(weights) @ (np.array([each.losses for each in errors]) + rounding)
            sizes = np.abs(weights @ values)
            worst = int(np.argmax(sizes + losses))
            parts = {SIMULATED: float(sizes[worst]), LOSSES: float(losses[worst])}
            proof = Proof(parts, losses=parts[LOSSES])
            if best is None or proof.total < best.total:
                best = proof
            if _is_settled(best):
                break
        assert best is not None
        return best

    def affordable_counts(self) -> int:
        """The error of the whole operator falls steadily wherever it is small."""
        if self._kind.accuracies or not (self.claim.observables or self.claim.state):
            return 0
        comparison = self._comparison(0.0)
        one, two = (comparison.timing(self._timing, reps).work() for reps in (1, 2))
        work = self.workspace.allowance(_SCAN_WORK)
        return int(min(work / one, math.sqrt(2 * work / max(two - one, 1))))

    def _ever_finer(self, reps: int) -> Iterator[Proof]:
        """Yield the best proof after each finer simulation, until its losses are minor."""
        best = self._comparison(self._accuracies[0]).proof(self._timing, reps)
        yield best
        for accuracy in self._accuracies[1:]:
            if _is_settled(best):
                return
            try:
                finer = self._comparison(accuracy).proof(self._timing, reps)
            except OverBudget:
                yield best._replace(budget_exhausted=True)
                return
            best = min(best, finer, key=lambda proof: proof.total)
            yield best

    def _first_look(self, reps: int, work: float = math.inf) -> Proof:
        timing = AtTheLastNode if self._timing is OverARange else self._timing
        return self._comparison(self._accuracies[0]).proof(timing, reps, work)

    def _comparison(self, accuracy: float) -> "_Comparison":
        if accuracy not in self._comparisons:
            exact = self._exact_side(accuracy)
            self._comparisons[accuracy] = _Comparison(self, exact)
        return self._comparisons[accuracy]

    def _exact_side(self, accuracy: float) -> ExactSide:
        workspace, subject = self.workspace, subject_of(self.claim)
        if not accuracy:
            return workspace.shared(ExactSide, self._kind.open(self.formula, subject, workspace))
        dynamics = Dynamics.of(self.formula)
        if not subject.operators:
            simulator = workspace.shared(self._kind, dynamics, subject, accuracy)
            return workspace.shared(ExactSide, simulator)
        # The patch and its cuts are those of the longest time, and so hold for every other.
        time = self.formula.scaled_time(self.claim.longest_time)
        arguments = dynamics, subject, self.sources.letters, time, accuracy, workspace
        return workspace.shared(on_a_patch, self._kind, *arguments)

    @cached_property
    def sources(self) -> Sources:
        return Sources(self.claim.observables, self.formula.num_qubits)


def _is_settled(proof: Proof) -> bool:
    return proof.losses <= _SETTLED * proof.parts[SIMULATED]


class _Comparison:
    """One formula against an exact side."""

    def __init__(self, prover: SimulatedProver, exact: ExactSide) -> None:
        self._prover, self._claim, self._workspace = prover, prover.claim, prover.workspace
        self._exact, self._simulator = exact, exact.simulator
        self._formula = prover.formula if exact.cut is None else exact.cut.formula(prover.formula)
        self._scales = np.array([each.scale for each in self._claim.observables] or [1.0])
        self._proofs: dict[tuple[type[AtTheEnd], int], Proof] = {}
        self._given_up: set[tuple[type[AtTheEnd], int, float]] = set()
        self.latest_work = 0.0  # Without that of the exact side.

    def timing(self, kind: type[AtTheEnd], reps: int) -> AtTheEnd:
        return kind(self._formula, self._claim, reps, self._simulator)

    def proof(self, kind: type[AtTheEnd], reps: int, work: float = math.inf) -> Proof:
        if (kind, reps) not in self._proofs:
            if self._claim.driven and reps > MAX_STEPS:
                raise OverBudget("a drive has too many steps to write out")
            work = min(work, kind.longer * limits.CIRCUIT_SIDE_WORK)
            if (kind, reps, work) in self._given_up:
                raise OverBudget("the circuit is out of reach")
            try:
                with serial_blas(), np.errstate(over="ignore", invalid="ignore"):
                    self._proofs[kind, reps] = self._proof(self.timing(kind, reps), reps, work)
            except OverBudget:
                self._given_up.add((kind, reps, work))
                raise
        return self._proofs[kind, reps]

    def signed(self, reps: int) -> Reading:
        """Return the circuit's value less the exact one, for each observable."""
        assert self._simulator.subject.has_values
        assert timing_of(self._claim) is AtTheEnd
        with serial_blas(), np.errstate(over="ignore", invalid="ignore"):
            errors = self._errors(self.timing(AtTheEnd, reps), limits.CIRCUIT_SIDE_WORK)
        reading = Reading(errors.values[0], errors.losses[0] + self._fixed_losses(reps))
        if not np.isfinite(reading.values + reading.losses).all():
            raise OverBudget("the simulation lost all accuracy")
        return reading

    def _proof(self, timing: AtTheEnd, reps: int, work: float) -> Proof:
        errors = self._errors(timing, work)
        floor = float(np.max(np.abs(errors.values) - errors.losses - errors.slack))
        # Neither of these varies with the time, so they need not pass through a polynomial.
        fixed = self._fixed_losses(reps)
        extents = self._scales * self._simulator.extents()
        by_operator = [
            timing.worst(errors.values[:, k], errors.losses[:, k], extent)
            for k, extent in enumerate(extents)
        ]
        k = int(np.argmax(np.sum(by_operator, axis=1) + fixed))
        error, losses, between = by_operator[k]
        parts = {SIMULATED: error, LOSSES: losses + float(fixed[k]), BETWEEN: between}
        if math.isnan(sum(parts.values())):
            raise OverBudget("the simulation lost all accuracy")
        # Nobody wants the whole operator of a solvable system for its own sake.
        is_wanted = self._claim.norm != "energy" and (self._claim.observables or self._claim.state)
        return Proof(
            parts,
            (self._simulator.describe(), *timing.methods()),
            floor=max(floor - float(fixed.max()), 0.0),
            notes=(_NOTE,) if is_wanted else (),
            losses=parts[LOSSES],
        )

    def _errors(self, timing: AtTheEnd, work: float) -> Reading:
        """Return the errors of the ideal circuit, by time and by observable."""
        simulator = self._simulator
        Budget(self._workspace.allowance(work)).require(timing.work())
        exact = iter(self._exact.at(timing.times, self._workspace))
        budget, rows = self._workspace.budget(work), []
        runs = timing.runs()
        for done, circuits in enumerate(progress(runs, "Sampling the range"), 1):
            drifts = np.cumsum([circuit.error for circuit in circuits]).tolist()
            for side, drift in zip(simulator.run(circuits, budget), drifts, strict=True):
                budget.spend(simulator.reading_work())
                rows.append(self._error(Sample.of(simulator, side, drift), next(exact), budget))
            budget.require(budget.spent / done * (len(runs) - done))
        self.latest_work = budget.spent
        return Reading(*map(np.array, zip(*rows, strict=True)))

    def _error(self, ours: Sample, exact: Sample, budget: Budget) -> Reading:
        if self._simulator.subject.has_values:
            values = ours.side.values - exact.side.values
            reading = Reading(values, ours.side.losses + exact.side.losses)
        else:
            reading = self._simulator.distances(ours.side, exact.side, budget)
        drift = ours.drift + exact.drift
        if self._claim.state is not None:
            drift += 4 * self._claim.state.error  # On both sides, and once more to normalise it.
        scales = self._scales
        losses = scales * reading.losses + self._claim.implied_by(drift)
        return Reading(scales * reading.values, losses, scales * reading.slack)

    def _fixed_losses(self, reps: int) -> Floats:
        """Return the price of the patch's cuts, and the rounding of the observables."""
        if not self._claim.observables:
            return np.zeros(1)
        sources, cut = self._prover.sources, self._exact.cut
        if cut is None:
            return sources.errors
        budget = self._workspace.budget()
        by_string = cut.of_evolution(budget) + cut.of_circuit(self._prover.formula, reps, budget)
        return sources.sizes @ by_string + sources.errors
