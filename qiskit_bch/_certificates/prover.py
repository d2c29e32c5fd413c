"""What every prover provides."""

import math
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._formulas.formula import Formula


class Proof(NamedTuple):
    """A claim's quantity is at most the sum of ``parts``, and at least about ``floor``.

    Only a prover that computes the error has a floor. It saves work, and no bound rests on it.
    ``notes`` are printed with the certificate if this proof wins. ``losses`` is how much of the
    total more steps would not reduce, as a hint for the search.
    """

    parts: Mapping[str, float]
    methods: tuple[str, ...] = ()
    budget_exhausted: bool = False
    floor: float = 0.0
    notes: tuple[str, ...] = ()
    losses: float = 0.0

    @property
    def total(self) -> float:
        return math.fsum(self.parts.values())


class Prover:
    """Bounds a claim for the ideal circuit of a formula, whose angles have no rounding.

    A prover gets only claims that have all the features it ``needs`` and no others than it
    ``covers``: the user's own, or else a stronger one. It is built on first use. Its answer for a
    number of steps may not depend on what it was asked before.

    ``falls`` says that the bound is quick to evaluate at any number of steps, and falls as that
    grows, so that it can be bisected. Otherwise each number is a separate computation.
    """

    name: ClassVar[str]
    covers: ClassVar[Feature] = Feature.NONE
    needs: ClassVar[Feature] = Feature.NONE
    falls: ClassVar[bool] = False
    # Whether declining means that the work is past a budget, which the certificate then says.
    declines_for_work: ClassVar[bool] = False
    # Provers run by rising rank, until one has found the true error closely enough.
    rank: ClassVar[int] = 50

    def __init__(self, formula: Formula, claim: Claim, effort: str) -> None:
        self.formula, self.claim, self.effort = formula, claim, effort

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: str) -> bool:
        """Decide quickly whether the problem is of a kind and a size to try."""
        return True

    def prove(self, reps: int) -> Proof | None:
        """Return None to decline, as when ``reps`` steps are past the budget."""
        raise NotImplementedError

    def preview(self, reps: int) -> Proof | None:
        """Return, if that is much quicker, a total that the proof's cannot be below."""
        return None

    def is_within(self, limit: float, reps: int) -> bool:
        """Whether the proof's total is at most ``limit``. Override it if that takes less work."""
        proof = self.prove(reps)
        return proof is not None and proof.total <= limit

    def affordable_counts(self) -> int:
        """Return how many step counts are cheap enough to try in turn, from 1."""
        return 0
