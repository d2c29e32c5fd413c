"""What every judge provides. A judge says how wrong a formula is, by proof or by forecast."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

from qiskit_bch._certificates.certificate import Certificate, Extension
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._judges.steps import MAX_STEPS
from qiskit_bch._workspace import Workspace

Guesser = Callable[[int], Guess | None]


@dataclass(frozen=True, eq=False)
class Choice:
    """A formula with its number of steps.

    Attributes:
        ideal: The certificate of the formula's own circuit.
        extension: What sets the user's circuit apart from that one.
    """

    formula: Formula
    ideal: Certificate
    extension: Extension

    @property
    def certificate(self) -> Certificate:
        return self.extension.applied_to(self.ideal)


Chosen = TypeVar("Chosen", bound=Choice)


class Search(Protocol[Chosen]):
    """A way to a choice, which any judge can steer."""

    def run(self, judge: "Judge", workspace: Workspace) -> Chosen:
        """Raises Unreachable."""

    def below(self, found: Chosen) -> "Search[Chosen] | None":
        """Return a search for something cheaper, if the bound of ``found`` leaves room for it."""


class Look(NamedTuple):
    """A guess at the error of the formula called ``method``, by the prover called ``source``."""

    guess: Guess
    source: str
    method: str


class Assessment(ABC):
    """A judge's view of one formula, at any number of steps. It keeps what it has computed."""

    def __init__(self, judge: "Judge", formula: Formula, workspace: Workspace) -> None:
        self.judge = judge
        self.formula = formula
        self.workspace = workspace

    @abstractmethod
    def certificate(self, reps: int) -> Certificate: ...

    @abstractmethod
    def fewest_steps(
        self, tolerance: float, at_most: int = MAX_STEPS, likely: int | None = None
    ) -> Certificate:
        """Raises Unreachable."""

    @abstractmethod
    def least_error(self, at_most: int) -> Certificate: ...

    @abstractmethod
    def guessers(self, first: str) -> dict[str, Guesser]:
        """Return the quick ways to guess the error, by name, in the order to try them.

        Those before ``first`` could not guess for another formula, and are left out.
        """


class Experience(ABC):
    """What the formulas that were judged in full have shown about the guesses at the others."""

    @abstractmethod
    def correction(self, look: Look) -> float:
        """Return the likely ratio of the judge's figure to the guess."""

    @abstractmethod
    def hope(self, look: Look) -> float:
        """Return how many times too high the corrected guess may still be."""

    @abstractmethod
    def learn(
        self, assessment: Assessment, look: Look | None, found: Certificate, leads: bool
    ) -> None:
        """Take note of a certificate, which ``leads`` if it is the best so far."""

    def screen(  # noqa: B027
        self,
        assessment: Assessment,
        look: Look | None,
        tolerance: float,
        at_most: int,
        likely: int | None,
    ) -> None:
        """Raise Unreachable if little work shows that a formula needs more steps than that."""


class Judge(ABC):
    """Serves one claim, for the length of a call."""

    race_share = 1.0  # Of the effort's budget, for comparing formulas.
    most_challenges = math.inf  # Formulas that are judged in full after the first.

    def __init__(self, claim: Claim) -> None:
        self.claim = claim

    @property
    def sees_luck(self) -> bool:
        """Whether an error that it measures can be small by chance."""
        return False

    @abstractmethod
    def assess(self, formula: Formula, workspace: Workspace) -> Assessment: ...

    @abstractmethod
    def experience(self) -> Experience:
        """Return an experience that has seen nothing yet."""

    @abstractmethod
    def error_of(self, certificate: Certificate) -> float:
        """Return the figure that a tolerance limits."""

    @abstractmethod
    def expected_error_of(self, certificate: Certificate) -> float:
        """Return the figure by which one circuit is more accurate than another."""

    @abstractmethod
    def certificate(self, formula: Formula, reps: int, workspace: Workspace) -> Certificate:
        """Return a certificate for the user, which has a proof whatever else it has."""

    def certificates(
        self, formula: Formula, counts: Sequence[int], workspace: Workspace
    ) -> Iterator[Certificate]:
        """Yield one for each number of steps, as it is asked for."""
        return (self.certificate(formula, reps, workspace) for reps in counts)

    @abstractmethod
    def choose(self, search: Search[Chosen], workspace: Workspace) -> Chosen:
        """Run a search, and give its choice such a certificate. Raises Unreachable."""
