"""The whole operator's error under a drive, from an expansion of each step's error."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from qiskit_bch._algebra.pauli.sums import PauliSum
from qiskit_bch._algebra.pauli.symbolic import anticommuting_pairs
from qiskit_bch._algebra.pauli.terms import Floats
from qiskit_bch._certificates.claim import UNITARY_DIAMETER, Claim, Feature
from qiskit_bch._certificates.driven.conjugator import Conjugator, find_conjugator, with_weights
from qiskit_bch._certificates.driven.loads import LoadBound
from qiskit_bch._certificates.driven.norms import NormCurve
from qiskit_bch._certificates.driven.recurrence import Expansion, Polynomial, expand
from qiskit_bch._certificates.driven.survey import Survey, guess_of, in_chunks, survey_of
from qiskit_bch._certificates.expansion.polynomials import ENDS, HIGHER, LEADING, REMAINDER
from qiskit_bch._certificates.prover import Guess, Proof, Prover
from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.driven.formula import MAX_STEPS, DrivenFormula, Steps
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rounding import ROUNDING
from qiskit_bch._numerics.rounding import UNIT_ROUNDOFF
from qiskit_bch._numerics.threads import serial_blas
from qiskit_bch._numerics.work import SECOND, Budget, OverBudget
from qiskit_bch._workspace import Workspace

SCHEDULES = "polynomials in place of the schedules"

_DEPTHS_PAST_LEADING, _FAST_DEPTHS_PAST_LEADING = (0, 1, 2, 4, 6), (0, 1)
_RUNG_WORK = 6 * SECOND
# Anchors, and the work for each: of the leading term, of each higher one, and of the ends.
_LEADING_ANCHORS = 24, 0.25 * SECOND
_HIGHER_ANCHORS = 8, 0.05 * SECOND
_END_ANCHORS = 4, 0.1 * SECOND
# More work is spent on a part of the bound only if removing it would save this share of the steps.
_WORTHWHILE_STEPS = 0.01
# Covers adding up nonnegative numbers, up to 2^26 in turn, and multiplying out the monomials.
_SAFETY = 1 + 2.0**-26
# The work for each step: of fitting a variable, and of evaluating a monomial.
_VARIABLE_WORK, _MONOMIAL_WORK = 250, 3
_FREE_WORK = 0.2 * SECOND  # So much is allowed for one count even if the budget has run out.


class DrivenExpansionProver(Prover):
    """Bounds ‖V - U‖ against the time-ordered U, at the end or after each step.

    With Ũ_j the evolution under step j's polynomials, and any unitaries W_j at the steps' edges,

        ‖V - U‖ ≤ Σ_j ‖W_(j+1) S_j W_j⁻¹ - Ũ_j‖ + ‖W_0 - 1‖ + ‖W_r - 1‖ + ∫‖H - H̃‖ dt.
    """

    name = "commutator expansion with interval-bounded schedules"
    needs = Feature.DRIVEN
    covers = Feature.FROBENIUS | Feature.STEPWISE
    formula: DrivenFormula

    def __init__(
        self, formula: Formula, claim: Claim, workspace: Workspace, may_be_tight: bool = True
    ) -> None:
        super().__init__(formula, claim, workspace)
        self._is_tight = may_be_tight and workspace.effort.is_tight

    def guess(self, reps: int) -> Guess | None:
        return guess_of(self.formula, self.claim.norm, self.workspace)

    def prove(self, reps: int) -> Proof:
        if reps > MAX_STEPS:
            raise OverBudget("a drive has too many steps to write out")
        formula, workspace, ladders = self.formula, self.workspace, self._ladders
        _pay(_VARIABLE_WORK * len(formula.variables) * reps, workspace)
        steps = formula.steps(reps)
        variables = formula.variables_of(steps)
        proofs: list[Proof] = []
        with serial_blas(), np.errstate(all="ignore"):
            for ladder in ladders:
                with suppress(OverBudget):
                    proofs.extend(ladder.proofs(variables))
            if not proofs:
                proofs = [self._load_bound.proof(variables)]
        proofs = [proof for proof in proofs if math.isfinite(proof.total)]
        if not proofs:
            return Proof({REMAINDER: math.inf})
        best = min(proofs, key=lambda proof: proof.total)
        parts = dict(best.parts) | {SCHEDULES: schedule_error(formula, steps, self._is_busy)}
        parts[ROUNDING] += angle_error(formula, variables)
        return best._replace(parts=parts).scaled(_SAFETY)

    @cached_property
    def _load_bound(self) -> LoadBound:
        return LoadBound(self.formula)

    @cached_property
    def _is_busy(self) -> np.ndarray | None:
        """An expansion has paid for comparing all pairs of strings. Without one, do not."""
        return busy_strings(self.formula.drive) if self._ladders else None

    @cached_property
    def _ladders(self) -> list["_Ladder"]:
        claim, workspace = self.claim, self.workspace
        workspace.charge(self.formula.pacing_work)
        try:
            survey = survey_of(self.formula, claim.norm, workspace)
        except OverBudget:
            return []
        conjugator = find_conjugator(survey, claim.norm, workspace) if self._is_tight else None
        if conjugator is None:
            return [_Ladder(survey, claim, workspace, self._is_tight)]
        # Conjugating seldom loses, so the plain expansion then gets by with less work.
        plain = _Ladder(survey, claim, workspace, False)
        return [plain, _Ladder(survey, claim, workspace, True, conjugator)]


def _pay(work: float, workspace: Workspace) -> None:
    """Charge for evaluating a bound, or raise OverBudget."""
    Budget(max(workspace.left, _FREE_WORK)).require(work)
    workspace.charge(work)


def busy_strings(drive: Drive) -> np.ndarray:
    """Say which strings anticommute with any other."""
    is_busy = np.zeros(drive.strings.size, bool)
    for rows, _ in anticommuting_pairs(PauliSum(drive.num_qubits, drive.strings), drive.strings):
        is_busy[rows] = True
        if is_busy.all():
            break
    return is_busy


def schedule_error(formula: DrivenFormula, steps: Steps, is_busy: np.ndarray | None) -> float:
    """Bound the distance between the evolutions under H and under the steps' polynomials.

    It is at most ∫‖H - H̃‖ dt, but of a string that commutes with all, only the total angle counts.
    Without ``is_busy``, none is taken to do so.
    """
    drive = formula.drive
    sizes = abs(drive.amplitudes)
    per_string = sizes @ steps.distances
    if is_busy is not None:
        per_string = np.where(is_busy, per_string, sizes @ steps.drifts)
    return abs(drive.time) * (float(per_string.sum()) + drive.offset_error)


def angle_error(formula: DrivenFormula, variables: Floats) -> float:
    """Bound the rounding of the angles, each a short sum of products."""
    masses, total = np.abs(variables).sum(axis=1), 0.0
    for sweep in formula.sweeps:
        total += float((np.diff(sweep.angles.indptr) + 12) @ (abs(sweep.angles) @ masses))
    if len(formula.sweeps) == 1:  # All steps merge into one rotation.
        total *= variables.shape[1]
    return 2 * UNIT_ROUNDOFF * total


class _Ladder:
    """Ever deeper expansions and tighter norms, made while they can pay at a number of steps."""

    def __init__(
        self,
        survey: Survey,
        claim: Claim,
        workspace: Workspace,
        is_tight: bool,
        conjugator: Conjugator | None = None,
    ) -> None:
        self._survey, self._claim, self._conjugator = survey, claim, conjugator
        self._workspace, self._is_tight = workspace, is_tight
        self._extra_depths = _DEPTHS_PAST_LEADING if is_tight else _FAST_DEPTHS_PAST_LEADING
        self._worthwhile = _WORTHWHILE_STEPS * max(survey.leading - 1, 1)
        first = survey.expansion if conjugator is None else conjugator.expansion
        self._rungs: list[Expansion | None] = [first]
        self._curves: dict[tuple[bytes, bool], NormCurve] = {}

    def proofs(self, variables: Floats) -> Iterator[Proof]:
        reps = variables.shape[1]
        ends, rounding, methods = np.zeros(reps + 1), 0.0, []
        if self._conjugator is not None:
            weights = self._conjugator.weights_for(reps)
            variables, ends = with_weights(variables, weights), self._end_curve.at(weights)
            # A step's mean and rise give the weights at its edges only to within rounding.
            sizes = np.abs(self._conjugator.basis.columns).sum(axis=0) @ np.abs(weights)
            rounding = 8 * UNIT_ROUNDOFF * sizes.max()
            methods.append("cancellation across steps")
        for rung, extra in enumerate(self._extra_depths):
            if (expansion := self._rung(rung)) is None:
                return
            per_step, norms = self._per_step(expansion, variables)
            per_step[ROUNDING] += rounding
            depth = f"expansion to degree {self._survey.leading + extra} in the step size"
            proof = Proof(self._added(per_step, ends), (depth, *norms, *methods))
            remainder = proof.parts[REMAINDER]
            could_pay = remainder > self._worthwhile * proof.total
            could_pay &= proof.total - remainder < UNITARY_DIAMETER
            if not could_pay or extra == self._extra_depths[-1]:
                yield proof
                return
            yield proof._replace(budget_exhausted=self._rung(rung + 1) is None)

    def _rung(self, rung: int) -> Expansion | None:
        survey, basis = self._survey, self._conjugator.basis if self._conjugator else None
        if rung == len(self._rungs):
            self._rungs.append(None)
            depth = survey.leading + self._extra_depths[rung]
            budget = self._workspace.budget(_RUNG_WORK)
            with suppress(OverBudget):
                if survey.is_complete:
                    self._rungs[rung] = expand(
                        survey.formula, depth, self._claim.norm, budget, basis, self._rungs[-2]
                    )
        return self._rungs[rung]

    def _per_step(
        self, expansion: Expansion, variables: Floats
    ) -> tuple[dict[str, Floats], list[str]]:
        """Return each part of each step's bound, and how the norms were bounded."""
        tables = [each.table for each in expansion.terms.values()]
        tables += [expansion.remainder.table, expansion.rounding.table]
        entries = sum(table.size for table in tables)
        _pay(_MONOMIAL_WORK * entries * variables.shape[1], self._workspace)
        parts = {name: np.zeros(variables.shape[1]) for name in (LEADING, HIGHER)}
        methods: list[str] = []
        for degree, term in expansion.terms.items():
            curve = self._curve(degree, term, is_anchored=False)
            sizes = in_chunks(curve.at, variables, len(term.table))
            if self._is_tight and self._worthwhile * parts[LEADING].sum() < sizes.sum():
                curve = self._curve(degree, term, is_anchored=True)
                sizes = in_chunks(curve.at, variables, 4 * len(term.table))
            parts[HIGHER if methods else LEADING] += sizes
            methods += [f"norms by {method}" for method in curve.methods]
        for name, majorant in ((REMAINDER, expansion.remainder), (ROUNDING, expansion.rounding)):
            parts[name] = in_chunks(majorant.at, variables, len(majorant.table))
        return parts, methods

    def _added(self, per_step: dict[str, Floats], ends: Floats) -> dict[str, float]:
        """Add up the steps to the last edge, or for a stepwise claim to the worst."""
        edge = len(ends) - 1
        if self._claim.stepwise:
            edge = 1 + int(np.argmax(np.cumsum(np.sum([*per_step.values()], axis=0)) + ends[1:]))
        parts = {name: float(sizes[:edge].sum()) for name, sizes in per_step.items()}
        return parts | {ENDS: float(ends[0] + ends[edge])}

    def _curve(self, degree: int, term: Polynomial, is_anchored: bool) -> NormCurve:
        if (key := (term.digest, is_anchored)) not in self._curves:
            count, work = _LEADING_ANCHORS if degree == self._survey.leading else _HIGHER_ANCHORS
            samples = self._survey.variables
            if self._conjugator is not None:
                samples = with_weights(samples, self._conjugator.weights)
            anchors, work = count if is_anchored else 0, self._workspace.allowance(work)
            self._curves[key] = NormCurve(term, self._claim.norm, samples, anchors, work)
            self._workspace.charge(self._curves[key].work)
        return self._curves[key]

    @cached_property
    def _end_curve(self) -> NormCurve:
        """Bounds ‖W - 1‖ ≤ ‖Σ_i κ_i K_i‖."""
        assert self._conjugator is not None
        (_, strings, columns), weights, _ = self._conjugator
        variables = np.arange(columns.shape[1])[:, None]
        total = Polynomial(self._survey.formula.num_qubits, strings, csr_array(columns), variables)
        samples = weights if self._claim.stepwise else weights[:, [0, -1]]
        return NormCurve(total, self._claim.norm, samples, *_END_ANCHORS)
