"""Judging formulas by their proved bounds."""

import math
from collections.abc import Iterator, Sequence

from qiskit_bch._certificates.certificate import Certificate
from qiskit_bch._certificates.prove import Certifier
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._judges.affording import NEGLIGIBLE, least_error
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._judges.judge import Assessment, Chosen, Experience, Guesser, Judge, Look, Search
from qiskit_bch._judges.steps import MAX_STEPS, fewest_steps
from qiskit_bch._workspace import Workspace

# How many times too high a guessed error may be. It is corrected by a proof of the same formula on
# another arrangement; or of another formula; or it is not even by the prover that wins.
_SAME_FORMULA = 1.25
_SAME_PROVER = 1.5
_BY_PROXY = 4.0


class ByProof(Judge):
    @property
    def sees_luck(self) -> bool:
        """The error of one value at one time can pass through zero, as a norm cannot."""
        return bool(self.claim.observables and self.claim.states)

    def assess(self, formula: Formula, workspace: Workspace) -> Assessment:
        return _Proofs(self, formula, workspace)

    def experience(self) -> Experience:
        return _Corrections()

    def error_of(self, certificate: Certificate) -> float:
        return certificate.bound

    def expected_error_of(self, certificate: Certificate) -> float:
        return certificate.bound

    def certificate(self, formula: Formula, reps: int, workspace: Workspace) -> Certificate:
        return self.assess(formula, workspace).certificate(reps)

    def certificates(
        self, formula: Formula, counts: Sequence[int], workspace: Workspace
    ) -> Iterator[Certificate]:
        """They share the provers' work."""
        return map(self.assess(formula, workspace).certificate, counts)

    def choose(self, search: Search[Chosen], workspace: Workspace) -> Chosen:
        return search.run(self, workspace)


class _Proofs(Assessment):
    def __init__(self, judge: Judge, formula: Formula, workspace: Workspace) -> None:
        super().__init__(judge, formula, workspace)
        self.certifier = Certifier(formula, judge.claim, workspace)

    def certificate(self, reps: int) -> Certificate:
        return self.certifier.certificate(reps)

    def fewest_steps(
        self, tolerance: float, at_most: int = MAX_STEPS, likely: int | None = None
    ) -> Certificate:
        return fewest_steps(self.certifier, tolerance, at_most, likely)

    def least_error(self, at_most: int) -> Certificate:
        return least_error(self.certifier, at_most)

    def guessers(self, first: str) -> dict[str, Guesser]:
        """The provers that take the user's own claim come first."""
        claims = list(self.judge.claim.strengthenings())
        attempts = sorted(self.certifier.attempts, key=lambda each: claims.index(each.proved))
        names = [each.method.name for each in attempts]
        if first in names:
            attempts = attempts[names.index(first) :]
        return {each.method.name: each.guess for each in attempts}


class _Corrections(Experience):
    def __init__(self) -> None:
        self._ratios: dict[tuple[str, str], float] = {}  # By the look's source and method.
        self._winning_prover = ""
        self._beaten_provers: set[str] = set()

    def correction(self, look: Look) -> float:
        """Take that of the same formula. What is known of others only ever lowers a guess."""
        if (look.source, look.method) in self._ratios:
            return self._ratios[look.source, look.method]
        others = [ratio for (source, _), ratio in self._ratios.items() if source == look.source]
        return min([1.0, *others])

    def hope(self, look: Look) -> float:
        if (look.source, look.method) in self._ratios:
            return _SAME_FORMULA
        return _SAME_PROVER if look.source == self._winning_prover else _BY_PROXY

    def learn(
        self, assessment: Assessment, look: Look | None, found: Certificate, leads: bool
    ) -> None:
        assert isinstance(assessment, _Proofs)
        is_first = not self._winning_prover
        if leads:
            self._winning_prover = found.prover
        if not NEGLIGIBLE < found.bound < assessment.judge.claim.ceiling:
            return
        if is_first:
            asked = {each.method.name for each in assessment.certifier.attempts if each.was_asked}
            self._beaten_provers = asked - {found.prover}
        if look is not None and not look.guess.is_measured:
            guessed = look.guess.error(found.steps)
            if 0 < guessed < math.inf:
                self._ratios[look.source, look.method] = found.bound / guessed

    def screen(
        self,
        assessment: Assessment,
        look: Look | None,
        tolerance: float,
        at_most: int,
        likely: int | None,
    ) -> None:
        """Leave out the provers that lost on the first formula."""
        assert isinstance(assessment, _Proofs)
        left_out = set(self._beaten_provers)
        if look is not None and look.guess.is_measured:
            left_out.discard(look.source)
        try:
            fewest_steps(assessment.certifier.without(left_out), tolerance, at_most, likely)
        except Unreachable:
            if look is not None and (guessed := look.guess.error(at_most)):
                least = max(self.correction(look), tolerance / guessed)
                self._ratios[look.source, look.method] = least
            raise
