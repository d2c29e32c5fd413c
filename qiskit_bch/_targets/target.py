"""What every kind of machine provides: a price, limits on the steps, and the circuit itself."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self

from qiskit_bch._certificates.certificate import Certificate, Extension
from qiskit_bch._certificates.claim import Claim
from qiskit_bch._certificates.prover import Guess
from qiskit_bch._formulas.driven import formula as driven
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rotations import rotation_count
from qiskit_bch._judges.affording import NEGLIGIBLE, most_steps
from qiskit_bch._judges.failures import Unreachable
from qiskit_bch._judges.judge import Assessment, Choice
from qiskit_bch._judges.steps import MAX_STEPS
from qiskit_bch._targets.costs import FREE, Cost, Outlook, Price
from qiskit_bch._targets.outputs import Output
from qiskit_bch._workspace import Workspace

_DRIVEN_STEPS = 2_000  # The most that a generous cost buys, since a proof writes out each step.
FEW_STEPS = 6  # Past these, cost follows the price's straight line.
_HOPELESS = 3.0  # No single step is this many times cheaper than that line says.


@dataclass(frozen=True, eq=False)
class Realised(Choice):
    """A formula with its steps, as a circuit for a target."""

    cost: Cost
    output: Output

    @property
    def is_draft(self) -> bool:
        """Whether the cost is an estimate, and the certificate not yet that of the gates."""
        return False

    def finished(self) -> "Realised":
        """Do the work that is only worth doing for a winner. Raises Unreachable."""
        return self


class Built(NamedTuple):
    """A circuit for a target, whose formula no judge has seen yet."""

    extension: Extension
    cost: Cost
    output: Output


class Job:
    """A formula to realise. With ``fountain``, wide strings collect their parities on one qubit.

    The ``workspace`` pays for its costs and its gates, and ``price`` is known if it has had a look.
    """

    def __init__(
        self,
        assessment: Assessment,
        fountain: bool,
        workspace: Workspace,
        price: Price | None = None,
    ) -> None:
        self.assessment = assessment
        self.formula = assessment.formula
        self.fountain = fountain
        self.workspace = workspace
        self.price = price
        self._is_set_up = False

    def charge_setup(self, work: float) -> None:
        """Charge, once, for a search whose result serves every number of steps."""
        if not self._is_set_up:
            self.workspace.charge(work)
        self._is_set_up = True


class Tally(NamedTuple):
    """The steps of a circuit, its gates, and its expected gate faults if the machine gives any."""

    steps: int
    gates: float
    faults: float = math.nan


class Target(ABC):
    """A kind of machine, with the ``measure`` of its costs, for one claim.

    The methods here suit a machine that runs a formula's own gates. A price declares its work, so
    that it can be found on an executor. All other work is charged to the job's workspace.
    """

    gates = "CX gates"  # What a tally counts.
    parity_ways: tuple[bool, ...] = (False, True)  # The values of ``fountain`` worth pricing.
    formula_share = 1.0  # Of a tolerance, while formulas are compared.
    misquote = 1.0  # How many times too high a price may be.
    draft_margin = 1.0  # Likewise for the cost of a draft.
    is_routed = False
    most_rotations = math.inf  # In any circuit.
    buildable_rotations = 2_000_000.0  # A generous cost buys no more than these.

    def __init__(self, claim: Claim, measure: str) -> None:
        self.claim = claim
        self.measure = measure

    def price(self, formula: Formula, fountain: bool) -> Price:
        if not self.claim.longest_time:  # The synthesis emits nothing.
            return FREE
        return self._price(formula.static, fountain)

    def cost(self, job: Job, steps: int) -> Cost:
        """Return the cost of so many steps, as well as that is known without realising them."""
        if not self.claim.longest_time:
            return FREE.fixed
        return self._cost(job, steps)

    @abstractmethod
    def _price(self, formula: Formula, fountain: bool) -> Price: ...

    @abstractmethod
    def _cost(self, job: Job, steps: int) -> Cost: ...

    def short_price(self, formula: Formula, price: Price, steps: int, workspace: Workspace) -> int:
        """Estimate the cost of a few steps, for far less work than :meth:`cost` may take."""
        return price.at(steps).amount

    def pricing_work(self, formula: Formula) -> float:
        """Foresee the work of a price, where that can far exceed the work of building a formula."""
        return 0.0

    def least_cost(self, job: Job) -> int:
        """Return the real cost of a single step."""
        return self.cost(job, 1).amount

    def priced_for(self, tolerance: float) -> "Target":
        """Return a target whose prices suit circuits of about this error."""
        return self

    def for_claim(self, claim: Claim) -> Self:
        """Return the same machine, for the same question at another time."""
        other = copy.copy(self)
        other.claim = claim
        return other

    def unrouted(self) -> "Target | None":
        """Return the target whose best circuit is worth routing to this one, if there is one."""
        return None

    def excitation_order(self, dropped: int) -> tuple[int, ...]:
        """Return the cheapest order for the groups of ``parts_of``, or nothing if any will do."""
        return ()

    def step_limit(self, formula: Formula) -> int:
        return self._steps_within(formula, self.most_rotations, driven.MAX_STEPS)

    def buildable_steps(self, formula: Formula) -> int:
        return self._steps_within(formula, self.buildable_rotations, _DRIVEN_STEPS)

    def affordable_steps(self, job: Job, limit: float, at_most: int) -> int:
        """Return the most steps that cost at most ``limit``, or 0 if one costs more."""

        def cost_of(steps: int) -> int:
            return self.cost(job, steps).amount

        return most_steps(cost_of, int(limit), job.formula.kernel.span, at_most)

    def outlook_within(self, price: Price, guess: Guess, limit: int) -> Outlook:
        """Foresee the most accurate circuit that costs at most ``limit``."""
        steps = min(price.steps_within(limit), guess.steps(NEGLIGIBLE))
        if steps < 1:
            return Outlook(1, price.at(1), math.inf)
        return Outlook(int(steps), price.at(int(steps)), guess.error(steps))

    def hopeful_steps(self, job: Job, limit: float, at_most: int) -> int:
        """Return, for little work, about the most steps that might cost at most ``limit``."""
        if job.price is not None and job.price.at(1).amount > _HOPELESS * self.misquote * limit:
            return 0
        return self._hopeful_steps(job, limit, at_most)

    def _hopeful_steps(self, job: Job, limit: float, at_most: int) -> int:
        price = job.price
        if price is not None and FEW_STEPS < price.steps_within(limit) < math.inf:
            return min(int(price.steps_within(limit)), at_most)
        return self.affordable_steps(job, limit, at_most)

    def within_tolerance(
        self, job: Job, tolerance: float, at_most: int, likely: int | None = None
    ) -> Realised:
        """Return the cheapest circuit found whose error is within it. Raises Unreachable."""
        share = self.formula_share * tolerance
        return self._as_it_is(job, job.assessment.fewest_steps(share, at_most, likely))

    def within_cost(
        self, job: Job, limit: int, at_most: int, likely: int | None = None
    ) -> Realised:
        """Return the most accurate circuit found that costs at most that. Raises Unreachable."""
        steps = self.affordable_steps(job, limit, at_most)
        if not steps:
            raise too_costly(job.formula, limit)
        return self._as_it_is(job, job.assessment.least_error(steps))

    def with_steps(self, job: Job, steps: int, allowance: float) -> Built:
        """Return the circuit of so many steps. Shortening it may add ``allowance`` to its error."""
        return Built(Extension(), self.cost(job, steps), Output())

    def tally(self, assessment: Assessment, tolerance: float) -> Tally:
        """Count the gates that one formula takes within a tolerance. Raises Unreachable."""
        jobs = [Job(assessment, way, assessment.workspace) for way in self.parity_ways]
        found = [self.within_tolerance(job, tolerance, MAX_STEPS).finished() for job in jobs]
        best = min(found, key=lambda each: each.cost)
        return Tally(best.ideal.steps, best.cost.amount)

    def _as_it_is(self, job: Job, ideal: Certificate) -> Realised:
        return Realised(job.formula, ideal, Extension(), self.cost(job, ideal.steps), Output())

    def _steps_within(self, formula: Formula, rotations: float, driven_steps: int) -> int:
        span = formula.kernel.span
        kernels = rotations / max(rotation_count(formula.static, span), 1)
        steps = span * max(kernels, 1)
        return int(min(steps, driven_steps if self.claim.driven else MAX_STEPS))


def too_costly(formula: Formula, limit: int) -> Unreachable:
    return Unreachable(f"is too small for one step of {formula.name}", f"max_cost={limit}")
