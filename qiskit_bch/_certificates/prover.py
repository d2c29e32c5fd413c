"""What every prover provides."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple, Protocol

from qiskit_bch._certificates.claim import Claim, Feature
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rounding import evaluate
from qiskit_bch._numerics.work import SECOND
from qiskit_bch._workspace import Effort, Workspace

# A theorem cannot foresee its work, so it quotes about what it may spend.
_THEOREM_WORK = 20 * SECOND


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

    def scaled(self, factor: float) -> "Proof":
        parts = {name: factor * size for name, size in self.parts.items()}
        return self._replace(parts=parts, floor=factor * self.floor, losses=factor * self.losses)


class Guess(NamedTuple):
    """About what a prover would find for r steps. It serves to choose, and proves nothing.

    Both parts map powers of 1/r to sizes. The ``remainder`` is what an expansion will have to add.
    A guess that ``is_measured`` is a power law through one simulated error.
    """

    leading: Mapping[float, float]
    remainder: Mapping[float, float]
    work: float
    is_measured: bool = False

    def error(self, reps: float) -> float:
        return evaluate(self.leading, 1 / reps) + evaluate(self.remainder, 1 / reps)

    def steps(self, error: float) -> int:
        """Return the fewest steps that get down to an error, or very many."""
        most = 1
        while most < 2**52 and self.error(most) > error:
            most *= 16
        return 1 + bisect_left(range(1, most), True, key=lambda reps: self.error(reps) <= error)

    def scaled(self, factor: float) -> "Guess":
        leading, remainder = (
            {power: factor * size for power, size in part.items()}
            for part in (self.leading, self.remainder)
        )
        return self._replace(leading=leading, remainder=remainder)


class Prover:
    """Bounds a claim for the ideal circuit of a formula, whose angles have no rounding.

    A prover gets only claims that have all the features it ``needs`` and no others than it
    ``covers``: the user's own, or else a stronger one. It is built on first use. While the call's
    budget lasts, its answer for a number of steps may not depend on what it was asked before.

    ``falls`` says that the bound is quick to evaluate at any number of steps, and falls as that
    grows, so that it can be bisected. Otherwise each number is a separate computation.
    A prover ``leaves`` a share of the call's budget to those that come after it.
    """

    name: ClassVar[str]
    covers: ClassVar[Feature] = Feature.NONE
    needs: ClassVar[Feature] = Feature.NONE
    falls: ClassVar[bool] = False
    simulates: ClassVar[bool] = False
    leaves: ClassVar[float] = 0.0

    def __init__(self, formula: Formula, claim: Claim, workspace: Workspace) -> None:
        self.formula, self.claim, self.workspace = formula, claim, workspace

    @classmethod
    def quote(cls, formula: Formula, claim: Claim, effort: Effort) -> float:
        """Return quickly about the work of a proof, which is infinite if there can be none."""
        fits = cls.needs in claim.features and claim.features in cls.covers | cls.needs
        return _THEOREM_WORK if fits and cls.applies(formula, claim, effort) else math.inf

    @classmethod
    def applies(cls, formula: Formula, claim: Claim, effort: Effort) -> bool:
        """Decide quickly whether the problem is of a kind and a size to try."""
        return True

    def prove(self, reps: int) -> Proof | None:
        """Return None if the method says nothing here. Raises OverBudget if it takes too long."""
        raise NotImplementedError

    def is_within(self, limit: float, reps: int) -> bool:
        """Whether the proof's total is at most ``limit``. Override it if that takes less work."""
        proof = self.prove(reps)
        return proof is not None and proof.total <= limit

    def previews(self, reps: int) -> Iterator[Proof]:
        """Yield totals that the proof's cannot be below, each for more of the proof's work."""
        return iter(())

    def guess(self, reps: int) -> Guess | None:
        """Guess the bound near this number of steps, for very little work. May raise OverBudget."""
        return None

    def affordable_counts(self) -> int:
        """Return how many step counts are cheap enough to try in turn, from 1."""
        return 0


class Method(Protocol):
    """A way to prove: a subclass of ``Prover``, a ``Simulation``, or ``EachState``."""

    @property
    def name(self) -> str: ...

    @property
    def falls(self) -> bool: ...

    @property
    def simulates(self) -> bool: ...

    @property
    def leaves(self) -> float: ...

    def quote(self, formula: Formula, claim: Claim, effort: Effort) -> float: ...

    def __call__(self, formula: Formula, claim: Claim, workspace: Workspace) -> Prover: ...
