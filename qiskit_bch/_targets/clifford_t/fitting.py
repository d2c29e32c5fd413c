"""Sharing one formula's error between its steps and the synthesis of its rotations."""

import math
from abc import ABC, abstractmethod

from qiskit_bch._certificates.certificate import Certificate, Extension
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._formulas.rounding import ROUNDING
from qiskit_bch._judges.affording import NEGLIGIBLE
from qiskit_bch._judges.failures import Unreachable, below_rounding
from qiskit_bch._targets.clifford_t.circuits import CliffordTCircuit, Site
from qiskit_bch._targets.clifford_t.program import Program, Size
from qiskit_bch._targets.clifford_t.words import T_GATES_PER_BIT, WORD_WORK, words_within
from qiskit_bch._targets.costs import Cost
from qiskit_bch._targets.target import Job, Realised

SYNTHESIS = "rotation synthesis"

_LEAST_SHARE = 0.005  # Of the error, for the synthesis.
_SAFETY = 1 - 1e-9  # For the rounding of adding up the bound.
_TRIVIAL = 2.0  # No rotation errs by more.
_MORE_COUNTS = 3
_WORTHWHILE = 0.99
_STEP_RATIOS = [1.02**k for k in range(-150, 100)]
_COUNTED_STEPS = 50  # Past these, one step more or less changes the error by little.
_PASSES = 6
_LEAST_SPARE = 0.1  # T gates for each rotation. They would lower its error by 2%.
_MOST_DRIVEN_ROTATIONS = 2_000_000  # No step repeats, so all are listed.


class TFitter(ABC):
    """Finds the steps with the least score, which each subclass defines, and then their gates."""

    def __init__(self, job: Job, site: Site, at_most: int) -> None:
        self._assessment = job.assessment
        self._site = site
        self._at_most = at_most
        self._claim = job.assessment.judge.claim
        self._error_of = job.assessment.judge.error_of
        self._formula = job.formula
        self._workspace = job.workspace

    def realised(self, start: Certificate) -> Realised:
        """Synthesise the circuit, with about the steps of ``start``. Raises Unreachable."""
        ideal = self.with_best_steps(start)
        return self._synthesised(ideal, self._program(ideal))

    @abstractmethod
    def _score(self, size: Size, error: float) -> float:
        """Estimate what is to be least, for a formula of this size and error."""

    @abstractmethod
    def _precision(self, size: Size, error: float) -> float:
        """Return the error that each rotation can have, beside the formula's ``error``."""

    @abstractmethod
    def _synthesised(self, ideal: Certificate, program: Program) -> Realised: ...

    def with_best_steps(self, known: Certificate) -> Certificate:
        """Try the counts that a power law favours: fewer steps leave less for synthesis."""
        tried = {known.steps}
        size = self._size(known.steps)
        for _ in range(_MORE_COUNTS):
            score = self._score(size, self._error_of(known))
            promised = {r: self._likely_score(known, size, r) for r in self._near(known.steps)}
            steps = min(promised, key=promised.__getitem__)
            if steps in tried or not promised[steps] < _WORTHWHILE * score:
                break
            tried.add(steps)
            other = self._assessment.certificate(steps)
            other_size = self._size(steps)
            if self._score(other_size, self._error_of(other)) < score:
                known = other
                size = other_size
        return known

    def _near(self, steps: int) -> list[int]:
        span = self._formula.kernel.span
        counts = {span * round(ratio * steps / span) for ratio in _STEP_RATIOS}
        return sorted({steps, *(count for count in counts if 1 <= count <= self._at_most)})

    def _likely_score(self, known: Certificate, size: Size, steps: int) -> float:
        ratio = steps / known.steps
        error = self._error_of(known) / ratio**self._formula.order
        return self._score(Size(size.exact * ratio, size.rotations * ratio), error)

    def _size(self, steps: int) -> Size:
        program = Program.of(self._formula.static, self._claim.time, steps, self._site.ancillas)
        self._workspace.charge(program.work)
        return program.size()

    def _program(self, ideal: Certificate) -> Program:
        """Adders are a waste on rotations that are nearly free, so they must earn their place."""
        rotations = rotation_count(self._formula.static, ideal.steps)
        if self._claim.driven and rotations > _MOST_DRIVEN_ROTATIONS:
            raise ValueError(
                f"the drive takes {rotations:,} rotations, past the limit of "
                f'{_MOST_DRIVEN_ROTATIONS:,} for cost="t_gates"'
            )
        error = self._error_of(ideal)
        counts = sorted({0, self._site.ancillas})
        programs = [Program.of(self._formula, self._claim.time, ideal.steps, k) for k in counts]
        self._workspace.charge(sum(program.work for program in programs))
        return min(programs, key=lambda each: self._score(self._paid_size(each, error), error))

    def _paid_size(self, program: Program, error: float) -> Size:
        """Return the size that counts in the score."""
        return program.size()

    def _certified(self, ideal: Certificate, program: Program, allowance: float) -> Realised:
        self._workspace.charge(WORD_WORK * len(program.angles))
        words = words_within(program.angles, allowance)
        sizes = {SYNTHESIS: program.error(words), ROUNDING: program.rounding}
        charges = {name: self._claim.implied_by(size) for name, size in sizes.items()}
        notes: tuple[str, ...] = ()
        if program.width > self._formula.num_qubits:
            notes = ("the bound is for inputs with the ancillas in |0>",)
        extension = Extension(
            charges,
            methods=("the gates of each angle multiplied out",),
            notes=notes,
            is_synthesised=bool(program.size().rotations),
        )
        output = CliffordTCircuit(program, words, ideal.steps, charges[SYNTHESIS], self._site)
        cost = Cost(output.t_gates, output.rotations)
        return Realised(self._formula, ideal, extension, cost, output)


class FewestTGates(TFitter):
    def __init__(self, job: Job, site: Site, at_most: int, tolerance: float) -> None:
        super().__init__(job, site, at_most)
        self._tolerance = tolerance

    def _score(self, size: Size, error: float) -> float:
        if self._tolerance - error < _LEAST_SHARE * self._tolerance:
            return math.inf
        return size.t_gates(self._precision(size, error))

    def _precision(self, size: Size, error: float) -> float:
        return min(
            _allowance(self._tolerance - error, self._claim) / max(size.rotations, 1), _TRIVIAL
        )

    def _paid_size(self, program: Program, error: float) -> Size:
        """A rotation that is within its precision of the identity takes no T gate."""
        return program.size(self._precision(program.size(), error))

    def _synthesised(self, ideal: Certificate, program: Program) -> Realised:
        room = self._tolerance - self._error_of(ideal)
        allowance = _SAFETY * _allowance(room, self._claim) - program.rounding
        if allowance > 0:
            found = self._certified(ideal, program, allowance)
            if self._error_of(found.certificate) <= self._tolerance:
                return found
        raise below_rounding(self._tolerance, f"{self._formula.name} in Clifford and T gates")


class LeastError(TFitter):
    def __init__(self, job: Job, site: Site, at_most: int, limit: int) -> None:
        super().__init__(job, site, at_most)
        self._limit = limit

    def realised(self, start: Certificate) -> Realised:
        """Words are a little shorter than estimated, so try more steps while that pays."""
        best = super().realised(start)
        while best.ideal.steps < min(self._at_most, _COUNTED_STEPS) and self._workspace.left:
            ideal = self._assessment.certificate(best.ideal.steps + 1)
            try:
                longer = self._synthesised(ideal, self._program(ideal))
            except Unreachable:
                break
            if not self._error_of(longer.certificate) < self._error_of(best.certificate):
                break
            best = longer
        return best

    def _score(self, size: Size, error: float) -> float:
        return max(error_within(self._limit, size, error, self._claim), NEGLIGIBLE)

    def _precision(self, size: Size, error: float) -> float:
        return precision_within(self._limit, size, error, self._claim)

    def _synthesised(self, ideal: Certificate, program: Program) -> Realised:
        """Correct the precision by the T gates that are over or under, until they fit."""
        size = program.size()
        rotations = max(size.rotations, 1)
        precision = self._precision(size, self._error_of(ideal))
        finest = _finest(size, self._error_of(ideal), self._claim)
        fitting: list[Realised] = []
        passes = 0
        while not fitting or (passes < _PASSES and self._workspace.left):
            passes += 1
            found = self._certified(ideal, program, precision * rotations)
            spare = (self._limit - found.cost.amount) / rotations
            if spare < 0 and precision >= _TRIVIAL:
                name, count = self._formula.name, found.cost.amount
                reason = f"is too small: {name} takes {count} T gates at any precision"
                raise Unreachable(reason, f"max_cost={self._limit}")
            if spare >= 0:
                fitting.append(found)
                if spare < _LEAST_SPARE or precision <= finest:
                    break
            # Counts come in jumps, so aim lower with each pass.
            bits = (spare - _LEAST_SPARE * 2 ** (passes - 2)) / T_GATES_PER_BIT
            precision = 2 ** min(max(math.log2(precision) - bits, math.log2(finest)), 1)
        return min(fitting, key=lambda each: self._error_of(each.certificate))


def error_within(limit: int, size: Size, error: float, claim: Claim) -> float:
    """Estimate the error of a formula's gates within a T count, given the formula's own."""
    if size.exact > limit:
        return math.inf
    return error + claim.implied_by(size.rotations * precision_within(limit, size, error, claim))


def precision_within(limit: int, size: Size, error: float, claim: Claim) -> float:
    return max(size.precision(limit), _finest(size, error, claim))


def _finest(size: Size, error: float, claim: Claim) -> float:
    """Return the precision past which T gates buy next to nothing."""
    allowance = _allowance(_LEAST_SHARE * max(error, NEGLIGIBLE), claim)
    return min(allowance / max(size.rotations, 1), _TRIVIAL)


def _allowance(error: float, claim: Claim) -> float:
    """Return the spectral distance that adds so much to the claim, or a vast one."""
    return min(claim.allowance(error), 1e100)
