"""Sharing one formula's error between its steps and the synthesis of its rotations."""

import math
from dataclasses import replace
from typing import NamedTuple

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.sectors.charges import conservation_notes
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._formulas.rounding import ROUNDING
from qiskit_bch._judges.affording import NEGLIGIBLE
from qiskit_bch._judges.judges import judged
from qiskit_bch._judges.steps import Unreachable
from qiskit_bch._planning.problem import Problem
from qiskit_bch._targets.clifford_t.program import Program, Size
from qiskit_bch._targets.clifford_t.words import T_GATES_PER_BIT, Word, words_within
from qiskit_bch._workspace import Workspace

SYNTHESIS = "rotation synthesis"
SYNTHESIS_SHARE = 0.1  # Of the tolerance, until the steps are known.

_LEAST_SHARE = 0.005
_SAFETY = 1 - 1e-9  # For the rounding of adding up the bound.
_TRIVIAL = 2.0  # No rotation errs by more.
_PROOFS, _WORTHWHILE = 3, 0.99
_STEP_RATIOS = [1.02**k for k in range(-150, 100)]
_PASSES = 4
_MOST_DRIVEN_ROTATIONS = 2_000_000  # No step repeats, so all are listed.
_LEAKS = "the formula conserves what H does, but its synthesised rotations do so only approximately"


class TFit(NamedTuple):
    """A circuit of Clifford and T gates, unbuilt, and its certificate."""

    certificate: Certificate
    program: Program
    words: dict[float, Word]
    synthesis_error: float  # In the units of the claim.

    @property
    def t_gates(self) -> int:
        return self.program.t_gates(self.words)


class TFitter:
    def __init__(self, problem: Problem, formula: Formula, ancillas: int) -> None:
        self._problem, self._formula, self._ancillas = problem, formula, ancillas
        self._claim = problem.claim

    def with_best_steps(self, known: Certificate, workspace: Workspace) -> Certificate:
        """Try the counts that a power law favours: fewer steps leave less for synthesis."""
        evidence = "proof" if known.forecast is None else "forecast"
        tried, size = {known.steps}, self.size(known.steps)
        for _ in range(_PROOFS):
            score = self.score(size, known._least_error)
            likely, steps = min((self._likely(known, size, r), r) for r in self._near(known.steps))
            if steps in tried or not likely < _WORTHWHILE * score:
                break
            tried.add(steps)
            other = judged(self._formula, steps, self._claim, workspace, evidence)
            if self.score(other_size := self.size(steps), other._least_error) < score:
                known, size = other, other_size
        return known

    def size(self, steps: int) -> Size:
        return Program.of(self._formula.static, self._claim.time, steps, self._ancillas).size()

    def score(self, size: Size, error: float) -> float:
        """Estimate what is to be least: the T count, or under a ``max_cost`` the whole error."""
        limit, tolerance = self._problem.max_cost, self._problem.tolerance
        if limit is None:
            is_room = tolerance - error >= _LEAST_SHARE * tolerance
            return size.t_gates(self.precision(size, error)) if is_room else math.inf
        if size.exact > limit:
            return math.inf
        synthesis = self._claim.implied_by(size.rotations * self.precision(size, error))
        return max(error + synthesis, NEGLIGIBLE)

    def precision(self, size: Size, error: float) -> float:
        """Return the error that each rotation can have, beside the formula's ``error``."""
        rotations = max(size.rotations, 1)
        if self._problem.max_cost is None:
            return min(self._allowance(self._problem.tolerance - error) / rotations, _TRIVIAL)
        finest = self._allowance(_LEAST_SHARE * max(error, NEGLIGIBLE)) / rotations
        return min(max(size.precision(self._problem.max_cost), finest), _TRIVIAL)

    def fit(self, certificate: Certificate) -> TFit:
        """Synthesise the rotations, and extend the formula's certificate to those gates."""
        program = self._program(certificate)
        if self._problem.max_cost is not None:
            return self._within_cost(certificate, program, self._problem.max_cost)
        tolerance = self._problem.tolerance
        allowance = (
            _SAFETY * self._allowance(tolerance - certificate._least_error) - program.rounding
        )
        if allowance > 0:
            fit = self._certified(certificate, program, allowance)
            if fit.certificate._least_error <= tolerance:
                return fit
        raise Unreachable(
            f"tolerance={tolerance} is below what double precision can certify for "
            f"{self._formula.name} in Clifford and T gates"
        )

    def _within_cost(self, certificate: Certificate, program: Program, limit: int) -> TFit:
        """Correct the precision by the T gates that are over or under, until they fit."""
        size, best = program.size(), None
        rotations = max(size.rotations, 1)
        precision = self.precision(size, certificate._least_error)
        finest = self.precision(Size(-math.inf, rotations), certificate._least_error)
        passes = 0
        while best is None or passes < _PASSES:
            passes += 1
            fit = self._certified(certificate, program, precision * rotations)
            spare = (limit - fit.t_gates) / rotations
            if spare < 0 and precision >= _TRIVIAL:
                raise Unreachable(
                    f"max_cost={limit} is too small: {self._formula.name} takes {fit.t_gates} T "
                    f"gates at any precision"
                )
            if spare >= 0:
                best = min(best or fit, fit, key=lambda each: each.certificate._error)
                if spare < 1 or precision <= finest:
                    break
            # Counts come in jumps, so aim lower with each pass.
            bits = (spare - passes / 2) / T_GATES_PER_BIT
            precision = 2 ** min(max(math.log2(precision) - bits, math.log2(finest)), 1)
        return best

    def _program(self, certificate: Certificate) -> Program:
        """Adders are a waste on rotations that are nearly free, so they must earn their place."""
        error, time = certificate._least_error, self._claim.time
        rotations = rotation_count(self._formula.static, certificate.steps)
        if self._claim.driven and rotations > _MOST_DRIVEN_ROTATIONS:
            raise ValueError(
                f"the drive takes {rotations:,} rotations, past the limit of "
                f'{_MOST_DRIVEN_ROTATIONS:,} for cost="t_gates"'
            )

        def score(program: Program) -> float:
            return self.score(program.size(self.precision(program.size(), error)), error)

        counts = sorted({0, self._ancillas})
        programs = [Program.of(self._formula, time, certificate.steps, k) for k in counts]
        return min(programs, key=score)

    def _certified(self, certificate: Certificate, program: Program, allowance: float) -> TFit:
        words = words_within(program.angles, allowance)
        claim, notes = self._claim, certificate.notes
        if program.size().rotations:
            exact = [note for note in conservation_notes(self._formula) if "exactly" in note]
            notes = tuple(_LEAKS if note in exact else note for note in notes)
        if program.width > self._formula.num_qubits:
            notes += ("the bound is for inputs with the ancillas in |0>",)
        methods = (*certificate.methods, "the gates of each angle multiplied out")
        sizes = {SYNTHESIS: program.error(words), ROUNDING: program.rounding}
        parts = {name: claim.implied_by(size) for name, size in sizes.items()}
        described = replace(certificate, methods=methods, notes=notes)
        return TFit(described._extended(parts), program, words, parts[SYNTHESIS])

    def _allowance(self, error: float) -> float:
        """Return the spectral distance that adds so much to the claim, or a vast one."""
        return min(self._claim.allowance(error), 1e100)

    def _likely(self, known: Certificate, size: Size, steps: int) -> float:
        ratio = steps / known.steps
        error = known._least_error / ratio**self._formula.order
        return self.score(Size(size.exact * ratio, size.rotations * ratio), error)

    def _near(self, steps: int) -> set[int]:
        span, most = self._formula.kernel.span, self._problem.step_limit(self._formula)
        counts = {span * round(ratio * steps / span) for ratio in _STEP_RATIOS}
        return {steps, *(count for count in counts if 1 <= count <= most)}
